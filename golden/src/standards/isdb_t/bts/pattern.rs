//! The multiplex-frame pattern: which layer each slot carries, from the model receiver (6.3.2).

use super::SAMPLES_PER_TSP;
use crate::guard::Guard;
use crate::isdb_t::{Mode, Profile, SYMBOLS_PER_FRAME};
use crate::packet::CODED_PACKET_BYTES;

/// The receiver reads its first slot this many slots into a frame (6.3.2.3).
const READ_DELAY_SLOTS: usize = 3;

/// TSPs in a multiplex frame (Table 6).
pub fn slots(mode: Mode, guard: Guard) -> usize {
    SYMBOLS_PER_FRAME * (mode.fft_size() + guard.samples(mode.fft_size())) / SAMPLES_PER_TSP
}

/// The layer of each slot of a frame; `None` is a null slot. The last slot is always one.
pub fn pattern(profile: &Profile) -> Vec<Option<usize>> {
    let (mode, parts) = (profile.mode(), profile.mode().groups_per_segment());
    // The sample clock at which each packet of one part of the frame is complete.
    let (mut packets, mut earlier_cells) = (Vec::new(), 0);
    for (index, layer) in profile.layers().iter().enumerate() {
        let (cells, (data, coded)) = (layer.cells(mode), layer.rate.fraction());
        packets.extend((1..=layer.packets_per_frame(mode) / parts).map(|count| {
            let cell = (count * 8 * CODED_PACKET_BYTES * coded)
                .div_ceil(layer.modulation.bits() * data)
                - 1;
            (cell / cells * profile.symbol_samples() + earlier_cells + cell % cells + 1, index)
        }));
        earlier_cells += cells;
    }
    packets.sort_unstable();

    let (mut part, mut free) = (vec![None; slots(mode, profile.guard()) / parts], 0);
    for (time, layer) in packets {
        free = time.div_ceil(SAMPLES_PER_TSP).saturating_sub(READ_DELAY_SLOTS).max(free);
        part[free] = Some(layer);
        free += 1;
    }
    part.repeat(parts)
}
