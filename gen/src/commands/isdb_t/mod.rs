//! The commands, and the parts of commands, that are ISDB-T's alone.

pub mod budget;
pub mod info;
pub mod remux;

use exciter_golden::isdb_t::Profile;
use exciter_testbench::config::Config;
use exciter_testbench::{Error, Result};

/// Reads `FRAME=PROFILE`, where the profile is a preset or a TOML file.
pub fn frame_and_profile(text: &str) -> Result<(u64, Profile)> {
    let parts = text
        .split_once('=')
        .and_then(|(frame, profile)| Some((frame.trim().parse::<u32>().ok()?, profile)));
    let (frame, profile) = parts
        .ok_or_else(|| Error::value(text, "FRAME=PROFILE, as in 3=next.toml").of_key("--switch"))?;
    Ok((
        frame.into(),
        Config::preset(profile).or_else(|_| Config::read(profile.as_ref()))?.profile()?,
    ))
}
