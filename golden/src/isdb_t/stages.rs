//! The list of stages.

use super::frequency_interleaver::POSITION_BITS;
use super::{Cell, MAX_LAYERS, Modulation, SYMBOLS_PER_FRAME, Settings, framer};
use crate::packet::{CODED_PACKET_BYTES, PACKET_BYTES};
use crate::tap::{Format, StageInfo, StageList, Tap};

/// The byte delay adjustment; one to a layer.
pub const DELAY: Tap = Tap::new("delay");
/// The AC data of a BTS input.
pub const AC_DATA: Tap = Tap::new("ac_data");
/// The layer combiner.
pub const COMBINER: Tap = Tap::new("combiner");
/// The time interleaver.
pub const TIME_INTERLEAVER: Tap = Tap::new("time_interleaver");
/// The frequency interleaver.
pub const FREQUENCY_INTERLEAVER: Tap = Tap::new("frequency_interleaver");
/// A view: the interleaved data segments in the standard's order.
pub const DATA_SEGMENTS: Tap = Tap::new("data_segments");

/// The stages of a modulator. A core that can switch profiles has those of `any_profile`; a layer
/// that it is not using has no words. Only a core with a `bts` input has AC data.
pub fn list(settings: &Settings, any_profile: bool, bts: bool) -> Vec<StageInfo> {
    let (profile, mut list) = (&settings.profile, StageList::default());
    let mode = profile.mode();
    let mut coders = Vec::new();
    for index in 0..if any_profile { MAX_LAYERS } else { profile.layers().len() } {
        let layer = profile.layers().get(index);
        let packets = layer.map_or(0, |layer| layer.packets_per_frame(mode));
        let cells = layer.map_or(0, |layer| SYMBOLS_PER_FRAME * layer.cells(mode));
        let bits = layer.map_or(0, |layer| layer.modulation.bits());
        let (byte, coded) = (Format::Bits(8), packets * CODED_PACKET_BYTES);
        let cell = Format::Bits(if any_profile { Modulation::Qam64.bits() } else { bits } as u32);
        list.then(Tap::INPUT.of(index), byte, packets * PACKET_BYTES, "188-byte packets");
        list.in_packets(Some(PACKET_BYTES));
        list.then(Tap::REED_SOLOMON.of(index), byte, coded, "204-byte codewords, sync byte first");
        list.in_packets(Some(CODED_PACKET_BYTES));
        list.then(
            Tap::DISPERSAL.of(index),
            byte,
            coded,
            "scrambled transmission packets, sync byte last",
        );
        list.in_packets(Some(CODED_PACKET_BYTES));
        list.then(DELAY.of(index), byte, coded, "the same after a frame less 11 packets of fill");
        list.in_packets(Some(CODED_PACKET_BYTES));
        list.then(Tap::BYTE_INTERLEAVER.of(index), byte, coded, "interleaved bytes");
        list.in_packets(Some(CODED_PACKET_BYTES));
        list.then(
            Tap::CONVOLUTIONAL.of(index),
            Format::Bits(2),
            cells * bits / 2,
            "pairs of coded bits, the earlier on top",
        );
        list.then(Tap::BIT_INTERLEAVER.of(index), cell, cells, "the bits of a cell, b0 on top");
        coders.append(&mut list.feeding);
    }
    if bts {
        list.then(
            AC_DATA,
            Format::Bits(8),
            framer::ac_bytes(profile),
            "AC bytes of each frame from frame 1 on",
        );
    }
    list.feeding = coders;

    let cells = SYMBOLS_PER_FRAME * mode.cells();
    let label = Format::Bits(Cell::BITS);
    let placed = Format::Placed { position: POSITION_BITS, cell: Cell::BITS };
    list.then(COMBINER, label, cells, "cell labels of layers A, B and C in turn");
    list.then(TIME_INTERLEAVER, label, cells, "cell labels after time interleaving");
    list.then(FREQUENCY_INTERLEAVER, placed, cells, "each label with the position it moves to");
    if any_profile || profile.segment_modulations().any(|m| m == Modulation::Dqpsk) {
        list.then(Tap::DIFFERENTIAL, placed, cells, "the same with DQPSK cells as phases");
    }
    list.view(DATA_SEGMENTS, label, cells, "cell labels by segment number and carrier");
    settings.geometry().list_stages(Tap::FRAMER, &settings.shaping, &mut list);
    list.stages
}
