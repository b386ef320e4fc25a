//! Judges words that need not equal the model's: inexact samples, and words of the start-up fill.

use crate::deviation::Deviation;
use exciter_golden::qformat::unpack;
use exciter_golden::tap::Format;
use num_complex::Complex64;
use std::collections::VecDeque;

/// How a design's last stage lays out its samples.
#[derive(Clone, Copy, Debug)]
pub(super) struct Lanes {
    /// Bits to an axis.
    pub bits: u32,
    /// Which of `tuser` and `tlast` it has, as their bits above the sample.
    pub marks: u64,
}

impl Lanes {
    /// The model's own layout of `format`, if that holds samples.
    pub fn of(format: Format) -> Option<Self> {
        match format {
            Format::Complex(bits) => Some(Self { bits, marks: 0 }),
            Format::Port(bits) => Some(Self { bits, marks: 0b11 }),
            _ => None,
        }
    }

    fn value(self, word: u64) -> Complex64 {
        let sample = unpack(word, self.bits);
        Complex64::new(sample.re.into(), sample.im.into())
    }
}

/// What is done with a stage's samples.
pub(super) struct Samples {
    pub model: Lanes,
    pub design: Lanes,
    /// The model's LSB in one of the design's, with the design's gain taken out.
    pub scale: f64,
    /// Bits below the model's LSB: a DAC word stands at the top of its lane.
    pub spare_bits: u32,
    pub tolerance: f64,
    pub deviation: Deviation,
}

impl Samples {
    /// A word of the design, as the model would write it.
    pub fn show(&self, actual: u64) -> String {
        let value = self.design.value(actual) * self.scale;
        let marks = actual >> (2 * self.design.bits);
        let shown = |bit: u64, name| match self.design.marks >> bit & 1 {
            0 => String::new(),
            _ => format!(" {name}={}", marks >> bit & 1),
        };
        let [i, q] = [value.re, value.im].map(|axis| (axis * 1e3).round() / 1e3);
        format!("I={i} Q={q}{}{}", shown(0, "tuser"), shown(1, "tlast"))
    }

    fn accept(&mut self, expected: u64, actual: u64) -> bool {
        let lsb = f64::from(1 << self.spare_bits);
        let ours = self.model.value(expected) / lsb;
        let theirs = self.design.value(actual) * self.scale / lsb;
        let wrong_marks = expected >> (2 * self.model.bits) ^ actual >> (2 * self.design.bits);
        self.deviation.add(ours, theirs) <= self.tolerance && wrong_marks & self.design.marks == 0
    }
}

/// The verdict on each word of one stage.
#[derive(Default)]
pub(super) struct Judge {
    pub samples: Option<Samples>,
    /// For each word that the model is ahead by, 1 if it depends on the fill; none unless those are left out.
    pub marks: Option<VecDeque<u64>>,
    /// A word has been wrong, and the run goes on.
    pub runs_on: bool,
    pub left_out: u64,
    pub wrong: u64,
}

impl Judge {
    /// Whether equal words need no look.
    pub fn is_exact(&self) -> bool {
        self.samples.is_none() && self.marks.is_none() && !self.runs_on
    }

    /// Takes the next pair of words, and says whether it passes. Once the run goes on, all do.
    pub fn accept(&mut self, expected: u64, actual: u64) -> bool {
        if self.marks.as_mut().and_then(VecDeque::pop_front) == Some(1) {
            self.left_out += 1;
            return true;
        }
        let right = match &mut self.samples {
            Some(samples) => samples.accept(expected, actual),
            None => expected == actual,
        };
        self.wrong += u64::from(!right);
        right || self.runs_on
    }
}
