//! What a run left unchecked.

use exciter_golden::{Period, Settings};
use serde::Serialize;
use std::fmt;

/// Something that a run did not check.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Gap {
    /// Why not.
    pub kind: GapKind,
    /// The stage, or else what was left out.
    pub name: String,
    /// The reason in words.
    pub message: String,
}

/// Why something was not checked.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum GapKind {
    /// The design does not show the stage.
    NotTapped,
    /// Only the output was to be compared. A strict run accepts this.
    OutputOnly,
    /// No packet reached the stage's compared words.
    NotReached,
    /// The run ended within the standard's longest sequence.
    Period,
    /// The run ended before the longest delay line had given back what went into it.
    Delay,
    /// The run ended before all its steps were done.
    Steps,
    /// A suite's folder has Verilog and no manifest.
    NoManifest,
    /// A suite's shard has no case.
    NoCase,
}

/// The frames of a run that leaves nothing out, and sees its longest sequence start again.
pub(super) fn full_frames(settings: &Settings) -> u64 {
    settings.settling_frames().max(settings.period().frames) + 1
}

impl Gap {
    pub(super) fn new(kind: GapKind, name: impl Into<String>, message: impl Into<String>) -> Self {
        Self { kind, name: name.into(), message: message.into() }
    }

    /// A stage whose `net` the design lacks, or with none, one that was not to be compared.
    pub(super) fn not_tapped(stage: String, net: Option<String>) -> Self {
        match net {
            Some(net) => {
                Self::new(GapKind::NotTapped, stage, format!("the top module has no `{net}`"))
            }
            None => Self::new(GapKind::OutputOnly, stage, "only the output is compared"),
        }
    }

    pub(super) fn not_reached(stage: &str, words: u64) -> Self {
        let message = match words {
            0 => "it passed no word".into(),
            _ => format!("its {words} words were start-up fill, and none came from a packet"),
        };
        Self::new(GapKind::NotReached, stage, message)
    }

    pub(super) fn steps(left: usize) -> Self {
        Self::new(
            GapKind::Steps,
            "switch",
            format!("the run ended with {left} step(s) still to do"),
        )
    }

    /// What a run of `frames` is too short for, if it has had `settings` from frame `since` on.
    pub(super) fn of_length(
        settings: &Settings,
        frames: u64,
        since: u64,
    ) -> impl Iterator<Item = Self> {
        let Period { name, frames: period, .. } = settings.period();
        let cycle = (frames < period).then(|| {
            let message = format!("the run covered {frames} of the {period} frames of a {name}");
            Self::new(GapKind::Period, "period", message)
        });
        let needed = since + settings.settling_frames() + 1;
        let delay = (frames < needed).then(|| {
            let message = format!("the run lasted {frames} frame(s), and reading the longest delay line takes {needed}");
            Self::new(GapKind::Delay, "delay_lines", message)
        });
        cycle.into_iter().chain(delay)
    }

    /// Whether a strict run fails on it.
    pub fn fails_strict_run(&self) -> bool {
        self.kind != GapKind::OutputOnly
    }
}

impl fmt::Display for Gap {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", self.name, self.message)
    }
}
