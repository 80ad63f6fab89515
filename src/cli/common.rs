//! The options that all commands accept.

use super::output::Output;
use crate::case::Case;
use crate::device::DeviceKind;
use crate::error::Result;
use crate::parallel::Communicator;
use crate::run::Options;
use clap::Args;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use std::path::{Path, PathBuf};

#[derive(Args, Clone)]
pub struct Common {
    /// Where to compute; auto takes a hardware GPU for a problem that is large enough to gain, else the CPU
    #[arg(long, global = true, default_value = "auto", ignore_case = true, value_parser = device_parser())]
    pub device: DeviceKind,
    /// Use the GPU adapter with this index, or whose name contains this
    #[arg(long, global = true, value_name = "INDEX|NAME")]
    pub adapter: Option<String>,
    /// CPU threads [default: one for each core]
    #[arg(long, global = true, value_name = "N")]
    pub threads: Option<usize>,
    /// Where results go [default: results/<case>]
    #[arg(long, global = true, value_name = "DIR")]
    pub out: Option<PathBuf>,
    /// Change a setting of the case, as in `--set mesh.refine=1`, or remove it, as in `--set time=unset`; may be repeated
    #[arg(long = "set", global = true, value_name = "KEY=VALUE")]
    pub changes: Vec<String>,
    /// Go on from the newest checkpoint in the results' folder
    #[arg(long, global = true)]
    pub resume: bool,
    #[command(flatten)]
    pub output: Output,
    #[arg(skip)]
    pub ranks: Communicator,
}

fn device_parser() -> impl TypedValueParser<Value = DeviceKind> {
    PossibleValuesParser::new(["auto", "cpu", "gpu", "reference"]).try_map(|word| serde_json::from_value(word.into()))
}

impl Common {
    pub fn options(&self) -> Options {
        Options { device: self.device, adapter: self.adapter.clone(), threads: self.threads, ranks: self.ranks.clone() }
    }

    pub fn folder(&self, case: &Case) -> PathBuf {
        self.out.clone().unwrap_or_else(|| Path::new("results").join(case.name()))
    }

    /// The case, with some changes of the command's own before the user's.
    pub fn load(&self, name: &Path, first: &[&str]) -> Result<Case> {
        let changes: Vec<_> = first.iter().copied().chain(self.changes.iter().map(String::as_str)).collect();
        let (case, file) = (Case::load(name, &changes)?, name.with_extension("toml"));
        if let Some(copy) = [name.join(&file), file].into_iter().find(|copy| case.is_built_in() && copy.is_file()) {
            self.output.note(&format!("this is the built-in example; for your copy, give `{}`", copy.display()));
        }
        Ok(case)
    }
}
