//! Finds the band and the symbols in a signal, and turns each symbol into its carriers.

use super::layout::Shape;
use super::spectrum::{Analyzer, RESOLUTION_HZ};
use crate::SignalError;
use crate::fft::{self, Transform};
use exciter_golden::Settings;
use exciter_golden::guard::Guard;
use num_complex::Complex64;
use rustfft::{Fft, Length};
use std::f64::consts::TAU;

/// The modulator's shifts are multiples of the IFFT rate over this.
const SHIFT_STEPS: f64 = 1024.0;

/// The guard interval's correlation, out of 1, below which there is no OFDM signal.
const LEAST_CORRELATION: f64 = 0.3;

/// Where the signal lies in the file's spectrum.
pub(super) struct Band {
    oversample: usize,
    shift_steps: f64,
    /// The IFFT rate.
    base_hz: f64,
    /// The file has no Q.
    pub real: bool,
}

impl Band {
    /// `like` is any unshaped signal of the standard and its bandwidth; `name` goes into messages.
    pub fn find(
        samples: &[Complex64],
        like: &Settings,
        oversample: Option<usize>,
        name: String,
    ) -> Result<Self, SignalError> {
        let base_hz = like.sample_rate_hz();
        let real = samples.iter().all(|sample| sample.im == 0.0);
        let mut analyzer = Analyzer::new(8.0 * base_hz / RESOLUTION_HZ);
        analyzer.add(samples);
        let power: Vec<(f64, f64)> =
            analyzer.power().filter(|&(frequency, _)| !real || frequency >= 0.0).collect();
        // Weighted by itself, the mean power is that inside the band, however narrow the band is.
        let level = power.iter().map(|(_, power)| power * power).sum::<f64>()
            / power.iter().map(|(_, power)| power).sum::<f64>();
        let inside: Vec<f64> = power
            .iter()
            .filter(|(_, power)| *power > level / 3.0)
            .map(|&(frequency, _)| frequency)
            .collect();
        let Some((&low, &high)) = inside.first().zip(inside.last()) else {
            return Err(SignalError::Silent { name, samples: samples.len() });
        };

        let found = like.bandwidth_hz() / base_hz / (high - low);
        let factor =
            [1, 2, 4, 8].into_iter().find(|&factor| (found / factor as f64 - 1.0).abs() < 0.1);
        let oversample = match (factor, oversample) {
            (Some(found), Some(given)) if found != given => {
                return Err(SignalError::Oversampling { name, found, given });
            }
            _ => factor.or(oversample).ok_or(SignalError::NoBand {
                name,
                standard: like.standard(),
                bandwidth_hz: like.bandwidth_hz(),
                base_hz,
            })?,
        };
        let shift_steps =
            factor.map_or(0.0, |_| ((low + high) / 2.0 * oversample as f64 * SHIFT_STEPS).round());
        Ok(Self { oversample, shift_steps, base_hz, real })
    }

    pub fn sample_rate(&self) -> f64 {
        self.oversample as f64 * self.base_hz
    }

    pub fn centre_hz(&self) -> f64 {
        self.shift_steps * self.base_hz / SHIFT_STEPS + 0.0
    }
}

pub(super) struct Demodulator {
    pub timing: (Shape, Guard),
    fft: Transform,
    symbol_samples: usize,
    /// One period of the oscillator that brings the band to DC.
    oscillator: Vec<Complex64>,
    position: usize,
    pending: Vec<Complex64>,
    /// Where in `pending` the next FFT starts.
    start: usize,
}

impl Demodulator {
    /// Tries every mode and guard interval for the one whose guard intervals repeat best.
    pub fn find(samples: &[Complex64], band: &Band, shapes: &[Shape]) -> Option<Self> {
        let power = samples.iter().map(Complex64::norm_sqr).sum::<f64>() / samples.len() as f64;
        let candidates = shapes.iter().flat_map(|&mode| Guard::ALL.map(|guard| (mode, guard)));
        let correlate = |(mode, guard): (Shape, Guard)| {
            let (size, length) =
                (mode.size * band.oversample, guard.samples(mode.size) * band.oversample);
            let symbols = samples.len().checked_sub(size)? / (size + length);
            let mut folded = vec![Complex64::ZERO; size + length];
            let lates = samples[size..].chunks_exact(folded.len());
            for (early, late) in samples.chunks_exact(folded.len()).zip(lates) {
                for (sum, (early, late)) in folded.iter_mut().zip(early.iter().zip(late)) {
                    *sum += early * late.conj();
                }
            }
            let sliding =
                (0..folded.len()).scan(folded[..length].iter().sum::<Complex64>(), |sum, start| {
                    let strength = sum.norm();
                    *sum += folded[(start + length) % folded.len()] - folded[start];
                    Some((strength / (symbols * length) as f64 / power, start))
                });
            let (strength, start) = sliding.max_by(|a, b| a.0.total_cmp(&b.0))?;
            // The middle of the guard interval is furthest from both the window and the filters' tails.
            (strength > LEAST_CORRELATION).then_some((
                strength,
                (mode, guard),
                (start + length / 2) % (size + length),
                size,
                length,
            ))
        };
        let (_, timing, start, size, length) =
            candidates.filter_map(correlate).max_by(|a, b| a.0.total_cmp(&b.0))?;
        let period = SHIFT_STEPS * band.oversample as f64;
        let oscillator = (0..period as u32)
            .map(|n| Complex64::cis(-TAU * band.shift_steps * f64::from(n) / period))
            .collect();
        let fft = fft::forward(size);
        Some(Self {
            timing,
            fft,
            symbol_samples: size + length,
            oscillator,
            position: 0,
            pending: Vec::new(),
            start,
        })
    }

    /// Calls `symbol` with the carriers, from the lowest up, of each symbol that `samples` completes.
    pub fn add(&mut self, samples: &[Complex64], symbol: &mut dyn FnMut(Vec<Complex64>)) {
        let oscillator = self.oscillator.iter().cycle().skip(self.position);
        self.pending.extend(samples.iter().zip(oscillator).map(|(sample, phasor)| sample * phasor));
        self.position = (self.position + samples.len()) % self.oscillator.len();
        let (size, carriers) = (self.fft.len(), self.timing.0.carriers);
        while let Some(window) = self.pending.get(self.start..self.start + size) {
            let mut bins = window.to_vec();
            self.fft.process(&mut bins);
            symbol([&bins[size - carriers / 2..], &bins[..carriers - carriers / 2]].concat());
            self.start += self.symbol_samples;
        }
        let used = self.start.min(self.pending.len());
        self.pending.drain(..used);
        self.start -= used;
    }
}
