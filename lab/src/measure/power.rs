//! Level, peak-to-average power ratio and its distribution.

use super::decibels;
use num_complex::Complex64;
use serde::Serialize;

/// The histogram's index is the top of a power's floating-point bits: 0.017 dB to a bin or finer.
const DROPPED_BITS: u32 = 15;

/// The power statistics of a signal.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Power {
    /// The RMS level in dB from a full-scale complex tone.
    pub rms_dbfs: f64,
    /// The highest power over the mean, in dB.
    pub papr_db: f64,
    /// The CCDF: probabilities, and the dB above the mean that the power exceeds that often.
    pub ccdf: Vec<(f64, f64)>,
}

pub(super) struct Histogram {
    counts: Vec<u64>,
    sum: f64,
    peak: f64,
}

impl Default for Histogram {
    fn default() -> Self {
        Self { counts: vec![0; 1 << (31 - DROPPED_BITS)], sum: 0.0, peak: 0.0 }
    }
}

impl Histogram {
    pub fn add(&mut self, samples: &[Complex64]) {
        for power in samples.iter().map(Complex64::norm_sqr) {
            self.counts[((power as f32).to_bits() >> DROPPED_BITS) as usize] += 1;
            self.sum += power;
            self.peak = self.peak.max(power);
        }
    }

    pub fn finish(self) -> Power {
        let total = self.counts.iter().sum::<u64>() as f64;
        let mean = self.sum / total;
        let exceeded = |probability: f64| {
            let mut above = 0.0;
            let bin = self.counts.iter().rposition(|&count| {
                above += count as f64;
                above >= probability * total
            });
            (
                probability,
                decibels(
                    f64::from(f32::from_bits((bin.unwrap_or(0) as u32) << DROPPED_BITS)) / mean,
                ),
            )
        };
        let probabilities = [1e-1, 1e-2, 1e-3, 1e-4, 1e-5, 1e-6]
            .into_iter()
            .filter(|probability| probability * total >= 10.0);
        Power {
            rms_dbfs: decibels(mean),
            papr_db: decibels(self.peak / mean),
            ccdf: probabilities.map(exceeded).collect(),
        }
    }
}
