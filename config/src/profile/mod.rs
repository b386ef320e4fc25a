//! Profiles as files and flags: settings that may each be missing, until they make a core.
//!
//! ```
//! use exciter_config::Config;
//!
//! let mut config = Config::parse("standard = 'dvb-c'\nmodulation = '64-QAM'")?;
//! config.set("oversample", "4")?;
//! assert_eq!(config.core()?.settings().sample_rate_hz(), 27.6e6);
//! # Ok::<(), exciter_config::Error>(())
//! ```

mod check;
mod file;
mod standards;
#[cfg(feature = "receiver")]
mod tuning;
mod value;

pub use value::Value;

use crate::isdb_t::remux;
use crate::{Error, Result};
use exciter_golden::isdb_t::{self, Layer, Profile};
use exciter_golden::shaping::ShapingOptions;
use exciter_golden::{Key, Settings, Standard, Transmission, parse_choice};
use exciter_hdl::{Core, CoreOptions};
use std::collections::BTreeMap;

/// The version of the configuration format that this release writes.
pub const VERSION: u32 = 1;

/// The keys before and after a standard's own in a file, and those of the station.
const HEAD_KEYS: [&str; 2] = ["version", "standard"];
const COMMON_KEYS: [&str; 17] = [
    "mask",
    "oversample",
    "gain",
    "crest",
    "shift",
    "real",
    "invert",
    "dac_bits",
    "name",
    "runtime",
    "memory_kbit",
    "live",
    "external_memory",
    "bts",
    "sfn",
    "services",
    "pids",
];
const STATION_KEYS: [&str; 5] =
    ["network_name", "network_id", "channel", "remote_key", "area_code"];

/// The keys of all standards' profiles, each with its standard.
pub fn profile_keys() -> impl Iterator<Item = (Standard, Key)> {
    Standard::ALL
        .into_iter()
        .flat_map(|standard| standard.keys().into_iter().map(move |key| (standard, key)))
}

fn all_keys() -> impl Iterator<Item = &'static str> {
    HEAD_KEYS
        .into_iter()
        .chain(profile_keys().map(|(_, key)| key.name))
        .chain(COMMON_KEYS)
        .chain(STATION_KEYS)
}

/// Settings by the names of their flags, with `_` for `-`.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Config(BTreeMap<&'static str, Value>);

impl Config {
    /// A named profile.
    pub fn preset(name: &str) -> Result<Self> {
        parse_choice(name, &["brazil"], "preset", "")?;
        Ok(Self::of(&Core::new(isdb_t::Settings::new(Profile::brazil()), CoreOptions::default())?))
    }

    /// Sets the setting called `key`.
    pub fn set(&mut self, key: &str, value: impl Into<Value>) -> Result<()> {
        let known = all_keys()
            .find(|&known| known == key)
            .ok_or_else(|| Error::Input(file::unknown_key(key)))?;
        self.0.insert(known, value.into());
        Ok(())
    }

    /// The setting called `key`, if it is given.
    pub fn get(&self, key: &str) -> Option<&Value> {
        self.0.get(key)
    }

    /// Takes the setting called `key` out.
    pub fn take(&mut self, key: &str) -> Option<Value> {
        self.0.remove(key)
    }

    /// Replaces the layers.
    pub fn set_layers(&mut self, layers: &[Layer]) {
        self.0.insert(
            "layer",
            layers.iter().map(Layer::to_string).collect::<Vec<_>>().join(",").into(),
        );
    }

    /// Replaces the transmission parameters of ISDB-T.
    pub fn set_profile(&mut self, profile: &Profile) {
        self.set_keys(isdb_t::Settings::new(profile.clone()).keys());
    }

