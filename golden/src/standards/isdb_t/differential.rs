//! π/4-shift differential coding (6.10.3.1).
//!
//! The standard draws it before the interleavers. They keep each cell's predecessor on the same
//! carrier, so coding after them gives the same phase steps, and the time interleaver stores two
//! bits a cell instead of three. Every carrier starts from phase 0.

use super::frequency_interleaver::{place, to_segments, unplace};
use super::{Cell, Modulation};
use super::{Own, Profile};
use crate::graph::{Batch, Block, Inputs, Model};
use crate::tap::Tap;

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

pub(super) fn block(profile: &Profile) -> Block {
    let model = Coding { in_use: profile.has_dqpsk(), coder: Differential::default() };
    Block::new(Tap::DIFFERENTIAL, Own::Differential, move || model.clone())
        .title("Differential coding of DQPSK (6.10.3.1)")
        .gives("the same with DQPSK cells as phases")
        .starts(format!("a symbol of {} cells, from phase 0", profile.mode().cells()))
}

#[derive(Clone)]
struct Coding {
    in_use: bool,
    coder: Differential,
}

impl Model for Coding {
    fn step(&mut self, inputs: &mut Inputs, output: &mut Batch) {
        inputs.pull(output);
        if self.in_use {
            let mut segments = to_segments(&output.placed);
            self.coder.encode(&mut segments);
            for word in &mut output.placed {
                let (position, _) = unplace(*word);
                *word = place(position, segments[position]);
            }
        }
    }
}
