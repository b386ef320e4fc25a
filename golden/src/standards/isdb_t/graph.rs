//! The transmit chain (Figure 4).

use super::{
    Cell, Layer, MAX_LAYERS, Modulation, Settings, bit_interleaver, combiner, delay, differential,
    dispersal, framer, frequency_interleaver, mapper, time_interleaver,
};
use crate::forney::{self, Geometry};
use crate::graph::Graph;
use crate::packet::PACKET_BYTES;
use crate::reed_solomon::Code;
use delay::Line;

/// The blocks that only this standard has. Their RTL reads the profile as signals.
#[doc(hidden)]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Own {
    Dispersal,
    Delay,
    Convolutional,
    BitInterleaver,
    Combiner,
    TimeInterleaver,
    FrequencyInterleaver,
    Differential,
    Framer,
    Mapper,
}

impl Settings {
    /// The graph of a modulator that can switch to `any_profile` has all three layers, of which those
    /// not in use have no words, and the differential coder.
    #[doc(hidden)]
    pub fn graph_for(&self, any_profile: bool) -> Graph {
        let profile = &self.profile;
        let geometry = self.geometry();
        let points = mapper::table(profile.mode(), self.words);
        let layers = if any_profile { MAX_LAYERS } else { profile.layers().len() };
        let coders = (0..layers).map(|index| self.coder(index, any_profile)).collect();

        let mut cells = Graph::join(coders, combiner::block(profile, self.fill))
            .then(time_interleaver::block(profile, self.fill))
            .then(frequency_interleaver::block(profile));
        if any_profile || profile.has_dqpsk() {
            cells = cells.then(differential::block(profile));
        }
        let bins = cells.then(framer::block(profile, geometry, &points)).then(
            geometry
                .mapper(points, Cell::is_marked)
                .title("Constellation mapping and normalization (6.10.3, 6.10.4)")
                .built_as(Own::Mapper),
        );
        geometry.transmit(bins, &self.shaping)
    }

    /// Outer and inner coding of one layer (6.4 to 6.10).
    fn coder(&self, index: usize, any_profile: bool) -> Graph {
        let layers = self.profile.layers();
        let layer: &Layer = layers.get(index).unwrap_or(&layers[0]);
        let packets = layer.packets_per_frame(self.profile.mode());
        let widest = if any_profile { Modulation::Qam64 } else { layer.modulation };
        Graph::input(index, PACKET_BYTES, if index < layers.len() { packets as f64 } else { 0.0 })
            .then(Code::OUTER.block())
            .then(dispersal::block(packets))
            .then(delay::block(index, packets, self.fill))
            .then(forney::block(
                Geometry::OUTER,
                self.fill.generator(Line::ByteInterleaver(index).fill()),
            ))
            .then(layer.rate.code().block().title("Inner code (6.9)").built_as(Own::Convolutional))
            .then(bit_interleaver::block(layer.modulation).bits(widest.bits()))
    }
}
