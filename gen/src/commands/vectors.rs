//! `exciter vectors`.

use super::{FolderFlags, Verdict, warn_about};
use crate::profile::{Consumer, CoreFlags, InputFlags};
use crate::terminal::{self, Progress};
use exciter_testbench::{Result, vectors};

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    inputs: InputFlags,
    #[command(flatten)]
    folder: FolderFlags,
    #[command(flatten)]
    profile: CoreFlags,
}

pub fn run(arguments: Arguments) -> Result<Verdict> {
    let (core, mut inputs) =
        arguments.inputs.open(arguments.profile.config()?, Consumer::NewCore)?;
    let mut progress = Progress::new();
    let frames = vectors::write(
        &core,
        &mut inputs,
        arguments.inputs.frames,
        arguments.folder.create()?.sparing(&arguments.inputs.input),
        &mut |done, total| progress.blocks(done, total, core.settings().blocks_per_frame()),
    )?;
    drop(progress);
    warn_about(&inputs);
    let (stages, folder) = (core.stages().len(), arguments.folder.output.display());
    terminal::print(format!(
        "Wrote {frames} frame(s) of {stages} stages to {folder}. To check them, run there: iverilog -o tb -c files.f && vvp tb"
    ))?;
    Ok(Verdict::Good)
}
