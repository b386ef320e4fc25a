//! The list of stages.

use super::frequency_interleaver::POSITION_BITS;
use super::{Cell, MAX_LAYERS, Modulation, SYMBOLS_PER_FRAME, Settings, framer};
use crate::packet::{CODED_PACKET_BYTES, PACKET_BYTES};
use crate::tap::{Format, StageInfo, StageList, Tap};
use crate::{fft, shaping};

/// The outer code; one to a layer.
pub const REED_SOLOMON: Tap = Tap::new("reed_solomon");
/// Energy dispersal; one to a layer.
pub const DISPERSAL: Tap = Tap::new("dispersal");
/// The byte delay adjustment; one to a layer.
pub const DELAY: Tap = Tap::new("delay");
/// The byte interleaver; one to a layer.
pub const BYTE_INTERLEAVER: Tap = Tap::new("byte_interleaver");
/// The inner code; one to a layer.
pub const CONVOLUTIONAL: Tap = Tap::new("convolutional");
/// The bit interleaver; one to a layer.
pub const BIT_INTERLEAVER: Tap = Tap::new("bit_interleaver");
/// The AC data of a BTS input.
pub const AC_DATA: Tap = Tap::new("ac_data");
/// The layer combiner.
pub const COMBINER: Tap = Tap::new("combiner");
/// The time interleaver.
pub const TIME_INTERLEAVER: Tap = Tap::new("time_interleaver");
/// The frequency interleaver.
pub const FREQUENCY_INTERLEAVER: Tap = Tap::new("frequency_interleaver");
/// Differential coding.
pub const DIFFERENTIAL: Tap = Tap::new("differential");
/// A view: the interleaved data segments in the standard's order.
pub const DATA_SEGMENTS: Tap = Tap::new("data_segments");
/// A view: the label of every carrier, from the lowest up.
pub const CARRIER_LABELS: Tap = Tap::new("carrier_labels");
/// A view: the point of every carrier, from the lowest up.
pub const CARRIERS: Tap = Tap::new("carriers");
/// The framer.
pub const FRAMER: Tap = Tap::new("framer");
/// The mapper.
pub const MAPPER: Tap = Tap::new("mapper");
/// The IFFT.
pub const IFFT: Tap = Tap::new("ifft");
/// Guard-interval insertion.
pub const GUARD: Tap = Tap::new("guard");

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
        list.then(REED_SOLOMON.of(index), byte, coded, "204-byte codewords, sync byte first");
        list.then(
            DISPERSAL.of(index),
            byte,
            coded,
            "scrambled transmission packets, sync byte last",
        );
        list.then(DELAY.of(index), byte, coded, "the same after a frame less 11 packets of fill");
        list.then(BYTE_INTERLEAVER.of(index), byte, coded, "interleaved bytes");
        list.then(
            CONVOLUTIONAL.of(index),
            Format::Bits(2),
            cells * bits / 2,
            "pairs of coded bits, the earlier on top",
        );
        list.then(BIT_INTERLEAVER.of(index), cell, cells, "the bits of a cell, b0 on top");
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

    let frame = |per_symbol| SYMBOLS_PER_FRAME * per_symbol;
    let (cells, carriers, bins) =
        (frame(mode.cells()), frame(mode.carriers()), frame(mode.fft_size()));
    let label = Format::Bits(Cell::BITS);
    let placed = Format::Placed { position: POSITION_BITS, cell: Cell::BITS };
    let (point, sample) =
        (Format::Complex(settings.words.input()), Format::Complex(fft::OUTPUT_BITS));
    list.then(COMBINER, label, cells, "cell labels of layers A, B and C in turn");
    list.then(TIME_INTERLEAVER, label, cells, "cell labels after time interleaving");
    list.then(FREQUENCY_INTERLEAVER, placed, cells, "each label with the position it moves to");
    if any_profile || profile.segment_modulations().any(|m| m == Modulation::Dqpsk) {
        list.then(DIFFERENTIAL, placed, cells, "the same with DQPSK cells as phases");
    }
    list.view(DATA_SEGMENTS, label, cells, "cell labels by segment number and carrier");
    list.view(CARRIER_LABELS, label, carriers, "labels of all carriers, from the lowest up");
    list.view(CARRIERS, point, carriers, "points of all carriers, from the lowest up");
    list.then(FRAMER, label, bins, "labels of all IFFT bins, in bit-reversed order");
    list.then(MAPPER, point, bins, "points of all IFFT bins, in bit-reversed order");
    list.then(IFFT, sample, bins, "one period of each symbol, from its guard interval on");
    list.then(GUARD, sample, profile.frame_samples(), "whole symbols at the IFFT rate");
    shaping::list_stages(&settings.shaping, profile.frame_samples(), &mut list);
    list.stages
}
