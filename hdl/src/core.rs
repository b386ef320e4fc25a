//! What to generate, and what comes out.

use crate::{fft, isdb_t, rtl, shaping};
use exciter_golden::isdb_t::bts::Limits;
use exciter_golden::isdb_t::bts::buffering::{Buffering, FRAME_QUARTERS, QUARTERS};
use exciter_golden::isdb_t::{
    IFFT_RATE_HZ, MAX_LAYERS, Modulator, Profile, Settings, memory, stages,
};
use exciter_golden::tap::StageInfo;
use std::ops::RangeInclusive;

/// The interleaver memory of the largest profile, in words; no budget needs to be larger.
const LARGEST_MEMORY_WORDS: usize = 320 * 1024;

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

fn kbit(words: usize) -> usize {
    (words * memory::WORD_BITS).div_ceil(1024)
}

fn micros(profile: &Profile, quarters: usize) -> u32 {
    (quarters as u64 * symbol_ns(profile) / (1000 * QUARTERS as u64)) as u32
}

fn symbol_ns(profile: &Profile) -> u64 {
    profile.symbol_samples() as u64 * IFFT_RATE_HZ.1 * 1_000_000_000 / IFFT_RATE_HZ.0
}

impl Core {
    /// Checks the options against the settings.
    pub fn new(settings: Settings, options: CoreOptions) -> Result<Self, CoreError> {
        let name = &options.name;
        let plain = name.starts_with(|c: char| c.is_ascii_alphabetic())
            && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
        if !plain || name.len() > 64 || rtl::is_reserved(name) {
            return Err(CoreError::Name(name.clone()));
        }
        if let Some(given) = options.memory_kbit {
            let (least, most) =
                (kbit(memory::words(&settings.profile)), kbit(LARGEST_MEMORY_WORDS));
            if !options.runtime || options.external_memory {
                return Err(CoreError::BudgetNotApplicable);
            }
            if !(least..=most).contains(&given) {
                return Err(CoreError::Budget { given, least, most });
            }
        }
        if options.bts && options.live {
            return Err(CoreError::Combination(
                "a core has either a BTS input or live inputs, not both",
            ));
        }
        if let Some(given) = options.sfn_delay_us {
            let [least, most] = [2 * QUARTERS, FRAME_QUARTERS * 3 / 4]
                .map(|quarters| micros(&settings.profile, quarters));
            if !options.bts {
                return Err(CoreError::Combination(
                    "SFN timing comes from the IIP, so it needs the BTS input",
                ));
            }
            if !(least..=most).contains(&given) {
                return Err(CoreError::SfnDelay { given, least, most });
            }
        }
        Ok(Self { settings, options })
    }

    /// What the core transmits from reset.
    pub fn settings(&self) -> &Settings {
        &self.settings
    }

    /// The options as they were given.
    pub fn options(&self) -> &CoreOptions {
        &self.options
    }

    /// The number of layers that it has coders for.
    pub fn inputs(&self) -> usize {
        if self.options.runtime { MAX_LAYERS } else { self.settings.profile.layers().len() }
    }

    /// Whether there is an AXI4-Lite port.
    pub fn has_registers(&self) -> bool {
        self.options.runtime || self.options.live || self.options.bts
    }

    /// Words of on-chip time-interleaver memory.
    pub fn memory_words(&self) -> usize {
        let needed = memory::words(&self.settings.profile);
        match self.options.memory_kbit {
            _ if self.options.external_memory => 0,
            Some(kbit) => kbit * 1024 / memory::WORD_BITS,
            None if self.options.runtime => {
                needed.max(memory::words(&Profile::brazil())).next_multiple_of(1024)
            }
            None => needed,
        }
    }

    /// The budget that another profile has to fit: none in a fixed core, or with external memory.
    pub fn runtime_budget(&self) -> Option<usize> {
        (self.options.runtime && !self.options.external_memory).then(|| self.memory_words())
    }

    /// How the BTS input buffers the profile that the core starts with.
    pub fn buffering(&self) -> Buffering<'_> {
        let slack = u64::from(self.options.sfn_delay_us.unwrap_or(0)) * 1000 * QUARTERS as u64;
        Buffering::new(
            &self.settings.profile,
            self.options.runtime,
            slack.div_ceil(symbol_ns(&self.settings.profile)) as usize,
        )
    }

    /// Packets in the BTS FIFO of `layer`. In a run-time core, each holds enough for any layer of
    /// this profile and of the Brazilian one.
    pub fn bts_fifo_packets(&self, layer: usize) -> usize {
        if !self.options.runtime {
            return self.buffering().packets(layer);
        }
        self.buffering()
            .most_packets()
            .max(Buffering::new(&Profile::brazil(), true, 0).most_packets())
    }

    /// The SFN delays that it can make, from a frame's arrival to its emission, in µs. The output is
    /// two to three symbols behind the FIFOs.
    pub fn sfn_delays_us(&self) -> Option<RangeInclusive<u32>> {
        let (buffering, profile) = (self.buffering(), &self.settings.profile);
        self.options.sfn_delay_us.map(|_| {
            micros(profile, buffering.lead() + 3 * QUARTERS)
                ..=micros(profile, buffering.longest_lead() + 2 * QUARTERS)
        })
    }

    /// The model of this core, just out of reset.
    pub fn model(&self) -> Modulator {
        self.runtime_budget()
            .into_iter()
            .fold(Modulator::new(&self.settings), Modulator::with_memory)
    }

    /// The profiles that its BTS input follows.
    pub fn bts_limits(&self) -> Limits {
        if self.options.runtime {
            Limits::Runtime {
                memory_words: self.runtime_budget(),
                fifo_packets: self.bts_fifo_packets(0),
            }
        } else {
            Limits::Fixed
        }
    }

    /// Bytes of external memory, from address 0.
    pub fn external_memory_bytes(&self) -> usize {
        let profile = &self.settings.profile;
        let last = if self.options.runtime {
            Some(memory::Ring::for_any_layer(profile.mode(), MAX_LAYERS - 1))
        } else {
            memory::rings(profile).pop()
        };
        last.filter(|_| self.options.external_memory).map_or(0, |ring| ring.end())
    }

    /// The clocks to an IFFT-rate sample at which the core keeps up with its DAC.
    pub fn clocks_per_sample(&self) -> usize {
        let slow = self.settings.shaping.oversample() > 1
            || self.options.external_memory
            || self.options.bts;
        if slow { shaping::CLOCKS_PER_SAMPLE } else { fft::CLOCKS_PER_SAMPLE }
    }

    /// The stages, from the inputs to the output.
    pub fn stages(&self) -> Vec<StageInfo> {
        stages::list(&self.settings, self.options.runtime, self.options.bts)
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

    /// The Verilog, which is the same on every run.
    pub fn generate(&self) -> Verilog {
        let header =
            format!("Generated by Exciter {} for\n  {}", env!("CARGO_PKG_VERSION"), self.flags());
        let summary = "ISDB-T modulator (ABNT NBR 15601).";
        let (ports, files) =
            rtl::elaborate(&self.options.name, summary, &header, || isdb_t::modulator(self));
        Verilog { ports, files }
    }
}
