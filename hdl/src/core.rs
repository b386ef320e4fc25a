//! What to generate, and what comes out.

use crate::{IsdbTCore, rtl};
use exciter_golden::tap::StageInfo;
use exciter_golden::{Modulate, Settings};

/// A core that cannot be built.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum CoreError {
    /// The top module's name is not a plain identifier.
    #[error(
        "{0:?} cannot name a Verilog module; use up to 64 letters, digits and underscores, starting with a letter, and no keyword"
    )]
    Name(String),
    /// A memory budget was given where it means nothing.
    #[error("a memory budget applies only to a run-time core with on-chip memory")]
    BudgetNotApplicable,
    /// Two options that exclude each other, or one that needs another.
    #[error("{0}")]
    Combination(&'static str),
    /// The SFN delay is too short or too long for the profile.
    #[error(
        "an SFN delay of {given} us is out of range; use {least} to {most} us, from two symbols to three quarters of a frame"
    )]
    SfnDelay {
        /// The delay asked for.
        given: u32,
        /// The shortest.
        least: u32,
        /// The longest.
        most: u32,
    },
    /// The memory budget is below the profile's need, or above any profile's.
    #[error(
        "a memory budget of {given} kbit is out of range; this profile needs {least} kbit, and none needs over {most}"
    )]
    Budget {
        /// The budget asked for.
        given: usize,
        /// What the profile needs.
        least: usize,
        /// The largest budget.
        most: usize,
    },
}

/// The choices that change the hardware and not the signal.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct CoreOptions {
    /// The top module's name, which all other modules' names start with.
    pub name: String,
    /// Take any profile through the registers.
    pub runtime: bool,
    /// A run-time core's interleaver memory in kbit (1024 bits). The default holds this profile and
    /// the Brazilian one.
    pub memory_kbit: Option<usize>,
    /// Give each layer a live input on its own clock in place of its AXI4-Stream input.
    pub live: bool,
    /// Keep the time interleaver in external memory, behind an AXI4 port.
    pub external_memory: bool,
    /// Take one broadcast transport stream in place of the layers' inputs. A run-time core then
    /// follows its IIPs, and not its registers.
    pub bts: bool,
    /// Time the output by the IIP against 1 pps and 10 MHz, with FIFOs for this much spare delay in µs.
    pub sfn_delay_us: Option<u32>,
}

impl Default for CoreOptions {
    fn default() -> Self {
        Self {
            name: "exciter".into(),
            runtime: false,
            memory_kbit: None,
            live: false,
            external_memory: false,
            bts: false,
            sfn_delay_us: None,
        }
    }
}

/// A modulator core that can be generated.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Core {
    settings: Settings,
    options: CoreOptions,
}

/// A port of the top module.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Port {
    /// Its name.
    pub name: String,
    /// Its width.
    pub bits: u32,
    /// True if the core drives it.
    pub output: bool,
}

impl Port {
    /// Whether a design may lack it, as an earlier release's does: a bench works with it left open.
    pub fn is_optional(&self) -> bool {
        crate::memory_port::is_optional(&self.name)
    }
}

/// One module; its file is `MODULE.v`.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct VerilogFile {
    /// The module's name.
    pub module: String,
    /// The file's contents.
    pub text: String,
}

/// A generated core.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Verilog {
    /// The top module's ports.
    pub ports: Vec<Port>,
    /// The modules, the top one last.
    pub files: Vec<VerilogFile>,
}

/// The hardware of one standard.
pub(crate) trait Describe {
    /// Describes the top module.
    fn describe(&self, options: &CoreOptions);

    /// See [`Core::clocks_per_sample`].
    fn clocks_per_sample(&self, options: &CoreOptions) -> usize;
}

fn description(settings: &Settings) -> &dyn Describe {
    macro_rules! of {
        ($($variant:ident $module:ident $name:literal,)+) => {
            match settings {
                $(Settings::$variant(settings) => settings,)+
                _ => unreachable!("the list has every standard"),
            }
        };
    }
    exciter_golden::standards!(of)
}

