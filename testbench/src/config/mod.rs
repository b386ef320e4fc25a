//! Profiles as files and flags: settings that may each be missing, until they make a core.

mod value;

pub use value::Value;

use crate::files::read_text;
use crate::{Error, Result, remux};
use exciter_golden::fft::WordLengths;
use exciter_golden::isdb_t::{Layer, Modulation, Profile, Settings};
use exciter_golden::parse_choice;
use exciter_golden::shaping::{Shaping, ShapingOptions};
use exciter_hdl::{Core, CoreOptions};
use serde::{Deserialize, Serialize};
use std::path::Path;

/// The version of the configuration format that this release writes.
pub const VERSION: u32 = 1;

/// One layer's table.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct LayerTable {
    segments: Value,
    modulation: Value,
    rate: Value,
    interleave: Value,
}

macro_rules! settings {
    ($($name:ident),+) => {
        /// Settings by the names of their flags, with `_` for `-`.
        #[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
        #[serde(deny_unknown_fields)]
        pub struct Config {
            $(#[serde(skip_serializing_if = "Option::is_none")] $name: Option<Value>,)+
            #[serde(default, skip_serializing_if = "Vec::is_empty")]
            layer: Vec<LayerTable>,
        }

        const KEYS: &[&str] = &[$(stringify!($name),)+ "layer", "segments", "modulation", "rate", "interleave"];

        impl Config {
            /// Sets the setting called `key`.
            pub fn set(&mut self, key: &str, value: impl Into<Value>) -> Result<()> {
                match key {
                    $(stringify!($name) => self.$name = Some(value.into()),)+
                    _ => return Err(Error::Input(unknown_key(key))),
                }
                Ok(())
            }
        }
    };
}

settings!(
    version,
    standard,
    mode,
    guard,
    partial,
    mask,
    oversample,
    gain,
    crest,
    shift,
    real,
    invert,
    dac_bits,
    ifft_bits,
    twiddle_bits,
    name,
    runtime,
    memory_kbit,
    live,
    external_memory,
    bts,
    sfn,
    services,
    pids,
    network_name,
    network_id,
    channel,
    remote_key,
    area_code
);

fn unknown_key(key: &str) -> String {
    let nearest = KEYS
        .iter()
        .map(|known| (strsim::jaro_winkler(key, known), known))
        .max_by(|a, b| a.0.total_cmp(&b.0));
    match nearest {
        Some((_, known)) if *known == key => format!(
            "the key `{key}` is in the wrong place; settings go above the first [[layer]], and a layer's keys below it"
        ),
        Some((likeness, known)) if likeness > 0.75 => {
            format!("unknown key `{key}`; did you mean `{known}`?")
        }
        _ => format!("unknown key `{key}`; `exciter info --toml` prints a file to start from"),
    }
}

/// Keys in any case, with `-` or `_`.
fn plain_keys(value: toml::Value) -> std::result::Result<toml::Value, String> {
    Ok(match value {
        toml::Value::Array(items) => toml::Value::Array(
            items.into_iter().map(plain_keys).collect::<std::result::Result<_, _>>()?,
        ),
        toml::Value::Table(entries) => {
            let mut table = toml::Table::new();
            for (key, value) in entries {
                if table.insert(key.to_lowercase().replace('-', "_"), plain_keys(value)?).is_some()
                {
                    return Err(format!("the key `{key}` is given twice"));
                }
            }
            toml::Value::Table(table)
        }
        other => other,
    })
}

impl Config {
    /// A named profile.
    pub fn preset(name: &str) -> Result<Self> {
        parse_choice(name, &["brazil"], "preset", "")?;
        Ok(Self::of(&Core::new(Settings::new(Profile::brazil()), CoreOptions::default())?))
    }

    /// Reads a TOML file.
    pub fn read(path: &Path) -> Result<Self> {
        Self::parse(&read_text(path)?)
            .map_err(|error| Error::Input(format!("{}: {error}", path.display())))
    }

    /// Reads TOML text. Curly quotes and no-break spaces, as word processors leave them, are accepted.
    pub fn parse(text: &str) -> Result<Self> {
        let text = text
            .replace(['\u{201c}', '\u{201d}'], "\"")
            .replace(['\u{2018}', '\u{2019}'], "'")
            .replace('\u{a0}', " ");
        let table = text.parse::<toml::Table>().map_err(|error| {
            let line = error.span().map_or(0, |span| text[..span.start].matches('\n').count());
            let shown: String =
                text.lines().nth(line).unwrap_or_default().chars().take(60).collect();
            Error::Input(format!("line {}, {shown:?}: {}", line + 1, error.message().trim()))
        })?;
        let table = plain_keys(table.into()).map_err(Error::Input)?;
        // A later format may have keys that this one lacks, so its version is the better message.
        Self::check_version(
            table.get("version").and_then(|version| version.clone().try_into().ok()).as_ref(),
        )?;
        table.try_into().map_err(|error| {
            let unknown = error
                .message()
                .strip_prefix("unknown field `")
                .and_then(|rest| rest.split('`').next());
            Error::Input(
                unknown.map_or_else(|| error.to_string().trim().replace('\n', " "), unknown_key),
            )
        })
    }

    fn check_version(version: Option<&Value>) -> Result<()> {
        match version
            .map(|version| version.whole::<u32>())
            .transpose()
            .map_err(|error| Error::Input(format!("version: {error}")))?
        {
            None | Some(VERSION) => Ok(()),
            Some(other) => Err(Error::Input(format!(
                "this is version {other} of the format, and this release reads version {VERSION}"
            ))),
        }
    }

    /// Replaces the layers.
    pub fn set_layers(&mut self, layers: &[Layer]) {
        let table = |layer: &Layer| LayerTable {
            segments: Value::Whole(layer.segments as i64),
            modulation: layer.modulation.to_string().into(),
            rate: layer.rate.to_string().into(),
            interleave: Value::Whole(layer.interleave as i64),
        };
        self.layer = layers.iter().map(table).collect();
    }

    /// The settings of `core`, without those left at their defaults.
    pub fn of(core: &Core) -> Self {
        let (Settings { profile, words, shaping, .. }, options) = (core.settings(), core.options());
        let (shaping, custom_words) = (shaping.options(), *words != WordLengths::default());
        let (whole, on) =
            (|value: u32| Value::Whole(value.into()), |on: bool| on.then_some(Value::Switch(true)));
        let decibels = |centibels: i32| Value::Real(f64::from(centibels) / 100.0);
        let mut config = Self {
            version: Some(whole(VERSION)),
            standard: Some("isdb-t".into()),

            mask: shaping.mask.map(|mask| mask.to_string().into()),
            oversample: shaping.oversample.map(whole),
            gain: (shaping.gain_centibels != 0).then(|| decibels(shaping.gain_centibels)),
            crest: shaping.crest_centibels.map(decibels),
            shift: (shaping.shift_hz != 0).then_some(Value::Whole(shaping.shift_hz)),
            real: on(shaping.real),
            invert: on(shaping.invert),
            dac_bits: shaping.dac_bits.map(whole),
            ifft_bits: custom_words.then(|| whole(words.data())),
            twiddle_bits: custom_words.then(|| whole(words.twiddle())),
            name: (options.name != CoreOptions::default().name)
                .then(|| options.name.as_str().into()),
            runtime: on(options.runtime),
            memory_kbit: options.memory_kbit.map(|kbit| whole(kbit as u32)),
            live: on(options.live),
            external_memory: on(options.external_memory),
            bts: on(options.bts),
            sfn: options.sfn_delay_us.map(|us| format!("{us}us").into()),
            ..Self::default()
        };
        config.set_profile(profile);
        config
    }

    /// The settings as a TOML file.
    pub fn to_toml(&self) -> String {
        toml::to_string(self).expect("the settings are plain values")
    }

    /// Whether any part of the transmission parameters is given.
    pub fn has_profile(&self) -> bool {
        self.mode.is_some() || self.guard.is_some() || !self.layer.is_empty()
    }

    /// The transmission parameters.
    pub fn profile(&self) -> Result<Profile> {
        Self::check_version(self.version.as_ref())?;
        if let Some(standard) = self.standard.as_ref() {
            parse_choice(
                &standard.to_string(),
                &["isdb-t", "isdb-tb"],
                "standard",
                "in this release",
            )?;
        }
        let missing = |flag: &str| {
            Error::Input(format!(
                "the profile has no {flag}; give --{flag}, --config FILE or --preset brazil"
            ))
        };
        let mode = self.mode.as_ref().ok_or_else(|| missing("mode"))?.to_string().parse()?;
        let guard = self.guard.as_ref().ok_or_else(|| missing("guard"))?.to_string().parse()?;
        if self.layer.is_empty() {
            return Err(missing("layer"));
        }
        let layer = |(index, table): (usize, &LayerTable)| {
            let name = format!("layer {}", index + 1);
            let whole = |key: &str, value: &Value| {
                value.whole().map_err(|error| Error::Input(format!("{name}: {key}: {error}")))
            };
            Ok(Layer {
                segments: whole("segments", &table.segments)?,
                modulation: Modulation::parse(&table.modulation.to_string())
                    .map_err(|error| error.within(&name))?,
                rate: table
                    .rate
                    .to_string()
                    .parse::<exciter_golden::convolutional::CodeRate>()
                    .map_err(|error| error.within(&name))?,
                interleave: whole("interleave", &table.interleave)?,
            })
        };
        let layers: Vec<Layer> = self.layer.iter().enumerate().map(layer).collect::<Result<_>>()?;
        Ok(Profile::new(
            mode,
            guard,
            read("partial", &self.partial, Value::switch)?.unwrap_or(false),
            &layers,
        )?)
    }

    /// The shaping settings, not yet checked against each other.
    pub fn shaping(&self) -> Result<ShapingOptions> {
        let mut shaping = ShapingOptions::default();
        let mask = self
            .mask
            .as_ref()
            .map(Value::to_string)
            .filter(|mask| !mask.eq_ignore_ascii_case("none"));
        shaping.mask = mask.map(|mask| mask.parse()).transpose()?;
        shaping.oversample = read("oversample", &self.oversample, Value::whole)?;
        shaping.gain_centibels = read("gain", &self.gain, Value::centibels)?.unwrap_or(0);
        shaping.crest_centibels = read("crest", &self.crest, Value::centibels)?;
        shaping.shift_hz =
            read("shift", &self.shift, Value::hertz)?.map_or(0, |hz| hz.round() as i64);
        shaping.real = read("real", &self.real, Value::switch)?.unwrap_or(false);
        shaping.invert = read("invert", &self.invert, Value::switch)?.unwrap_or(false);
        shaping.dac_bits = read("dac_bits", &self.dac_bits, Value::whole)?;
        Ok(shaping)
    }

    /// Checks everything, and gives the core.
    pub fn core(&self) -> Result<Core> {
        let mut settings = Settings::new(self.profile()?);
        settings.shaping = Shaping::new(self.shaping()?)?;
        settings.words = WordLengths::new(
            read("ifft_bits", &self.ifft_bits, Value::whole)?.unwrap_or(settings.words.data()),
            read("twiddle_bits", &self.twiddle_bits, Value::whole)?
                .unwrap_or(settings.words.twiddle()),
        )?;
        let mut options = CoreOptions::default();
        options.name = self.name.as_ref().map_or(options.name, Value::to_string);
        options.runtime = read("runtime", &self.runtime, Value::switch)?.unwrap_or(false);
        options.memory_kbit =
            read("memory_kbit", &self.memory_kbit, Value::whole::<u32>)?.map(|kbit| kbit as usize);
        options.live = read("live", &self.live, Value::switch)?.unwrap_or(false);
        options.external_memory =
            read("external_memory", &self.external_memory, Value::switch)?.unwrap_or(false);
        options.sfn_delay_us =
            read("sfn", &self.sfn, Value::microseconds)?.map(|us| us.round() as u32);
        options.bts =
            read("bts", &self.bts, Value::switch)?.unwrap_or(options.sfn_delay_us.is_some());
        Ok(Core::new(settings, options)?)
    }

    /// The remultiplexer's mapping and the station's identity.
    pub fn remux(&self) -> Result<remux::Options> {
        let rules = |list: &Option<Value>| {
            list.iter().flat_map(Value::items).map(|rule| rule.parse()).collect::<Result<Vec<_>>>()
        };
        let mut options = remux::Options {
            services: rules(&self.services)?,
            pids: rules(&self.pids)?,
            ..Default::default()
        };
        for (key, value) in [
            ("network_name", &self.network_name),
            ("network_id", &self.network_id),
            ("channel", &self.channel),
            ("remote_key", &self.remote_key),
            ("area_code", &self.area_code),
        ] {
            value.iter().try_for_each(|value| options.network.set(key, &value.to_string()))?;
        }
        Ok(options)
    }

    /// Replaces the transmission parameters.
    pub fn set_profile(&mut self, profile: &Profile) {
        self.mode = Some(Value::Whole(profile.mode() as i64 + 1));
        (self.guard, self.partial) =
            (Some(profile.guard().to_string().into()), Some(profile.partial().into()));
        self.set_layers(profile.layers());
    }
}

fn read<T>(
    key: &str,
    value: &Option<Value>,
    convert: fn(&Value) -> Result<T>,
) -> Result<Option<T>> {
    value.as_ref().map(convert).transpose().map_err(|error| Error::Input(format!("{key}: {error}")))
}
