//! One module to a command.

pub mod cosim;
pub mod generate;
pub mod info;
pub mod measure;
pub mod modulate;
pub mod synth;
pub mod vectors;

use crate::terminal;
use exciter_testbench::Result;
use exciter_testbench::files::OutputFolder;
use exciter_testbench::inputs::Inputs;
use std::path::PathBuf;

/// How a command that ran to its end came out.
pub enum Verdict {
    Good,
    Failed,
}

impl Verdict {
    fn of(good: bool) -> Self {
        if good { Self::Good } else { Self::Failed }
    }
}

#[derive(clap::Args)]
struct FolderFlags {
    /// The folder to write
    #[arg(short, long, value_name = "DIR")]
    output: PathBuf,
    /// Overwrite files that were edited, or that Exciter did not write
    #[arg(long)]
    force: bool,
}

impl FolderFlags {
    fn create(&self) -> Result<OutputFolder> {
        OutputFolder::create(&self.output, self.force)
    }
}

fn warn_about(inputs: &Inputs) {
    inputs.warnings().iter().for_each(|warning| terminal::note(format!("warning: {warning}")));
}