impl Core {
    /// Checks the options against the settings.
    pub fn new(settings: impl Into<Settings>, options: CoreOptions) -> Result<Self, CoreError> {
        let name = &options.name;
        let plain = name.starts_with(|c: char| c.is_ascii_alphabetic())
            && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
        if !plain || name.len() > 64 || rtl::is_reserved(name) {
            return Err(CoreError::Name(name.clone()));
        }
        let core = Self { settings: settings.into(), options };
        match core.isdb_t() {
            Some(isdb_t) => isdb_t.check()?,
            None if core.options
                != (CoreOptions { name: core.options.name.clone(), ..CoreOptions::default() }) =>
            {
                return Err(CoreError::Combination(
                    "--runtime, --memory-kbit, --live, --external-memory, --bts and --sfn apply only to isdb-t",
                ));
            }
            None => {}
        }
        Ok(core)
    }

    /// What the core transmits from reset.
    pub fn settings(&self) -> &Settings {
        &self.settings
    }

    /// The options as they were given.
    pub fn options(&self) -> &CoreOptions {
        &self.options
    }

    /// The number of transport streams that it has coders for.
    pub fn inputs(&self) -> usize {
        self.isdb_t().map_or(self.settings.inputs(), |core| core.inputs())
    }

    /// Whether there is an AXI4-Lite port.
    pub fn has_registers(&self) -> bool {
        self.isdb_t().is_some_and(|core| core.has_registers())
    }

    /// What only an ISDB-T core has, if this is one.
    pub fn isdb_t(&self) -> Option<IsdbTCore<'_>> {
        Some(IsdbTCore { settings: self.settings.isdb_t()?, options: &self.options })
    }

    /// The model of this core, just out of reset.
    pub fn model(&self) -> Box<dyn Modulate> {
        self.isdb_t().map_or_else(|| self.settings.modulator(), |core| Box::new(core.model()))
    }

    /// Bytes of external memory, from address 0.
    pub fn external_memory_bytes(&self) -> usize {
        self.isdb_t().map_or(0, |core| core.external_memory_bytes())
    }

    /// The clocks at which the core keeps up with its DAC, to an IFFT-rate sample or to a single
    /// carrier's output sample.
    pub fn clocks_per_sample(&self) -> usize {
        description(&self.settings).clocks_per_sample(&self.options)
    }

    /// The frequency of that clock.
    pub fn clock_hz(&self) -> f64 {
        self.clocks_per_sample() as f64 * self.settings.shaping().base_rate_hz()
    }

    /// The stages, from the inputs to the output.
    pub fn stages(&self) -> Vec<StageInfo> {
        self.isdb_t().map_or_else(|| self.settings.stages(), |core| core.stages())
    }

    /// The settings and options as command-line flags.
    pub fn flags(&self) -> String {
        let CoreOptions { runtime, memory_kbit, live, external_memory, bts, sfn_delay_us, .. } =
            self.options;
        let switches = [
            (runtime, " --runtime"),
            (live, " --live"),
            (external_memory, " --external-memory"),
            (bts, " --bts"),
        ];
        let switches: String =
            switches.iter().filter(|(on, _)| *on).map(|(_, flag)| *flag).collect();
        let budget = memory_kbit.map(|kbit| format!(" --memory-kbit {kbit}")).unwrap_or_default();
        let sfn = sfn_delay_us.map(|us| format!(" --sfn {us}us")).unwrap_or_default();
        format!("{}{switches}{budget}{sfn}", self.settings)
    }

    /// The clocks to its first word, measured by running its handshakes. There are none to give
    /// for a core that waits for a port other than its streams, such as external memory.
    pub fn latency(&self) -> Option<rtl::Latency> {
        rtl::latency(|| description(&self.settings).describe(&self.options))
    }

    /// The Verilog, which is the same on every run.
    pub fn generate(&self) -> Verilog {
        let header =
            format!("Generated by Exciter {} for\n  {}", env!("CARGO_PKG_VERSION"), self.flags());
        let summary = format!("Modulator for {}.", self.settings.title());
        let (ports, files) = rtl::elaborate(&self.options.name, &summary, &header, || {
            description(&self.settings).describe(&self.options)
        });
        Verilog { ports, files }
    }
}
