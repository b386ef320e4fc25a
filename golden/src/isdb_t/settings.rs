//! What a modulator is built with, and what can change while it runs.

use super::Profile;
use super::tmcc::{self, Information, NO_COUNTDOWN};
use crate::fft::WordLengths;
use crate::shaping::Shaping;

/// Everything that decides the output samples.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Settings {
    /// The transmission parameters.
    pub profile: Profile,
    /// The IFFT's word lengths.
    pub words: WordLengths,
    /// What follows the guard interval.
    pub shaping: Shaping,
}

impl Settings {
    /// An unshaped modulator with the default word lengths.
    pub fn new(profile: Profile) -> Self {
        Self { profile, words: WordLengths::default(), shaping: Shaping::default() }
    }
}

impl std::fmt::Display for Settings {
    /// The settings as command-line flags, without those left at their defaults.
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "--standard isdb-t {}{}", self.profile, self.shaping)?;
        if self.words != WordLengths::default() {
            write!(
                f,
                " --ifft-bits {} --twiddle-bits {}",
                self.words.data(),
                self.words.twiddle()
            )?;
        }
        Ok(())
    }
}

/// How a change of profile takes effect.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Switch {
    /// At the start of the next frame.
    NextFrame,
    /// After TMCC has counted down for 15 frames (6.16.6.3).
    Announced,
}

/// The settings of one frame.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Control {
    /// The profile in use.
    pub profile: Profile,
    /// TMCC's switching indicator.
    pub countdown: u8,
    /// TMCC's emergency-alarm flag.
    pub alarm: bool,
    /// TMCC's next [`configuration`](tmcc::configuration).
    pub next: u64,
}

impl Control {
    /// No switch pending and no alarm.
    pub fn steady(profile: &Profile) -> Self {
        Self {
            profile: profile.clone(),
            countdown: NO_COUNTDOWN,
            alarm: false,
            next: tmcc::configuration(profile),
        }
    }

    /// What TMCC carries.
    pub fn information(&self) -> Information {
        Information {
            countdown: self.countdown,
            alarm: self.alarm,
            current: tmcc::configuration(&self.profile),
            next: self.next,
        }
    }
}
