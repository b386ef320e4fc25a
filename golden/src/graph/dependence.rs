//! Which words depend on what the delay lines held at reset.
//!
//! The graph runs on marks in place of data: packets are zeros, and a delay line's fill is ones. A block
//! that only moves bits runs as it is. One that mixes them has a model that spreads the marks.

use super::block::Start;
use super::{Batch, Graph, Inputs, Model, Modulator, Pipeline};
use crate::ofdm::LABEL_BITS;
use crate::qformat::Word;
use crate::tap::{Tap, Words};
use crate::{Modulate, Settings};

/// A marked sample. It is large enough for the smallest weight of a fade to leave something of it.
pub(crate) const MARKED: Word = Word::new(1 << 14, 0);

/// What a block does with marks.
#[derive(Clone)]
pub(super) struct Marks {
    /// The model of a delay line that starts without marks.
    pub unfilled: Option<Start>,
    /// The model that spreads them, if that is not its own.
    pub model: Option<Start>,
    /// Reads one of its bytes or labels.
    pub is_marked: fn(u8) -> bool,
}

impl Default for Marks {
    fn default() -> Self {
        Self { unfilled: None, model: None, is_marked: |word| word != 0 }
    }
}

impl Graph {
    /// A model whose probe gets, for each block, as many words as [`modulator`](Self::modulator)'s: 1 where
    /// the word depends on a delay line's first contents, and else 0. The packets do not matter, and
    /// the words of the views mean nothing.
    pub fn fill_dependence(&self, settings: &Settings) -> Box<dyn Modulate> {
        let pipeline = Pipeline::of(self, self.last().stage.tap, &|node| {
            let Marks { unfilled, model, is_marked } = &node.marks;
            let tap = node.stage.tap;
            // A run is given its input, so the delay lines before it mark nothing.
            let outside = unfilled.as_ref().filter(|_| !self.has(tap));
            let mut model = outside.or(model.as_ref()).unwrap_or(&node.start)();
            if !self.follows_fill(tap) {
                model = Box::new(Unmarked(model));
            }
            (Box::new(Marking { model, is_marked: *is_marked, tap }), None)
        });
        Box::new(Modulator::running(settings.clone(), pipeline))
    }

    fn follows_fill(&self, tap: Tap) -> bool {
        let node = self.node(tap);
        node.marks.unfilled.is_some()
            || node.stage.inputs.iter().any(|&input| self.follows_fill(input))
    }
}

/// Shows the probe a block's marks.
#[derive(Clone)]
struct Marking {
    model: Box<dyn Model>,
    is_marked: fn(u8) -> bool,
    tap: Tap,
}

impl Model for Marking {
    fn step(&mut self, inputs: &mut Inputs, output: &mut Batch) {
        self.model.step(inputs, output);
        for sample in &mut output.samples {
            *sample = if *sample == Word::default() { Word::default() } else { MARKED };
        }
        let marks: &mut dyn Words = if !output.samples.is_empty() {
            &mut output.samples.iter().map(|&sample| u64::from(sample == MARKED))
        } else if !output.placed.is_empty() {
            &mut output
                .placed
                .iter()
                .map(|&word| u64::from((self.is_marked)((word % (1 << LABEL_BITS)) as u8)))
        } else {
            &mut output.bytes.iter().map(|&word| u64::from((self.is_marked)(word)))
        };
        inputs.probe.record(self.tap, marks);
    }
}

/// A block that no delay line comes before.
#[derive(Clone)]
struct Unmarked(Box<dyn Model>);

impl Model for Unmarked {
    fn step(&mut self, inputs: &mut Inputs, output: &mut Batch) {
        self.0.step(inputs, output);
        output.bytes.fill(0);
        output.samples.fill(Word::default());
    }
}

/// The marks of a block whose every word depends on one word of its input.
#[derive(Clone)]
pub(crate) struct WordForWord;

impl Model for WordForWord {
    fn step(&mut self, inputs: &mut Inputs, output: &mut Batch) {
        inputs.pull(output);
    }
}
