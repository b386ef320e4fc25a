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
        self.advance(segments, turned);
    }

    fn advance(&mut self, segments: &mut [Cell], next: impl Fn(u8, u8) -> u8) {
        self.phases.resize(segments.len(), 0);
        for (cell, phase) in segments.iter_mut().zip(&mut self.phases) {
            let bits = cell.bits_of(Modulation::Dqpsk);
            *phase = bits.map_or(0, |bits| next(*phase, bits));
            if bits.is_some() {
                *cell = Cell::phase(*phase);
            }
        }
    }
}

fn turned(phase: u8, bits: u8) -> u8 {
    (phase + STEPS[usize::from(bits)]) % 8
}

pub(super) fn block(profile: &Profile) -> Block {
    let in_use = profile.has_dqpsk();
    let model = |marks| move || Coding { in_use, marks, coder: Differential::default() };
    Block::new(Tap::DIFFERENTIAL, Own::Differential, model(false))
        .marking(model(true))
        .marked_if(Cell::is_marked)
        .title("Differential coding of DQPSK (6.10.3.1)")
        .gives("the same with DQPSK cells as phases")
        .starts(format!("a symbol of {} cells, from phase 0", profile.mode().cells()))
}

#[derive(Clone)]
struct Coding {
    in_use: bool,
    /// It runs on marks, which a carrier's phase never forgets.
    marks: bool,
    coder: Differential,
}

impl Model for Coding {
    fn step(&mut self, inputs: &mut Inputs, output: &mut Batch) {
        inputs.pull(output);
        if self.in_use {
            let mut segments = to_segments(&output.placed);
            match self.marks {
                true => self.coder.advance(&mut segments, |phase, bits| phase | bits),
                false => self.coder.encode(&mut segments),
            }
            for word in &mut output.placed {
                let (position, _) = unplace(*word);
                *word = place(position, segments[position]);
            }
        }
    }
}
