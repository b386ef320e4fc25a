//! Fills each slot from its input. A dummy slot is carried as zeros, since the scrambler counts it.

use super::Profile;
use super::{MULTIPLEXER, Own, SLOTS};
use crate::graph::{Batch, Block, Inputs, Model};
use crate::packet::PACKET_BYTES;

#[derive(Clone)]
struct Multiplexer {
    streams: Vec<Option<usize>>,
    slot: usize,
}

impl Multiplexer {
    pub fn new(profile: &Profile) -> Self {
        Self { streams: profile.slot_streams().collect(), slot: 0 }
    }
}

impl Model for Multiplexer {
    fn step(&mut self, inputs: &mut Inputs, output: &mut Batch) {
        match self.streams[self.slot] {
            Some(input) => inputs.take(input, PACKET_BYTES, &mut output.bytes),
            None => output.bytes.extend([0; PACKET_BYTES]),
        }
        self.slot = (self.slot + 1) % self.streams.len();
    }
}

pub(super) fn block(profile: &Profile) -> Block {
    let model = Multiplexer::new(profile);
    Block::new(MULTIPLEXER, Own::Multiplexer(profile.clone()), move || model.clone())
        .title("Fills each slot from its input (5.3.4)")
        .gives("each slot's packet; zeros in a dummy slot")
        .per_frame((SLOTS * PACKET_BYTES) as f64)
        .keeps_packets()
        .starts(format!("a frame of {SLOTS} slots"))
}
