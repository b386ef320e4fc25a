//! The transmit chain of a single carrier (BO.1516, Figure 3).

use super::Carrier;
use super::interpolator::Interpolator;
use super::pulse::Coefficients;
use crate::chain::Chain;
use crate::packet::PacketSource;
use crate::qformat::{Sample, Word, pack};
use crate::shaping::{self, Marks, Shaper};
use crate::standard::Sealed;
use crate::tap::{Format, Probe, StageInfo, Tap};
use crate::{Modulate, Stage, fft};

pub(super) fn list(coder: Chain, carrier: &Carrier) -> Vec<StageInfo> {
    let (mut list, mut words) = (coder.into_list(), carrier.symbols_per_frame());
    list.then(Tap::MAPPER, Format::Complex(carrier.points().1), words, "the point of each symbol");
    if let Some(clock) = carrier.clock() {
        words = ((words as u64 * clock.modulus + clock.step / 2) / clock.step) as usize;
        list.then(
            Tap::PULSE,
            Format::Complex(fft::OUTPUT_BITS),
            words,
            "shaped samples at the DAC's rate",
        );
    }
    shaping::list_stages(carrier.shaping(), words, &mut list);
    list.stages
}

pub(super) struct Modulator {
    settings: crate::Settings,
    carrier: Carrier,
    coder: Chain,
    points: (Box<[Word; 256]>, u32),
    pulse: Option<Interpolator>,
    shaper: Shaper,
    blocks: u64,
    labels: Vec<u8>,
    symbols: Vec<Word>,
    samples: Vec<Word>,
}

impl Modulator {
    pub fn new(settings: crate::Settings, coder: Chain, carrier: &Carrier) -> Self {
        let ((labels, symbols, samples), (points, bits)) = (Default::default(), carrier.points());
        let points = (Box::new(std::array::from_fn(|label| points[label % points.len()])), bits);
        let pulse = |clock| {
            Interpolator::new(
                &Coefficients::new(carrier.pulse(), clock, carrier.constellation()),
                clock,
            )
        };
        let (pulse, shaper) = (carrier.clock().map(pulse), Shaper::new(carrier.shaping()));
        Self {
            settings,
            carrier: carrier.clone(),
            coder,
            points,
            pulse,
            shaper,
            blocks: 0,
            labels,
            symbols,
            samples,
        }
    }
}

impl Sealed for Modulator {}

impl Modulate for Modulator {
    fn next_block(&mut self, source: &mut dyn PacketSource, probe: &mut dyn Probe) -> &[Sample] {
        let (carrier, (points, bits)) = (&self.carrier, (&*self.points.0, self.points.1));
        let sent = (self.blocks % carrier.blocks_per_frame() as u64) as usize
            * carrier.symbols_per_block();
        self.blocks += 1;
        self.labels.clear();
        self.coder.take(
            carrier.symbols_per_block().min(carrier.symbols_per_frame() - sent),
            source,
            probe,
            &mut self.labels,
        );
        self.symbols.clear();
        self.symbols.extend(self.labels.iter().map(move |&label| points[usize::from(label)]));
        probe.record(Tap::MAPPER, &mut self.symbols.iter().map(|&point| pack(point, bits)));

        let Some(pulse) = &mut self.pulse else {
            return self.shaper.shape(
                &mut self.symbols,
                0,
                Marks { opens_frame: sent == 0, ends_symbol: &|_, _| true },
                probe,
            );
        };
        let ends_symbol = pulse.ends_symbol();
        self.samples.clear();
        pulse.process(&self.symbols, &mut self.samples);
        probe.record(
            Tap::PULSE,
            &mut self.samples.iter().map(|&sample| pack(sample, fft::OUTPUT_BITS)),
        );
        self.shaper.shape(
            &mut self.samples,
            0,
            Marks { opens_frame: sent == 0, ends_symbol: &|n, _| ends_symbol(n) },
            probe,
        )
    }

    fn settings(&self) -> crate::Settings {
        self.settings.clone()
    }

    fn blocks(&self) -> u64 {
        self.blocks
    }

    fn clipped(&self) -> u64 {
        self.pulse.as_ref().map_or(0, Interpolator::clipped) + self.shaper.clipped()
    }
}
