//! The commands, and the parts of commands, that are ISDB-T's alone.

pub mod budget;
pub mod info;
pub mod remux;

use exciter_golden::isdb_t::{Profile, Switch};
use exciter_testbench::config::Config;
use exciter_testbench::cosim::{Action, Step};
use exciter_testbench::{Error, Result};

/// Reads `FRAME=PROFILE`, where the profile is a preset or a TOML file.
fn frame_and_profile(text: &str) -> Result<(u64, Profile)> {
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

/// The step of a co-simulation that `FRAME=PROFILE` asks for.
pub fn switch_step(text: &str, announced: bool) -> Result<Step> {
    let (frame, profile) = frame_and_profile(text)?;
    let switch = if announced { Switch::Announced } else { Switch::NextFrame };
    Ok(Step { frame, action: Action::switch_to(&profile, switch) })
}
