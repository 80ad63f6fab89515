//! The command line: one file for each command. Nothing outside this folder prints.

mod bench;
mod check;
mod common;
mod compare;
mod converge;
mod devices;
mod mesh;
mod new;
mod output;
mod progress;
mod ranks;
mod run;

use crate::error::{Error, ErrorKind, Result, quoted};
use crate::parallel::Launch;
use clap::builder::styling::AnsiColor;
use clap::{CommandFactory, FromArgMatches, Parser, Subcommand};
use clap_complete::Shell;
use common::Common;
use ranks::World;
use std::path::PathBuf;
use std::process::ExitCode;

const EXAMPLES: &str = "\
Examples:
  slipflow run ball                              Solve a built-in example
  slipflow new                                   List them all
  slipflow new cylinder                          Write one out, ready to edit
  slipflow run cylinder/cylinder.toml --set fluid.viscosity=2e-3
  slipflow mesh mine.msh                         See the names of a mesh's boundaries";

const RUN_EXAMPLES: &str = "\
Examples:
  slipflow run mine.toml
  slipflow run ball --set mesh.cells=32 --device gpu
  slipflow run shell --set output.cut=z=0.5      Move the picture's plane
  slipflow run vortex-street --resume            Go on after Ctrl-C

Exit status: 0 solved, 2 bad input, 3 not converged, 4 device, disk or memory, 130 stopped";

/// Finite element solver for viscous flow with slip walls, on any GPU or CPU.
#[derive(Parser)]
#[command(name = "slipflow", version, after_help = EXAMPLES)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
    #[command(flatten)]
    common: Common,
}

#[derive(Subcommand)]
enum Command {
    /// List the examples, or write one out with its mesh, ready to edit
    New {
        /// The example's name
        example: Option<String>,
        /// The folder for its files [default: the example's name]
        dir: Option<PathBuf>,
    },
    /// Solve a case, and write its picture, its fields and a summary
    #[command(after_help = RUN_EXAMPLES)]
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
        /// A Gmsh, VTU, XDMF, Exodus II, UNV, SU2, Fluent, FreeFEM, MEDIT, Netgen or MFEM file, or OpenFOAM's polyMesh folder
        file: PathBuf,
        /// A second file with the boundary groups, or a folder with a VTP file for each
        #[arg(long, value_name = "PATH")]
        facets: Option<PathBuf>,
    },
    /// List the GPU adapters and their limits
    Devices,
    /// Print the JSON Schema of the case file, for editors
    Schema,
    /// Print a shell's completions, as in `source <(slipflow completions bash)`
    Completions {
        /// The shell
        shell: Shell,
    },
}

/// Every command accepts every common option, and its help lists those that it uses.
fn command_line() -> clap::Command {
    const COMPUTING: [&str; 3] = ["device", "adapter", "threads"];
    let mut line = Arguments::command();
    line.build();
    line.mut_subcommands(|command| {
        let used = match command.get_name() {
            "run" => [&COMPUTING[..], &["changes", "json", "quiet", "out", "resume"]].concat(),
            "converge" => [&COMPUTING[..], &["changes", "json", "quiet", "out"]].concat(),
            "compare" | "bench" | "check" => [&COMPUTING[..], &["changes", "json", "quiet"]].concat(),
            "mesh" => vec!["threads", "json", "quiet", "out"],
            "new" | "devices" => vec!["json", "quiet"],
            _ => Vec::new(),
        };
        let converts = command.get_name() == "mesh";
        command.mut_args(|option| match option.get_id().as_str() {
            "out" if converts => option.value_name("FILE").help("Convert the mesh to this VTU file"),
            name if option.is_global_set() && !used.contains(&name) => option.hide(true),
            _ => option,
        })
    })
}

fn completions(shell: Shell) -> Result<()> {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Arguments::command(), "slipflow", &mut script);
    output::print(String::from_utf8_lossy(&script).trim_end())
}

