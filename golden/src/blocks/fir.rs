//! FIR filters and half-band interpolators. Products are summed exactly and rounded once.

use crate::Stage;
use crate::qformat::{Limiter, Word, widen};
use num_complex::Complex;

/// Bits in a coefficient, which is Q1.17.
pub const COEFFICIENT_BITS: u32 = 18;

/// A causal filter with real coefficients that starts from silence.
#[derive(Clone, Debug)]
pub struct Fir {
    coefficients: Vec<i32>,
    bits: u32,
    /// The inputs that the next output still needs, oldest first.
    history: Vec<Word>,
    limiter: Limiter,
}

impl Fir {
    /// A filter whose output saturates at `bits` bits. It needs at least one coefficient.
    pub fn new(coefficients: &[i32], bits: u32) -> Self {
        let history = vec![Word::default(); coefficients.len() - 1];
        Self { coefficients: coefficients.to_vec(), bits, history, limiter: Limiter::default() }
    }

    /// Outputs that have saturated so far.
    pub fn clipped(&self) -> u64 {
        self.limiter.clipped
    }

    /// Calls `emit` with each output and the inputs that made it, oldest first.
    fn filter(&mut self, input: &[Word], mut emit: impl FnMut(Word, &[Word])) {
        self.history.extend_from_slice(input);
        for window in self.history.windows(self.coefficients.len()) {
            let terms = window.iter().zip(self.coefficients.iter().rev());
            let sum: Complex<i64> = terms.map(|(&x, &c)| widen(x) * i64::from(c)).sum();
            emit(self.limiter.narrow(sum, COEFFICIENT_BITS - 1, self.bits), window);
        }
        self.history.drain(..input.len());
    }
}

impl Stage for Fir {
    type In = Word;
    type Out = Word;

    fn process(&mut self, input: &[Word], output: &mut Vec<Word>) {
        self.filter(input, |sample, _| output.push(sample));
    }
}

/// Doubles the sample rate: each input gives a filtered midpoint, then a delayed input unchanged.
#[derive(Clone, Debug)]
pub struct HalfBand(Fir);

impl HalfBand {
    /// `midpoint` is the filter's one non-trivial phase: symmetric, and of even length.
    pub fn new(midpoint: &[i32], bits: u32) -> Self {
        Self(Fir::new(midpoint, bits))
    }

    /// Outputs that have saturated so far.
    pub fn clipped(&self) -> u64 {
        self.0.clipped()
    }
}

impl Stage for HalfBand {
    type In = Word;
    type Out = Word;

    fn process(&mut self, input: &[Word], output: &mut Vec<Word>) {
        self.0
            .filter(input, |midpoint, window| output.extend([midpoint, window[window.len() / 2]]));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_impulse_gives_the_coefficients_in_order() {
        let impulse = [1 << 17, 0, 0, 0].map(|re| Word::new(re, 0));
        let response = Fir::new(&[5, -7, 11], 18).run(&impulse);
        assert_eq!(response, [5, -7, 11, 0].map(|re| Word::new(re, 0)));
    }

    #[test]
    fn linear_interpolation_puts_midpoints_between_the_inputs() {
        let output = HalfBand::new(&[1 << 16; 2], 18).run(&[10, 30].map(|im| Word::new(0, im)));
        assert_eq!(output, [5, 10, 20, 30].map(|im| Word::new(0, im)));
    }
}