    fn set_keys(&mut self, keys: Vec<(&'static str, String)>) {
        let typed = |text: String| {
            text.parse()
                .map(Value::Whole)
                .or(text.parse().map(Value::Switch))
                .unwrap_or(text.into())
        };
        self.0.extend(keys.into_iter().map(|(key, text)| (key, typed(text))));
    }

    /// The settings of `core`, without those left at their defaults.
    pub fn of(core: &Core) -> Self {
        let (settings, options) = (core.settings(), core.options());
        let shaping = settings.shaping().options();
        let (whole, on) =
            (|value: u32| Value::Whole(value.into()), |on: bool| on.then_some(Value::Switch(true)));
        let decibels = |centibels: i32| Value::Real(f64::from(centibels) / 100.0);
        let values = [
            ("version", Some(whole(VERSION))),
            ("standard", Some(settings.standard().to_string().into())),
            ("mask", shaping.mask.map(|mask| mask.to_string().into())),
            ("oversample", shaping.oversample.map(whole)),
            ("gain", (shaping.gain_centibels != 0).then(|| decibels(shaping.gain_centibels))),
            ("crest", shaping.crest_centibels.map(decibels)),
            ("shift", (shaping.shift_hz != 0).then_some(Value::Whole(shaping.shift_hz))),
            ("real", on(shaping.real)),
            ("invert", on(shaping.invert)),
            ("dac_bits", shaping.dac_bits.map(whole)),
            (
                "name",
                (options.name != CoreOptions::default().name).then(|| options.name.as_str().into()),
            ),
            ("runtime", on(options.runtime)),
            ("memory_kbit", options.memory_kbit.map(|kbit| whole(kbit as u32))),
            ("live", on(options.live)),
            ("external_memory", on(options.external_memory)),
            ("bts", on(options.bts)),
            ("sfn", options.sfn_delay_us.map(|us| format!("{us}us").into())),
        ];
        let mut config =
            Self(values.into_iter().filter_map(|(key, value)| Some((key, value?))).collect());
        config.set_keys(settings.keys());
        config
    }

    /// The standard; ISDB-T unless another is given.
    pub fn standard(&self) -> Result<Standard> {
        let name = self.get("standard").map(Value::to_string);
        let name = name.filter(|name| parse_choice(name, &["isdb-tb"], "", "").is_err());
        Ok(name.map_or(Ok(Standard::IsdbT), |name| name.parse())?)
    }

    /// Whether a standard other than ISDB-T, or any part of ISDB-T's parameters, is given.
    pub fn has_profile(&self) -> bool {
        !matches!(self.standard(), Ok(Standard::IsdbT))
            || ["mode", "guard", "layer"].iter().any(|key| self.0.contains_key(key))
    }

    /// The keys of the profile that are given, as texts.
    pub(crate) fn given_keys(&self) -> Vec<(&'static str, String)> {
        let given =
            self.0.iter().filter(|(name, _)| profile_keys().any(|(_, key)| key.name == **name));
        given.map(|(&name, value)| (name, value.to_string())).collect()
    }

    /// Everything that decides the samples.
    pub fn settings(&self) -> Result<Settings> {
        file::check_version(self.get("version"))?;
        Ok(Settings::new(self.standard()?, &self.given_keys(), self.shaping()?)?)
    }

    /// The transmission parameters, which must be ISDB-T's.
    pub fn profile(&self) -> Result<Profile> {
        match self.standard()? {
            Standard::IsdbT => {
                Ok(self.settings()?.isdb_t().expect("it was asked for").profile.clone())
            }
            other => {
                Err(Error::Input(format!("this needs an isdb-t profile, and not one of {other}")))
            }
        }
    }

    fn read_as<T>(&self, key: &str, convert: fn(&Value) -> Result<T>) -> Result<Option<T>> {
        self.get(key)
            .map(convert)
            .transpose()
            .map_err(|error| Error::Input(format!("{key}: {error}")))
    }

    fn is_on(&self, key: &str) -> Result<bool> {
        Ok(self.read_as(key, Value::switch)?.unwrap_or(false))
    }

    /// The shaping settings, not yet checked against each other.
    pub fn shaping(&self) -> Result<ShapingOptions> {
        let mut shaping = ShapingOptions::default();
        let mask = self
            .get("mask")
            .map(Value::to_string)
            .filter(|mask| !mask.eq_ignore_ascii_case("none"));
        shaping.mask = mask.map(|mask| mask.parse()).transpose()?;
        shaping.oversample = self.read_as("oversample", Value::whole)?;
        shaping.gain_centibels = self.read_as("gain", Value::centibels)?.unwrap_or(0);
        shaping.crest_centibels = self.read_as("crest", Value::centibels)?;
        shaping.shift_hz = self.read_as("shift", Value::whole_hertz)?.unwrap_or(0);
        (shaping.real, shaping.invert) = (self.is_on("real")?, self.is_on("invert")?);
        shaping.dac_bits = self.read_as("dac_bits", Value::whole)?;
        Ok(shaping)
    }

    /// Checks everything, and gives the core.
    pub fn core(&self) -> Result<Core> {
        let (settings, mut options) = (self.settings()?, CoreOptions::default());
        options.name = self.get("name").map_or(options.name, Value::to_string);
        options.memory_kbit =
            self.read_as("memory_kbit", Value::whole::<u32>)?.map(|kbit| kbit as usize);
        (options.runtime, options.live, options.external_memory) =
            (self.is_on("runtime")?, self.is_on("live")?, self.is_on("external_memory")?);
        options.sfn_delay_us = self.read_as("sfn", Value::delay_us)?;
        self.remux()?;
        options.bts = self.read_as("bts", Value::switch)?.unwrap_or(options.sfn_delay_us.is_some());
        Ok(Core::new(settings, options)?)
    }

    /// The remultiplexer's mapping and the station's identity.
    pub fn remux(&self) -> Result<remux::Options> {
        let rules = |key| {
            self.get(key)
                .into_iter()
                .flat_map(Value::items)
                .map(|rule| rule.parse())
                .collect::<Result<Vec<_>>>()
        };
        let mut options = remux::Options {
            services: rules("services")?,
            pids: rules("pids")?,
            ..Default::default()
        };
        for key in STATION_KEYS {
            self.get(key)
                .into_iter()
                .try_for_each(|value| options.network.set(key, &value.to_string()))?;
        }
        Ok(options)
    }
}
