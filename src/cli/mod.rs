//! The command line: one file for each command. Nothing outside this folder prints.

mod bench;
mod check;
mod compare;
mod converge;
mod devices;
mod mesh;
mod output;
mod run;

use crate::case::Case;
use crate::error::{ErrorKind, Result};
use crate::flow::{DeviceKind, Options};
use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{Args, Parser, Subcommand};
use output::Output;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

/// Finite element solver for viscous flow with slip walls, on any GPU or CPU.
#[derive(Parser)]
#[command(
    version,
    after_help = examples()
)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
    #[command(flatten)]
    common: Common,
}

#[derive(Subcommand)]
enum Command {
    /// Solve a case, and write solution.vtu, boundary.vtu, summary.json and case.toml
    Run {
        /// A TOML file, or the name of a built-in example
        case: PathBuf,
    },
    /// Solve on the reference, CPU and GPU paths, and print how far they differ
    Compare {
        /// A TOML file, or the name of a built-in example
        case: PathBuf,
    },
    /// Solve on ever finer meshes; print the errors and their orders, and write them as CSV and as a plot
    Converge {
        /// A TOML file, or the name of a built-in example
        case: PathBuf,
        /// The number of meshes, each twice as fine as the last
        #[arg(long, value_name = "N", default_value = "3")]
        levels: usize,
    },
    /// Measure the kernels and a whole solve, beside each device's bandwidth
    Bench {
        /// A TOML file, or the name of a built-in example [default: the ball, with 860,000 unknowns]
        case: Option<PathBuf>,
    },
    /// Validate a case without solving it, and print its unknowns and the memory that it needs
    Check {
        /// A TOML file, or the name of a built-in example
        case: PathBuf,
    },
    /// Describe a mesh file: size, quality and boundary groups; `--out X.vtu` converts it
    Mesh {
        /// A Gmsh, FreeFEM or MEDIT file
        file: PathBuf,
    },
    /// List the GPU adapters and their limits
    Devices,
}

#[derive(Args)]
struct Common {
    /// Where to compute; auto takes a hardware GPU if there is one, else the CPU
    #[arg(long, global = true, default_value = "auto", ignore_case = true, value_parser = device_parser())]
    device: DeviceKind,
    /// Use the GPU adapter whose name contains this
    #[arg(long, global = true, value_name = "NAME")]
    adapter: Option<String>,
    /// CPU threads [default: one for each core]
    #[arg(long, global = true, value_name = "N")]
    threads: Option<usize>,
    /// Where results go [default: results/<case>]
    #[arg(long, global = true, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Change a setting of the case, as in `--set mesh.cells=32`; may be repeated
    #[arg(long = "set", global = true, value_name = "KEY=VALUE")]
    changes: Vec<String>,
    /// Go on from the newest checkpoint in the results' folder
    #[arg(long, global = true)]
    resume: bool,
    #[command(flatten)]
    output: Output,
}

fn examples() -> String {
    let names: Vec<_> = crate::case::EXAMPLES.iter().map(|example| example.name).collect();
    format!("Try `slipflow run ball`. The examples are {}.", names.join(", "))
}

fn device_parser() -> impl TypedValueParser<Value = DeviceKind> {
    PossibleValuesParser::new(["auto", "cpu", "gpu", "reference"]).try_map(|word| serde_json::from_value(word.into()))
}

impl Common {
    fn options(&self) -> Options {
        Options { device: self.device, adapter: self.adapter.clone(), threads: self.threads }
    }

    fn folder(&self, case: &Case) -> PathBuf {
        self.out.clone().unwrap_or_else(|| Path::new("results").join(case.name()))
    }

    /// The case, with some changes of the command's own before the user's.
    fn load(&self, case: &Path, first: &[&str]) -> Result<Case> {
        Case::load(case, &first.iter().copied().chain(self.changes.iter().map(String::as_str)).collect::<Vec<_>>())
    }
}

/// Runs the program.
pub fn main() -> ExitCode {
    let Arguments { command, common } = Arguments::parse();
    let outcome = match command {
        Command::Run { case } => run::run(&case, &common),
        Command::Compare { case } => compare::run(&case, &common),
        Command::Converge { case, levels } => converge::run(&case, levels, &common),
        Command::Bench { case } => bench::run(case.as_deref(), &common),
        Command::Check { case } => check::run(&case, &common),
        Command::Mesh { file } => mesh::run(&file, &common),
        Command::Devices => devices::run(&common),
    };
    let Err(error) = outcome else { return ExitCode::SUCCESS };
    let _ = writeln!(std::io::stderr(), "error: {error}");
    ExitCode::from(match error.kind() {
        ErrorKind::Input => 2,
        ErrorKind::NotConverged => 3,
        ErrorKind::Resource => 4,
        ErrorKind::Interrupted => 130,
    })
}
