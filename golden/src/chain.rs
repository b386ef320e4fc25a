//! A coder: stages of byte-sized words, one after the other, that pulls packets as it needs them.
//!
//! Building a chain also makes its list of stages, so the two cannot differ.

use crate::Stage;
use crate::packet::PacketSource;
use crate::tap::{Format, Probe, StageList, Tap};

/// A stage that takes from several chains.
pub(crate) trait Join: Send {
    /// Appends some words. `take(input, count, words)` appends the next words of an input.
    fn join(&mut self, take: &mut dyn FnMut(usize, usize, &mut Vec<u8>), output: &mut Vec<u8>);
}

enum Head {
    Packets { input: usize, bytes: usize },
    Join(Vec<Chain>, Box<dyn Join>),
}

/// What a stage's output is: its tap, the bits in a word, the words out for so many in, and a summary.
pub(crate) struct Output(pub Tap, pub u32, pub (usize, usize), pub &'static str);

/// The stages from the inputs to some point.
pub struct Chain {
    head: (Tap, Head),
    stages: Vec<(Tap, Box<dyn Stage<In = u8, Out = u8> + Send>)>,
    list: StageList,
    words_per_frame: f64,
    /// Words that have not been taken yet, and two buffers for those on their way.
    ready: Vec<u8>,
    buffers: [Vec<u8>; 2],
}

impl Chain {
    fn new(tap: Tap, head: Head, list: StageList, words_per_frame: f64) -> Self {
        let (stages, ready, buffers) = Default::default();
        Self { head: (tap, head), stages, list, words_per_frame, ready, buffers }
    }

    /// The first `bytes` of each packet of `input`.
    pub(crate) fn input(input: usize, bytes: usize, packets_per_frame: f64) -> Self {
        let tap = Tap::INPUT.of(input);
        Self::new(tap, Head::Packets { input, bytes }, StageList::default(), packets_per_frame)
            .listed(Output(tap, 8, (bytes, 1), "transport packets"))
    }

    /// `join` on the ends of `inputs`. The ratio of `output` is to a frame.
    pub(crate) fn join(mut inputs: Vec<Self>, output: Output, join: impl Join + 'static) -> Self {
        let mut list = StageList::default();
        for input in &mut inputs {
            list.stages.append(&mut input.list.stages);
            list.feeding.append(&mut input.list.feeding);
        }
        Self::new(output.0, Head::Join(inputs, Box::new(join)), list, 1.0).listed(output)
    }

    pub(crate) fn then(
        mut self,
        mut output: Output,
        stage: impl Stage<In = u8, Out = u8> + Send + 'static,
    ) -> Self {
        output.0.layer = self.head.0.layer;
        self.stages.push((output.0, Box::new(stage)));
        self.listed(output)
    }

    fn listed(mut self, Output(tap, bits, (more, fewer), summary): Output) -> Self {
        self.words_per_frame *= more as f64 / fewer as f64;
        let before = self.list.stages.last().map_or(Some(1), |stage| stage.packet_bytes);
        self.list.then(tap, Format::Bits(bits), self.words_per_frame.round() as usize, summary);
        let bytes = match tap.block {
            "multiplexer" => before,
            "input" | "dispersal" | "reed_solomon" | "byte_interleaver" | "sync" => before
                .filter(|bytes| (bytes * more).is_multiple_of(fewer))
                .map(|bytes| bytes * more / fewer),
            _ => None,
        };
        self.list.in_packets(bytes);
        self
    }

    pub(crate) fn into_list(self) -> StageList {
        self.list
    }

    /// Appends the next `count` words. No packet is pulled before it is needed.
    pub(crate) fn take(
        &mut self,
        count: usize,
        source: &mut dyn PacketSource,
        probe: &mut dyn Probe,
        output: &mut Vec<u8>,
    ) {
        let [words, next] = &mut self.buffers;
        while self.ready.len() < count {
            words.clear();
            match &mut self.head.1 {
                Head::Packets { input, bytes } => {
                    words.extend_from_slice(&source.next_packet(*input)[..*bytes])
                }
                Head::Join(inputs, join) => join.join(
                    &mut |input, count, words| inputs[input].take(count, source, probe, words),
                    words,
                ),
            }
            record(probe, self.head.0, words);
            for (tap, stage) in &mut self.stages {
                next.clear();
                stage.process(words, next);
                std::mem::swap(words, next);
                record(probe, *tap, words);
            }
            self.ready.extend_from_slice(words);
        }
        output.extend_from_slice(&self.ready[..count]);
        self.ready.drain(..count);
    }
}

pub(crate) fn record<T: Copy + Into<u8>>(probe: &mut dyn Probe, tap: Tap, words: &[T]) {
    probe.record(tap, &mut words.iter().map(|&word| word.into().into()));
}
