//! Co-simulation: the Verilog under Verilator beside the model, word by word at every stage.
//!
//! ```no_run
//! use exciter_testbench::{config::Config, cosim, inputs::Inputs};
//!
//! let core = Config::preset("brazil")?.core()?;
//! let report = cosim::run(&core, &mut Inputs::test(1), &cosim::Options::default(), &mut |_| {})?;
//! assert!(report.failure.is_none());
//! # Ok::<(), exciter_testbench::Error>(())
//! ```

mod air;
mod build;
mod compare;
mod link;
mod live;
mod registers;
mod report;
mod session;
mod waveform;
mod wrapper;

pub use air::{AiredFrame, Site};
pub use live::LiveFeed;
pub use registers::{Action, Step};
pub use report::{Failure, Mismatch, Report, StageReport};

use crate::inputs::Inputs;
use crate::{Error, Result};
use exciter_hdl::Core;
use std::path::PathBuf;

/// How the inputs and the output are held up.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stalls {
    /// Data is always there, and the output is always taken.
    #[default]
    None,
    /// Each port moves at random between full speed, slow and stopped.
    Random,
    /// The output is taken at a DAC's pace, at the core's lowest clock; a missing sample is a failure.
    Dac,
}

/// How to run.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// The frames to check; by default, as many as [`Inputs::frames_needed`] says.
    pub frames: Option<u64>,
    /// A folder of Verilog to check in place of freshly generated Verilog.
    pub rtl: Option<PathBuf>,
    /// Compare the output port only.
    pub output_only: bool,
    /// How the ports are held up. A core with live inputs or SFN timing always has a DAC's pace.
    pub stalls: Stalls,
    /// Seeds the stalls, and the contents of all registers and RAM before reset.
    pub seed: u64,
    /// What happens on live inputs.
    pub feed: LiveFeed,
    /// What software does to a run-time core, in order of time.
    pub steps: Vec<Step>,
    /// When a BTS arrives, if the output has a DAC's pace: it then comes in real time.
    pub site: Site,
}

/// How far a run has come.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Progress {
    /// Verilator is compiling.
    Building,
    /// Symbols checked, and how many there will be if that is known.
    Symbols(u64, Option<u64>),
}

/// Runs `core` beside the model. A difference is not an error: it is in the report.
pub fn run(
    core: &Core,
    inputs: &mut Inputs,
    options: &Options,
    progress: &mut dyn FnMut(Progress),
) -> Result<Report> {
    if !options.steps.is_empty() && !core.options().runtime {
        return Err(Error::Input("only a run-time core can switch profiles; add --runtime".into()));
    }
    if !options.steps.is_empty() && core.options().bts {
        return Err(Error::Input(
            "a core with a BTS input follows its IIPs; make the switch with `remux --switch`"
                .into(),
        ));
    }
    if core.options().bts {
        inputs.share_bts()?;
    }
    if core.options().sfn_delay_us.is_some() && inputs.sfn().is_none() {
        return Err(Error::Input(
            "an SFN core needs a BTS with SFN timing in its IIP, as from `remux --max-delay`"
                .into(),
        ));
    }
    let design = wrapper::Design::new(core, options)?;
    let (program, cached) = build::simulator(core, &design, &mut || progress(Progress::Building))?;
    let mut report = session::run(core, &program, design.taps, inputs, options, progress)?;
    report.build_cached = cached;
    Ok(report)
}
