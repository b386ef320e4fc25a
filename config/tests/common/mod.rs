//! Profiles for the tests of this crate and of those above it.

#![allow(dead_code, unused_imports, reason = "each test program uses its own share")]

pub mod profiles;
pub mod systems;

use exciter_config::Config;
use exciter_golden::isdb_t::Layer;
use exciter_hdl::Core;

pub const BRAZIL: &str = "3 1/16 partial 1:qpsk:2/3:4 12:64qam:3/4:2";

/// Settings from a standard's name or ISDB-T's `MODE GUARD`, then layers, switches and `key=value` words.
pub fn config(text: &str) -> Config {
    let (mut config, mut layers, mut words) =
        (Config::default(), Vec::<Layer>::new(), text.split(' '));
    let leading: &[&str] =
        if text.starts_with(char::is_numeric) { &["mode", "guard"] } else { &["standard"] };
    for (key, value) in leading.iter().zip(words.by_ref()) {
        config.set(key, value).unwrap();
    }
    for word in words {
        match word.split_once('=') {
            Some((key, value)) => config.set(key, value).unwrap(),
            None if word.contains(':') => layers.push(word.parse().unwrap()),
            None => config.set(word, true).unwrap(),
        }
    }
    if !layers.is_empty() {
        config.set_layers(&layers);
    }
    config
}

pub fn core(text: &str) -> Core {
    config(text).core().unwrap_or_else(|error| panic!("{text}: {error}"))
}
