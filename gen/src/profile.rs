//! The flags that describe a core, and those that feed it.

use crate::terminal;
use clap::Args;
use exciter_golden::isdb_t::Layer;
use exciter_hdl::Core;
use exciter_testbench::config::Config;
use exciter_testbench::inputs::{Inputs, Opened};
use exciter_testbench::{Error, Result};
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
            /// Send a service to a layer, as in 1=b; 2:1=a is service 1 of the second input
            #[arg(long, value_name = "[INPUT:]ID=LAYER", help_heading = "Remultiplexing")]
            service: Vec<String>,
            /// Send a PID to a layer, as in 0x101=a
            #[arg(long, value_name = "[INPUT:]PID=LAYER", help_heading = "Remultiplexing")]
            pid: Vec<String>,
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
        /// One BTS input for all layers; with --runtime, the core follows its IIPs
        bts: "BOOL",
        /// SFN timing on a BTS input, with FIFOs for this much spare delay, such as 5ms
        sfn: "TIME",
    }
    "Remultiplexing" {
        /// The station's name in the NIT [default: Exciter]
        network_name: "TEXT",
        /// Its network and transport stream id [default: 1]
        network_id: "N",
        /// Its channel, 7 to 69 [default: 14]
        channel: "N",
        /// Its key on the remote control [default: 1]
        remote_key: "N",
        /// Its 12-bit area code [default: 0]
        area_code: "N",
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
        for (key, rules) in [("services", &self.service), ("pids", &self.pid)]
            .into_iter()
            .filter(|(_, rules)| !rules.is_empty())
        {
            config.set(key, rules.join(","))?;
        }
        if !self.layer.is_empty() {
            config.set_layers(&self.layer);
        }
        Ok(config)
    }

    pub fn config(&self) -> Result<Config> {
        self.config_or(|| Ok(None))
    }

    pub fn core(&self) -> Result<Core> {
        self.config()?.core()
    }
}

/// The most frames in one run: over a year of signal.
pub const MOST_FRAMES: u64 = 1_000_000_000;

#[derive(Args)]
pub struct InputFlags {
    /// A stream for each layer in turn, a BTS, or streams to remultiplex (- is standard input) [default: test packets]
    #[arg(short, long, value_name = "TS", num_args = 1..)]
    pub input: Vec<PathBuf>,
    /// Frames to run [default: until every packet has left the interleavers]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..=MOST_FRAMES))]
    pub frames: Option<u64>,
    /// Seeds the test packets, and in co-simulation the stalls and the state before reset
    #[arg(long, value_name = "N", default_value_t = 1)]
    pub seed: u64,
}

/// What the inputs feed.
#[derive(Clone, Copy, PartialEq)]
pub enum Consumer {
    /// The model alone, which follows a BTS to any profile.
    Model,
    /// A core that is yet to be generated, which gets a BTS input for a BTS.
    NewCore,
    /// Verilog that exists, whose ports are as they are.
    ExistingCore,
}

impl InputFlags {
    /// Opens the inputs. A BTS gives the profile if `config` has none.
    pub fn open(&self, mut config: Config, consumer: Consumer) -> Result<(Core, Inputs)> {
        // A bad profile is refused before a pipe is waited for.
        if config.has_profile() {
            config.core()?;
        }
        let opened = Opened::files(&self.input)?;
        match opened.profile() {
            _ if config.has_profile() => {}
            Some(profile) => config.set_profile(profile),
            None if opened.is_bts() => {
                return Err(Error::Input(
                    "the BTS has no IIP to take the profile from; give it with flags or --preset"
                        .into(),
                ));
            }
            None => {}
        }
        if opened.is_bts() && consumer == Consumer::NewCore && !config.core()?.options().live {
            config.set("bts", true)?;
        }
        let core = config.core()?;
        let inputs = opened.feed(&core, consumer == Consumer::Model, self.seed, config.remux()?)?;
        inputs.choices().iter().for_each(terminal::note);
        Ok((core, inputs))
    }
}
