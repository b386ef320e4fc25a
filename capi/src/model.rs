//! A modulator with queues, so that it can be fed a byte and asked a sample at a time.

use exciter_config::Config;
use exciter_golden::packet::PACKET_BYTES;
use exciter_golden::{Modulate, Settings, Waveform};
use std::collections::VecDeque;

const MOST_BYTES: usize = 64 << 20;
/// Packets that a coder may have in hand besides those of its frames.
const SPARE_PACKETS: usize = 32;

pub(crate) struct Model {
    pub settings: Settings,
    modulator: Box<dyn Modulate>,
    queues: Vec<VecDeque<u8>>,
    /// For each input, the most bytes that one block can take.
    reaches: Vec<usize>,
    samples: VecDeque<[i32; 2]>,
}

impl Model {
    pub fn new(profile: &str) -> Result<Self, String> {
        let core = Config::parse(profile)
            .and_then(|config| config.core())
            .map_err(|error| error.to_string())?;
        if core.options().bts || core.options().live {
            return Err(
                "the library takes a plain stream for each input; leave out bts, sfn and live"
                    .into(),
            );
        }
        let settings = core.settings().clone();
        let frames = if matches!(settings.waveform(), Waveform::Ofdm(_)) {
            1
        } else {
            settings.settling_frames()
        };
        let reach = |input| {
            ((settings.packets_per_frame(input) * frames as f64) as usize + SPARE_PACKETS)
                * settings.packet_bytes()
        };
        Ok(Self {
            modulator: core.model(),
            queues: vec![VecDeque::new(); settings.inputs()],
            reaches: (0..settings.inputs()).map(reach).collect(),
            samples: VecDeque::new(),
            settings,
        })
    }

    pub fn input(&self, input: i32) -> Result<usize, String> {
        usize::try_from(input)
            .ok()
            .filter(|&input| input < self.queues.len())
            .ok_or_else(|| format!("input {input} does not exist; there are {}", self.queues.len()))
    }

    pub fn wanted(&self, input: usize) -> usize {
        self.reaches[input].saturating_sub(self.queues[input].len())
    }

    pub fn push(&mut self, input: usize, byte: i32) -> Result<(), String> {
        if self.queues[input].len() == MOST_BYTES {
            return Err(format!("input {input} holds 64 MiB already; take samples first"));
        }
        u8::try_from(byte)
            .map(|byte| self.queues[input].push_back(byte))
            .map_err(|_| format!("{byte} is not a byte"))
    }

    pub fn sample(&mut self) -> Result<[i32; 2], String> {
        loop {
            if let Some(sample) = self.samples.pop_front() {
                return Ok(sample);
            }
            if let Some(input) = (0..self.queues.len()).find(|&input| self.wanted(input) > 0) {
                return Err(format!("input {input} lacks {} bytes", self.wanted(input)));
            }
            let (bytes, shift) =
                (self.settings.packet_bytes(), 32 - self.settings.shaping().lane_bits());
            let mut source = |input: usize| {
                let mut packet = [0; PACKET_BYTES];
                packet
                    .iter_mut()
                    .zip(self.queues[input].drain(..bytes))
                    .for_each(|(place, byte)| *place = byte);
                packet
            };
            let samples = self.modulator.next_block(&mut source, &mut ());
            self.samples.extend(
                samples
                    .iter()
                    .map(|sample| [sample.re, sample.im].map(|axis| axis.to_bits() >> shift)),
            );
        }
    }
}

#[test]
fn every_standard_gives_the_models_i_and_q_from_the_bytes_that_it_asks_for() {
    let profiles = [
        "mode = 1\nguard = '1/4'\npartial = true\nlayer = ['1:qpsk:1/2:4', '12:64qam:7/8:0']",
        "standard = 'dvb-t'\nmode = '2k'\nguard = '1/4'\nmodulation = '64qam'\nrate = '7/8'",
        "standard = 'dvb-s'\nrate = '7/8'",
        "standard = 'dvb-c'\nmodulation = '256qam'",
        "standard = 'dss'\nrate = '6/7'",
        "standard = 'dcii'\nrate = '7/8'\nmultiplex = 'split'",
        "standard = 'isdb-s'",
    ];
    // Byte `n` of an input; no two packets or inputs are alike.
    let byte =
        |input: usize, n: usize| ((n + 7919 * input).wrapping_mul(2_654_435_761) >> 13) as u8;
    for mut model in profiles.map(|profile| Model::new(profile).unwrap()) {
        let mut reference = model.settings.modulator();
        let packet_bytes = model.settings.packet_bytes();
        let mut pushed = vec![0; model.queues.len()];
        let mut taken = pushed.clone();
        let mut source = |input: usize| {
            let start = taken[input];
            taken[input] += packet_bytes;
            std::array::from_fn(|n| if n < packet_bytes { byte(input, start + n) } else { 0 })
        };
        for _ in 0..2 * model.settings.settling_frames() * model.settings.blocks_per_frame() {
            for expected in reference.next_block(&mut source, &mut ()) {
                for (input, count) in pushed.iter_mut().enumerate() {
                    while model.wanted(input) > 0 {
                        model.push(input, byte(input, *count).into()).unwrap();
                        *count += 1;
                    }
                }
                let [i, q] = model.sample().unwrap();
                assert_eq!((i, q), (expected.re.to_bits() >> 16, expected.im.to_bits() >> 16));
            }
        }
    }
}
