//! The inputs of a block on its own, which get the words that enter it in the model.

use super::feed::STIMULUS_WORDS;
use super::{Outcome, Session};
use crate::cosim::compare::Comparator;
use crate::cosim::design::Probed;
use crate::cosim::{Gap, GapKind};
use exciter_golden::tap::{Probe, Tap, Words};
use exciter_hdl::Core;
use std::collections::VecDeque;

/// The stimulus for a clock without a word, as in `harness/streams.h`.
const NO_WORD: u64 = u64::MAX;
/// A block has run empty after so many clocks without output. No stall is nearly as long.
const EMPTY_CLOCKS: u64 = 100_000;

/// The words of each input that the RTL has not had. A whole core has none: it takes packets.
pub(super) struct Inlets {
    queues: Vec<(Tap, VecDeque<u64>)>,
    /// The model has made its last words, so that the RTL runs empty.
    pub closed: bool,
}

impl Inlets {
    pub fn new(core: &Core) -> Self {
        let inlets = if core.options().block.is_some() { core.inlets() } else { Vec::new() };
        let queues = inlets.iter().map(|inlet| (inlet.stage.tap, VecDeque::new())).collect();
        Self { queues, closed: false }
    }

    pub fn is_empty(&self) -> bool {
        self.queues.is_empty()
    }

    pub fn has(&self, tap: Tap) -> bool {
        self.queues.iter().any(|(own, _)| *own == tap)
    }
}

/// Hands the model's words to the inputs and to the comparison. An input stage is in both.
pub(super) struct Tee<'a>(pub &'a mut Inlets, pub &'a mut Comparator);

impl Probe for Tee<'_> {
    fn record(&mut self, tap: Tap, words: &mut dyn Words) {
        let Self(inlets, comparator) = self;
        let Some((_, queue)) = inlets.queues.iter_mut().find(|(own, _)| *own == tap) else {
            return comparator.record(tap, words);
        };
        let before = queue.len();
        Words::append_to(words, queue);
        comparator.record(tap, &mut queue.range(before..).copied());
    }

    fn restart(&mut self, layer: usize) {
        self.1.restart(layer);
    }
}

impl Session<'_> {
    /// The next words of an input. The model moves ahead until it has some.
    pub(super) fn inlet_words(&mut self, input: usize) -> Vec<u64> {
        while self.inlets.queues[input].1.is_empty() {
            if self.inlets.closed {
                return vec![NO_WORD; STIMULUS_WORDS];
            }
            self.step_model();
        }
        let (_, queue) = &mut self.inlets.queues[input];
        queue.drain(..queue.len().min(STIMULUS_WORDS)).collect()
    }

    /// Saturations are counted once the block has run empty, since only then has it done the model's work.
    pub(super) fn counts_clips(&self) -> bool {
        let bench = &self.options.bench;
        let is_exact = !bench.is_inexact() && !bench.any_fill;
        is_exact && self.design.taps.iter().any(|tap| matches!(tap, Probed::Clips(_)))
    }

    pub(super) fn is_draining(&self) -> bool {
        self.inlets.closed && self.clock - self.last_output < EMPTY_CLOCKS
    }

    fn holds_words_back(&self) -> bool {
        self.rtl_words < self.comparator.model_words()
    }

    pub(super) fn check_clips(&self) -> Outcome {
        let expected = self.model.clipped();
        if !self.counts_clips() || self.holds_words_back() || self.rtl_clips == expected {
            return Ok(());
        }
        let message = format!("it marked {} saturations; the model has {expected}", self.rtl_clips);
        Err(self.fault("clipped", message))
    }

    pub(super) fn uncounted_clips(&self) -> Option<Gap> {
        let message =
            "the block keeps its last words until more come, so its saturations cannot be counted";
        (self.counts_clips() && self.holds_words_back())
            .then(|| Gap::new(GapKind::NotReached, "clipped", message))
    }
}
