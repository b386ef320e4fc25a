//! π/4-shift differential coding (6.10.3.1).
//!
//! The standard draws it before the interleavers. They keep each cell's predecessor on the same
//! carrier, so coding after them gives the same phase steps, and the time interleaver stores two
//! bits a cell instead of three. Every carrier starts from phase 0.

use super::{Cell, Modulation};

/// The phase step for bits b0 b1, in eighths of a turn (Table 11).
pub const STEPS: [u8; 4] = [1, 7, 3, 5];

/// The phase accumulators of all data carriers.
#[derive(Clone, Debug, Default)]
pub struct Differential {
    phases: Vec<u8>,
}

impl Differential {
    /// Replaces each DQPSK cell of one whole symbol by its phase.
    pub fn encode(&mut self, segments: &mut [Cell]) {
        self.phases.resize(segments.len(), 0);
        for (cell, phase) in segments.iter_mut().zip(&mut self.phases) {
            let bits = cell.bits_of(Modulation::Dqpsk);
            *phase = bits.map_or(0, |bits| (*phase + STEPS[usize::from(bits)]) % 8);
            if bits.is_some() {
                *cell = Cell::phase(*phase);
            }
        }
    }
}
