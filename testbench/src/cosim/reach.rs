//! Which of a stage's words come from packets, and which are still the delay lines' first contents.
//!
//! It is measured: the model runs on two sets of packets, until each stage first differs.

use super::design::Design;
use crate::inputs::Inputs;
use crate::{CosimError, Result};
use exciter_golden::tap::{StageInfo, Tap};
use exciter_golden::{Modulate, Settings};

struct Track {
    tap: Tap,
    /// The words that were the same in both runs, from the first on.
    fill: u64,
    differs: bool,
    /// Each run's words of the current block.
    words: [Vec<u64>; 2],
}

pub(super) struct Reach {
    pub settings: Settings,
    runs: [(Box<dyn Modulate>, Inputs); 2],
    tracks: Vec<Track>,
}

impl Reach {
    /// Follows the stages that `design` shows, through a `model` for each of two seeds.
    pub fn new(design: &Design, model: impl Fn(u64) -> Box<dyn Modulate>) -> Self {
        let runs = [1, 2].map(|seed| (model(seed), Inputs::test(seed)));
        let track = |stage: &StageInfo| Track {
            tap: stage.tap,
            fill: 0,
            differs: false,
            words: Default::default(),
        };
        Self { settings: runs[0].0.settings(), runs, tracks: design.stages().map(track).collect() }
    }

    fn blocks(&self) -> u64 {
        self.runs[0].0.blocks()
    }

    fn step(&mut self) {
        for (n, (model, packets)) in self.runs.iter_mut().enumerate() {
            model.next_block(packets, &mut |tap: Tap, words: &mut dyn Iterator<Item = u64>| {
                let open = |track: &&mut Track| track.tap == tap && !track.differs;
                if let Some(track) = self.tracks.iter_mut().find(open) {
                    track.words[n].extend(words);
                }
            });
        }
        for track in self.tracks.iter_mut().filter(|track| !track.differs) {
            let [first, second] = &track.words;
            let same = first.iter().zip(second).take_while(|(a, b)| a == b).count();
            track.fill += same as u64;
            track.differs = same < first.len();
            track.words.iter_mut().for_each(Vec::clear);
        }
    }

    /// Refuses a run of `frames` in which no compared word would depend on a packet. `full` is the
    /// length of a run that leaves nothing out.
    pub fn refuse_fill_alone(&mut self, frames: u64, full: u64) -> Result<()> {
        let frame = self.settings.blocks_per_frame();
        while !self.tracks.iter().any(|track| track.differs) && self.blocks() < full * frame {
            self.step();
        }
        let needed = self.blocks().div_ceil(frame);
        if frames >= needed {
            return Ok(());
        }
        Err(CosimError::OnlyFill { frames, needed, full }.into())
    }

    /// How many of the first `words` of `tap` come after its fill. They are from a run of `blocks`.
    pub fn packet_words(&mut self, tap: Tap, words: u64, blocks: u64) -> u64 {
        let Some(n) = self.tracks.iter().position(|track| track.tap == tap) else { return 0 };
        while !self.tracks[n].differs && self.tracks[n].fill < words && self.blocks() < blocks {
            self.step();
        }
        if self.tracks[n].differs { words.saturating_sub(self.tracks[n].fill) } else { 0 }
    }
}
