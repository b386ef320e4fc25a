//! A transmitter's site in an SFN, and the frames that it puts on air.

use super::link::Batch;
use serde::Serialize;
use sha2::{Digest, Sha256};

/// Core clocks in a microsecond, at eight to an IFFT-rate sample.
pub(super) const CLOCKS_PER_US: f64 = 8.0 * 512.0 / 63.0;

/// Where a core with a BTS input stands in time. Time 0 is when the BTS's first byte leaves the studio.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Site {
    /// When the core comes out of reset, in µs.
    pub reset_us: f64,
    /// The delay of its link, in µs.
    pub link_us: f64,
    /// The value on its `equipment_id` port.
    pub equipment_id: u16,
}

/// A whole frame that went to the DAC.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct AiredFrame {
    /// When its first sample did, in µs from time 0.
    pub at_us: f64,
    /// The SHA-256 of its words.
    pub sha256: String,
}

pub(super) fn clocks(us: f64) -> u64 {
    (us * CLOCKS_PER_US).round() as u64
}

/// Follows the `m_axis` port of an SFN core.
#[derive(Default)]
pub(super) struct Air {
    pub frames: Vec<AiredFrame>,
    /// The current frame's first clock, its words so far, and their hash.
    current: Option<(u64, u64, Sha256)>,
}

impl Air {
    /// Takes a batch of `tap`, whose words have `tuser` at `first_bit`. Returns false if a sample
    /// came later than the DAC's `pace` allows.
    pub fn add(
        &mut self,
        batch: &Batch,
        tap: usize,
        first_bit: u32,
        site: &Site,
        (pace, frame_samples): (u64, u64),
    ) -> bool {
        batch.transfers(tap).zip(&batch.words[tap]).all(|(offset, word)| {
            let clock = clocks(site.reset_us) + batch.first_clock + offset as u64;
            if word >> first_bit & 1 == 1 {
                self.current = Some((clock, 0, Sha256::new()));
            }
            let Some((first, count, hash)) = &mut self.current else { return false };
            let on_time = clock == *first + *count * pace;
            hash.update(word.to_le_bytes());
            *count += 1;
            if *count == frame_samples {
                self.frames.push(AiredFrame {
                    at_us: *first as f64 / CLOCKS_PER_US,
                    sha256: format!("{:x}", hash.finalize_reset()),
                });
            }
            on_time
        })
    }
}
