//! Co-simulation: the Verilog under Verilator beside the model, word by word at every stage.
//!
//! ```
//! use exciter_testbench::{config::Config, cosim, inputs::Inputs};
//!
//! let core = Config::parse("standard = 'dvb-s'\nrate = '7/8'")?.core()?;
//! let report = cosim::run(&core, &mut Inputs::test(1), &cosim::Options::default(), &mut |_| {})?;
//! assert!(report.failure.is_none());
//! # Ok::<(), exciter_testbench::Error>(())
//! ```

mod air;
pub(crate) mod build;
pub(crate) mod cache;
mod compare;
mod coverage;
mod link;
mod live;
mod registers;
mod report;
mod session;
pub mod suite;
mod waveform;
mod wrapper;

pub use air::{AiredFrame, Site};
pub use coverage::Coverage;
pub use live::LiveFeed;
pub use registers::{Action, Step};
pub use report::{Failure, Mismatch, Report, StageReport, junit};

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

/// A port that stands still for a time, whatever the [`Stalls`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Pause {
    /// The AXI4-Stream input that gets no data, or none for an output that is not taken.
    pub input: Option<u8>,
    /// The clock at which it starts.
    pub start: u64,
    /// The clocks that it lasts.
    pub clocks: u64,
}

impl Pause {
    fn end(self) -> u64 {
        self.start.saturating_add(self.clocks)
    }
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
    /// A long stop of one port. The run lasts at least until its end.
    pub pause: Option<Pause>,
    /// The core first runs this long on noise, and is reset wherever it is then.
    pub clocks_before_reset: u64,
    /// Count the lines and toggles that the run reaches, which makes it several times slower.
    pub coverage: bool,
    /// A file for every sample that leaves the output port, in the format of its extension or else cs16.
    pub samples: Option<PathBuf>,
}

/// How far a run has come.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Progress {
    /// Verilator is compiling.
    Building,
    /// The model's blocks checked, and how many there will be if that is known.
    Blocks(u64, Option<u64>),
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
    if let Some(pause) = options.pause {
        let ports = if core.options().bts { 1 } else { core.inputs() };
        if options.stalls == Stalls::Dac
            || core.options().live
            || core.options().sfn_delay_us.is_some()
        {
            return Err(Error::Input(
                "a port cannot pause while the output has a DAC's pace".into(),
            ));
        }
        if pause.input.is_some_and(|input| usize::from(input) >= ports) {
            return Err(Error::Input(format!(
                "the input to starve does not exist; this core has {ports}"
            )));
        }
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
    let (program, cached) =
        build::simulator(core, &design, options.coverage, &mut || progress(Progress::Building))?;
    let mut report = session::run(core, &program, design, inputs, options, progress)?;
    report.build_cached = cached;
    Ok(report)
}
