//! The ISDB-T receiver.

mod layer;

use crate::Family;
use crate::ofdm::{self, Cells, Decoder, Shape};
use crate::report::Sink;
use exciter_golden::Settings;
use exciter_golden::guard::Guard;
use exciter_golden::isdb_t::framer::data_carriers;
use exciter_golden::isdb_t::frequency_interleaver::FrequencyInterleaver;
use exciter_golden::isdb_t::{self, CARRIERS_PER_GROUP, Mode, Modulation, SEGMENTS, tables, tmcc};
use exciter_golden::ofdm::PILOT_PHASES;
use layer::LayerDecoder;
use std::ops::RangeInclusive;

pub(crate) const FAMILY: Family = Family {
    open_keys: || {
        [("mode", "3"), ("guard", "1/4"), ("layer", "13:qpsk:1/2:0")]
            .map(|(key, any)| (key, vec![any.into()]))
            .into()
    },
    build: |candidates, rate, shift| {
        ofdm::demodulator(&candidates[0], rate, shift, Box::<IsdbT>::default())
    },
};

#[derive(Default)]
struct IsdbT {
    /// For each pilot phase, the carrier of each cell in the combiner's order.
    carriers: [Vec<u16>; PILOT_PHASES],
    layers: Vec<LayerDecoder>,
}

impl Decoder for IsdbT {
    /// These TMCC and AC1 carriers exist in every kind of segment.
    fn shapes(&self) -> Vec<Shape> {
        let shape = |mode: Mode| {
            let in_groups = |row: fn(usize) -> &'static [u8]| {
                (0..SEGMENTS * mode.groups_per_segment()).flat_map(move |group| {
                    row(group % SEGMENTS)
                        .iter()
                        .map(move |&k| group * CARRIERS_PER_GROUP + usize::from(k))
                })
            };
            let signalling = in_groups(|row| &tables::TMCC_COHERENT[row]);
            let steady = signalling.clone().chain(in_groups(|row| &tables::AC1[row])).collect();
            Shape {
                size: mode.fft_size(),
                carriers: mode.carriers(),
                signalling: signalling.collect(),
                steady,
            }
        };
        Mode::ALL.map(shape).into()
    }

    fn sync_word(&self) -> u16 {
        tmcc::SYNC_WORD
    }

    fn read(&mut self, bits: &[bool], mode: usize, guard: Guard) -> Option<Settings> {
        Some(isdb_t::Settings::new(tmcc::read(Mode::ALL[mode], guard, bits)?).into())
    }

    fn tune(
        &mut self,
        settings: &Settings,
        continues: bool,
        sink: &mut Sink,
    ) -> Vec<RangeInclusive<usize>> {
        let Some(isdb_t::Settings { profile, .. }) = settings.isdb_t() else { return Vec::new() };
        let (mode, interleaver) = (profile.mode(), FrequencyInterleaver::new(profile));
        self.carriers = std::array::from_fn(|phase| {
            let by_position = data_carriers(profile, phase);
            interleaver
                .positions()
                .iter()
                .map(|&position| by_position[usize::from(position)])
                .collect()
        });
        // A layer whose parameters stay the same runs on through a switch.
        let mut running = std::mem::take(&mut self.layers).into_iter().filter(|_| continues);
        for (index, layer) in profile.layers().iter().enumerate() {
            self.layers.push(
                running.next().filter(|running| running.layer == *layer).unwrap_or_else(|| {
                    sink.restart(index);
                    LayerDecoder::new(index, *layer, mode)
                }),
            );
        }

        let (modulations, width) = (
            profile.segment_modulations().collect::<Vec<_>>(),
            CARRIERS_PER_GROUP * mode.groups_per_segment(),
        );
        let coherent: Vec<usize> = (0..SEGMENTS)
            .filter(|&place| modulations[tables::SEGMENT_ORDER[place]] != Modulation::Dqpsk)
            .collect();
        coherent
            .chunk_by(|a, b| a + 1 == *b)
            .map(|run| run[0] * width..=(run[0] + run.len()) * width)
            .collect()
    }

    fn symbol(&mut self, cells: &Cells, sink: &mut Sink) {
        let mut carriers = &self.carriers[cells.index % PILOT_PHASES][..];
        for layer in &mut self.layers {
            layer.symbol(cells, carriers.split_off(..layer.cells()).unwrap_or_default(), sink);
        }
    }

    fn finish(&mut self, sink: &mut Sink) {
        self.layers.iter_mut().for_each(|layer| layer.packets(true, sink));
    }
}