impl Common {
    /// Says so where a command has no use for an option.
    fn check_use(&self, command: &Command) -> Result<()> {
        use Command::{Bench, Check, Compare, Converge, Mesh, New, Run};
        let has_case = matches!(command, Run { .. } | Compare { .. } | Converge { .. } | Bench { .. } | Check { .. });
        if let Some(change) = self.changes.first().filter(|_| !has_case) {
            let error = Error::input(format!("this command solves no case, and cannot set {}", quoted(change)));
            return Err(error.help("edit the case file, or give `--set` to `run`"));
        }
        if self.out.is_some() && !matches!(command, Run { .. } | Converge { .. } | New { .. } | Mesh { .. }) {
            self.output.warn(&["this command writes no files, so `--out` changes nothing".into()]);
        }
        if self.resume && !matches!(command, Run { .. }) {
            self.output.warn(&["only `run` goes on from a checkpoint, so `--resume` changes nothing".into()]);
        }
        Ok(())
    }

    /// Rayon would panic if it could not start them on its own.
    fn start_threads(&self, command: &Command) -> Result<()> {
        if self.threads.is_some()
            || self.ranks.placement().on_same_cores > 1
            || matches!(command, Command::New { .. } | Command::Schema | Command::Completions { .. })
        {
            return Ok(());
        }
        rayon::ThreadPoolBuilder::new().build_global().map_err(|cause| {
            Error::resource(format!("cannot start a thread for each core: {cause}"))
                .help("allow more memory or processes, or ask for fewer `--threads`")
        })
    }
}

/// Runs the program.
pub fn main() -> ExitCode {
    status_of(std::env::args_os().collect()).into()
}

/// Runs the program with a command line, and returns its exit status.
pub fn status_of(words: Vec<std::ffi::OsString>) -> u8 {
    let launch = Launch::of(|name| std::env::var(name).ok());
    let world = match World::join(launch.as_ref()) {
        Ok(world) => world,
        Err(error) => {
            let speaks = launch.is_none_or(|launch| launch.rank == usize::from(launch.rank_count.is_none()));
            // A launcher kills all processes as soon as one has failed, perhaps before the message is out.
            (!speaks).then(|| std::thread::sleep(std::time::Duration::from_secs(1)));
            return failed(&error, speaks);
        }
    };
    let is_root = world.ranks.is_root();
    let Arguments { command, mut common } =
        match command_line().try_get_matches_from(words).and_then(|found| Arguments::from_arg_matches(&found)) {
            Ok(arguments) => arguments,
            Err(error) => {
                _ = is_root.then(|| error.print());
                return error.exit_code() as u8;
            }
        };
    (common.ranks, common.output) = (world.ranks.clone(), if is_root { common.output } else { output::Output::SILENT });
    let outcome = world.ranks.together(|| common.check_use(&command).and_then(|()| run(command, &common)));
    outcome.map_or_else(|error| failed(&error, is_root), |()| 0)
}

fn run(command: Command, common: &Common) -> Result<()> {
    common.start_threads(&command)?;
    let alone = &Common { ranks: Default::default(), ..common.clone() };
    match command {
        Command::Run { case } => run::run(&case, common),
        Command::Compare { case } => compare::run(&case, common),
        Command::Converge { case, levels } => converge::run(&case, levels, common),
        Command::Bench { case } => bench::run(case.as_deref(), common),
        Command::Check { case } => check::run(&case, common),
        // The rest need no ranks.
        _ if !common.ranks.is_root() => Ok(()),
        Command::Mesh { file, facets } => mesh::run(&file, facets.as_deref(), alone),
        Command::New { example, dir } => new::run(example.as_deref(), dir.as_deref(), alone),
        Command::Schema => output::print(&format!("{:#}", crate::case::schema())),
        Command::Completions { shell } => completions(shell),
        Command::Devices => devices::run(alone),
    }
}

fn failed(error: &Error, speaks: bool) -> u8 {
    speaks.then(|| output::complain("error", AnsiColor::Red, &error.to_string()));
    match error.kind() {
        ErrorKind::Input => 2,
        ErrorKind::NotConverged => 3,
        ErrorKind::Resource => 4,
        ErrorKind::Interrupted => 130,
    }
}
