//! The flags that describe a core, and those that feed it.

use clap::Args;
use exciter_golden::isdb_t::{Layer, Profile};
use exciter_hdl::Core;
use exciter_testbench::Result;
use exciter_testbench::config::Config;
use exciter_testbench::inputs::Inputs;
use std::path::PathBuf;

/// Declares the flags that set a [`Config`] key of the same name. A switch also takes `=false`.
macro_rules! profile_flags {
    ($($heading:literal { $($(#[doc = $doc:literal])+ $name:ident: $kind:tt,)+ })+) => {
        #[derive(Args)]
        pub struct ProfileFlags {
            /// A named profile: brazil
            #[arg(long, value_name = "NAME", conflicts_with = "config", help_heading = "Profile")]
            preset: Option<String>,
            /// A profile in a TOML file, as `info --toml` prints it; flags override it
            #[arg(long, value_name = "FILE", help_heading = "Profile")]
            pub config: Option<PathBuf>,
            /// A layer, for A, B and C in turn, such as 12:64qam:3/4:2
            #[arg(long, value_name = "SEGMENTS:MODULATION:RATE:I", help_heading = "Profile")]
            layer: Vec<Layer>,
            $($(
                $(#[doc = $doc])+
                #[arg(long, value_name = $kind, help_heading = $heading, overrides_with = stringify!($name),
                      allow_hyphen_values = $kind != "BOOL", require_equals = $kind == "BOOL",
                      num_args = usize::from($kind != "BOOL")..=1, default_missing_value = "true")]
                $name: Option<String>,
            )+)+
        }

        impl ProfileFlags {
            fn given(&self) -> impl Iterator<Item = (&'static str, &str)> {
                [$($((stringify!($name), &self.$name),)+)+].into_iter().filter_map(|(key, value)| Some((key, value.as_deref()?)))
            }
        }
    };
}

profile_flags! {
    "Profile" {
        /// The standard: isdb-t
        standard: "NAME",
        /// 1, 2 or 3
        mode: "N",
        /// 1/4, 1/8, 1/16 or 1/32
        guard: "G",
        /// Layer A is the partial-reception (one-seg) layer
        partial: "BOOL",
    }
    "Signal" {
        /// Shape to a mask: non-critical, sub-critical or critical
        mask: "MASK",
        /// Output samples to an IFFT-rate sample: 1, 2, 4 or 8 [default: 4 with a mask, else 1]
        oversample: "N",
        /// Gain from -40 to +12 dB; 0 dB is an RMS level of -14 dBFS
        gain: "DB",
        /// Cancel peaks more than this many dB above the RMS level (5 to 13)
        crest: "DB",
        /// Shift the centre by a multiple of 1/126 MHz, such as 1/7MHz
        shift: "HZ",
        /// Keep I only: a real IF at --shift
        real: "BOOL",
        /// Mirror the spectrum
        invert: "BOOL",
        /// Bits in a DAC word, 8 to 18 [default: 16, or 18 with a sub-critical or critical mask]
        dac_bits: "N",
        /// Bits in the IFFT's words, 8 to 24 [default: 18]
        ifft_bits: "N",
        /// Bits in its twiddles, 8 to 24 [default: 18]
        twiddle_bits: "N",
    }
    "Core" {
        /// The top module's name [default: exciter]
        name: "TOP",
        /// One core for all profiles, set through AXI4-Lite
        runtime: "BOOL",
        /// A run-time core's interleaver memory [default: enough for this and the Brazilian profile]
        memory_kbit: "N",
        /// Live inputs on their own clocks, filled up with null packets
        live: "BOOL",
        /// Keep the time interleaver in external memory, behind AXI4
        external_memory: "BOOL",
    }
}

impl ProfileFlags {
    /// The file or preset, or else what `fallback` gives, with the flags on top.
    pub fn config_or(&self, fallback: impl FnOnce() -> Result<Option<Config>>) -> Result<Config> {
        let mut config = match (&self.preset, &self.config) {
            (Some(preset), _) => Config::preset(preset)?,
            (_, Some(path)) => Config::read(path)?,
            _ if self.layer.is_empty() => fallback()?.unwrap_or_default(),
            _ => Config::default(),
        };
        self.given().try_for_each(|(key, value)| config.set(key, value))?;
        if !self.layer.is_empty() {
            config.set_layers(&self.layer);
        }
        Ok(config)
    }

    pub fn core(&self) -> Result<Core> {
        self.config_or(|| Ok(None))?.core()
    }
}

/// The most frames in one run: over a year of signal.
const MOST_FRAMES: u64 = 1_000_000_000;

#[derive(Args)]
pub struct InputFlags {
    /// A transport stream for each layer in turn (- is standard input) [default: test packets]
    #[arg(short, long, value_name = "TS", num_args = 1..)]
    pub input: Vec<PathBuf>,
    /// Frames to run [default: until every packet has left the interleavers]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..=MOST_FRAMES))]
    pub frames: Option<u64>,
    /// Seeds the test packets, and in co-simulation the stalls and the state before reset
    #[arg(long, value_name = "N", default_value_t = 1)]
    pub seed: u64,
}

impl InputFlags {
    pub fn open(&self, profile: &Profile) -> Result<Inputs> {
        if self.input.is_empty() {
            Ok(Inputs::test(self.seed))
        } else {
            Inputs::open(&self.input, profile)
        }
    }
}
