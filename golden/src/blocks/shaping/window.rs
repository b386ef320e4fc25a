//! The symbol window: a raised-cosine fade from each symbol into the next.
//!
//! Nearly all of OFDM's out-of-band power comes from the step between symbols. Removing the step
//! costs a few samples of guard interval and leaves the carriers untouched, where a filter sharp
//! enough for the mask would need hundreds of taps.

use crate::Stage;
use crate::qformat::{Word, round};
use crate::trig::QuarterWave;

/// Fraction bits in a weight.
pub const FRACTION_BITS: u32 = 16;

/// The new symbol's weight at each sample of a fade: sin²(π·(n + ½) / 2·length).
pub fn weights(length: usize) -> Vec<i32> {
    let wave = QuarterWave::new(4 * length, FRACTION_BITS - 1);
    (0..length).map(|n| (1 << (FRACTION_BITS - 1)) - wave.phasor(2 * n + 1).re).collect()
}

/// The window stage. The first symbol fades in from silence.
#[derive(Clone, Debug)]
pub struct Window {
    weights: Vec<i32>,
    /// How the previous symbol would have gone on.
    tail: Vec<Word>,
}

impl Window {
    /// A window that fades over `length` samples.
    pub fn new(length: usize) -> Self {
        Self { weights: weights(length), tail: vec![Word::default(); length] }
    }

    /// Appends one whole `symbol`, which starts with `guard` samples of guard interval.
    pub fn fade(&mut self, symbol: &[Word], guard: usize, output: &mut Vec<Word>) {
        let length = self.weights.len();
        output.extend((0..length).map(|n| {
            let weight = i64::from(self.weights[n]);
            let mix = |old: i32, new: i32| {
                old + round(i64::from(new - old) * weight, FRACTION_BITS) as i32
            };
            Word::new(mix(self.tail[n].re, symbol[n].re), mix(self.tail[n].im, symbol[n].im))
        }));
        output.extend_from_slice(&symbol[length..]);
        self.tail.copy_from_slice(&symbol[guard..guard + length]);
    }
}

/// Takes one whole symbol at a time, whose length tells its guard interval.
impl Stage for Window {
    type In = Word;
    type Out = Word;

    fn process(&mut self, symbol: &[Word], output: &mut Vec<Word>) {
        self.fade(symbol, symbol.len() - (1 << symbol.len().ilog2()), output);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_symbol_fades_from_the_cyclic_continuation_of_the_one_before() {
        let (mut window, mut output) = (Window::new(2), Vec::new());
        window.fade(&[9, 9, 1000, 1000, 9, 9].map(|re| Word::new(re, 0)), 2, &mut output);
        window.fade(&[Word::default(); 6], 2, &mut output);
        // 1000·cos²(π/8) and 1000·cos²(3π/8).
        assert_eq!(output[6..9], [854, 146, 0].map(|re| Word::new(re, 0)));
    }
}
