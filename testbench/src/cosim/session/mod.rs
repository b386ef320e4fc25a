//! One run: answers the simulator's messages, and keeps the model level with it.

mod counters;
mod feed;
mod liveness;

use super::air::{self, Air};
use super::compare::{Comparator, Difference, Recent};
use super::link::{Arguments, BATCH_CLOCKS, Batch, Link, Message, REGISTER_ACCESSES};
use super::registers::Software;
use super::wrapper::{Design, Probed};
use super::{
    Coverage, Failure, Mismatch, Options, Pause, Progress, Report, Site, StageReport, Stalls,
    waveform,
};
use crate::Result;
use crate::files::{IqFormat, IqWriter, Scratch};
use crate::inputs::Inputs;
use exciter_golden::Modulate;
use exciter_golden::isdb_t::bts;
use exciter_golden::isdb_t::{MAX_LAYERS, Profile, stages};
use exciter_golden::live::Event;
use exciter_golden::tap::{Probe, Tap};
use exciter_hdl::Core;
use feed::Shared;
use std::collections::VecDeque;
use std::path::Path;
use std::rc::Rc;
use std::time::Instant;

/// Blocks that the core holds at most between its inputs and its output.
const PIPELINE_BLOCKS: u64 = 6;
/// Clocks without output after which the model moves ahead, to see if an early stage is wrong.
const QUIET_CLOCKS: u64 = 300_000;

struct Session<'a> {
    core: &'a Core,
    taps: Vec<Probed>,
    model: Box<dyn Modulate>,
    /// Blocks in a frame.
    frame: u64,
    pause: Option<Pause>,
    samples_before_reset: u64,
    shared: Shared<'a>,
    comparator: Comparator,
    software: Software,
    /// The output sample with which each block ends, from the first that the RTL has not finished.
    block_ends: VecDeque<u64>,
    model_samples: u64,
    rtl_samples: u64,
    /// Blocks that the RTL has finished, and that were right.
    checked_blocks: u64,
    first_words: Vec<Option<u64>>,
    last_output: u64,
    last_movement: u64,
    clock: u64,
    /// Whether a missing sample is a failure.
    paced: bool,
    site: Site,
    air: Air,
    /// A BTS input's counts when the model started the frame before its current one, and that one.
    bts_counts: [bts::Counts; 2],
}

pub(super) fn run(
    core: &Core,
    program: &Path,
    Design { taps, word_bytes, .. }: Design,
    inputs: &mut Inputs,
    options: &Options,
    progress: &mut dyn FnMut(Progress),
) -> Result<Report> {
    let started = Instant::now();
    let mut session = Session::new(core, taps, inputs, options);
    let counts = options.coverage.then(Scratch::temporary).transpose()?;
    let (arguments, folder) = (session.arguments(options), counts.as_ref().map(Scratch::path));
    let mut link = Link::start(program, &arguments, word_bytes, folder)?;
    let after_steps = session.software.last_frame();
    let (mut frames, mut closing) = (None, false);
    let mut samples = options
        .samples
        .as_deref()
        .map(|path| IqWriter::create(path, None, IqFormat::Cs16, &[]))
        .transpose()?;
    let failure = loop {
        let outcome = match link.receive()? {
            Message::Need(layer) => {
                link.send(layer, &session.shared.stimulus(layer));
                session.shared.inputs.check()?;
                continue;
            }
            Message::Response(response, data) => session
                .software
                .check(response, data)
                .map_err(|message| session.fault("registers", message)),
            Message::Missed(bytes) => {
                session.shared.inputs.skip_bts(bytes);
                continue;
            }
            Message::Reset(samples) => {
                session.samples_before_reset = samples;
                continue;
            }
            Message::Violation(text) => {
                let (stage, message) = text.split_once(": ").unwrap_or(("output", &text));
                Err(session.fault(stage, message.into()))
            }
            Message::Batch(batch) => {
                if let Some(file) = &mut samples {
                    file.write(&batch.samples(core.settings().shaping().lane_bits()))?;
                }
                let outcome = session.batch(Rc::new(batch));
                session.shared.inputs.check()?;
                let by_inputs = session.shared.inputs.frames_needed(&**core.settings());
                let by_steps = after_steps
                    .zip(session.profile())
                    .map_or(0, |(frame, profile)| frame + profile.first_clean_frame() + 1);
                // An SFN core is on air from frame 3, if it has had its 1 pps by then.
                let by_sfn = if core.options().sfn_delay_us.is_some() { 4 } else { 0 };
                frames =
                    options.frames.or(by_inputs.map(|frames| frames.max(by_steps).max(by_sfn)));
                progress(Progress::Blocks(
                    session.checked_blocks,
                    frames.map(|frames| frames.saturating_mul(session.frame)),
                ));
                if !closing
                    && frames.is_some_and(|frames| session.checked_blocks / session.frame >= frames)
                    && options.pause.is_none_or(|pause| session.clock > pause.end())
                {
                    closing = true;
                    session.read_counters();
                }
                if core.has_registers() {
                    link.send(REGISTER_ACCESSES, &std::mem::take(&mut session.software.outgoing));
                }
                outcome
            }
        };
        if outcome.is_err() || (closing && session.software.is_idle()) {
            break outcome.err();
        }
    };
    samples.map(|file| file.finish(core.settings().sample_rate_hz(), &core.flags())).transpose()?;
    let failure = failure.or_else(|| session.unchecked_stage(frames.unwrap_or(0)));
    Ok(Report {
        seed: options.seed,
        seconds: started.elapsed().as_secs_f64(),
        coverage: folder
            .map(|folder| link.finish().and_then(|()| Coverage::read(folder)))
            .transpose()?,
        ..session.report(failure.map(|failure| *failure))
    })
}

type Outcome = std::result::Result<(), Box<Failure>>;

impl<'a> Session<'a> {
    fn new(core: &'a Core, taps: Vec<Probed>, inputs: &'a mut Inputs, options: &Options) -> Self {
        let (model, mut comparator) = (core.model(), Comparator::new(&taps));
        if core.options().runtime {
            // A run-time core starts as it does after a switch.
            (0..MAX_LAYERS).for_each(|layer| comparator.restart(layer));
            comparator.switched(0, &core.stages());
        }
        Self {
            core,
            model,
            frame: core.settings().blocks_per_frame(),
            pause: options.pause,
            samples_before_reset: 0,
            shared: Shared::new(core, inputs, options),
            comparator,
            software: Software::new(core, &options.steps),
            block_ends: VecDeque::new(),
            model_samples: 0,
            rtl_samples: 0,
            checked_blocks: 0,
            first_words: vec![None; taps.len()],
            taps,
            last_output: 0,
            last_movement: 0,
            clock: 0,
            paced: options.stalls == Stalls::Dac
                || core.options().live
                || core.options().sfn_delay_us.is_some(),
            site: options.site,
            air: Air::default(),
            bts_counts: Default::default(),
        }
    }

    fn arguments(&self, options: &Options) -> Arguments {
        let (core, Site { reset_us, link_us, equipment_id }) = (self.core, self.site);
        let site = [
            air::clocks(reset_us),
            air::clocks(link_us),
            self.shared.inputs.sfn().map_or(0, |sfn| sfn.time_stamp.into()),
            equipment_id.into(),
        ];
        let pace = core.clocks_per_sample() / core.settings().shaping().oversample();
        Arguments {
            seed: options.seed,
            stalls: options.stalls == Stalls::Random,
            pace: if self.paced { pace } else { 0 },
            memory_bytes: core.external_memory_bytes(),
            clocks_before_reset: options.clocks_before_reset,
            pause: options.pause,
            inputs: self.shared.live.iter().map(|live| live.period).chain(site).collect(),
        }
    }

    /// The profile on air, if it is ISDB-T's.
    fn profile(&self) -> Option<&Profile> {
        self.model.isdb_t().map(|model| model.profile())
    }

    fn batch(&mut self, batch: Rc<Batch>) -> Outcome {
        self.clock = batch.first_clock + BATCH_CLOCKS as u64;
        self.comparator.add(batch.clone());
        let output = self.taps.len() - 1;
        for (tap, words) in batch.words.iter().enumerate().filter(|(_, words)| !words.is_empty()) {
            self.first_words[tap] = self.first_words[tap].or_else(|| {
                batch.transfers(tap).next().map(|clock| batch.first_clock + clock as u64)
            });
            if let Probed::Air(format) = self.taps[tap] {
                let oversample = self.core.settings().shaping().oversample();
                let timing = (
                    (self.core.clocks_per_sample() / oversample) as u64,
                    (self.profile().map_or(0, Profile::frame_samples) * oversample) as u64,
                );
                if !self.air.add(&batch, tap, format.bits() - 2, &self.site, timing) {
                    return Err(self.fault("sfn", "a frame on air has a gap, or no start".into()));
                }
            }
            let Probed::Events(layer) = self.taps[tap] else {
                self.last_movement = self.clock;
                continue;
            };
            let mut events = words.iter().zip(self.model.isdb_t().into_iter().cycle());
            if !events.all(|(&word, model)| {
                self.shared.live[layer].event(Event::unpack(word), model.profile(), layer)
            }) {
                return Err(self.fault(
                    &Tap::INPUT.of(layer).to_string(),
                    "a byte changed or was lost in the clock crossing".into(),
                ));
            }
        }
        if !batch.words[output].is_empty() {
            self.last_output = self.clock;
            self.rtl_samples += batch.words[output].len() as u64;
        }

        if self.pause.is_some_and(|pause| (pause.start..pause.end()).contains(&batch.first_clock)) {
            (self.last_output, self.last_movement) = (self.clock, self.clock);
        }
        let quiet = self.clock - self.last_output > QUIET_CLOCKS
            && self.shared.live.is_empty()
            && !self.in_real_time();
        loop {
            let mut finished = 0;
            while self.block_ends.pop_front_if(|end| *end <= self.rtl_samples).is_some() {
                finished += 1;
            }
            if let Some((channel, difference)) = self.comparator.compare() {
                let ((frame, symbol, sample), format) = (
                    channel.position(self.core.settings().symbols_per_frame() as u64),
                    channel.stage.format,
                );
                let actual = difference.recent.batch.words[difference.tap][difference.offset];
                let mismatch =
                    Mismatch { frame, symbol, sample, expected: difference.expected, actual };
                let message = format!(
                    "frame {frame}, symbol {symbol}, sample {sample}: model {}, RTL {}",
                    format.show(mismatch.expected),
                    format.show(actual)
                );
                return Err(self.failure(
                    &self.taps[difference.tap].name(),
                    message,
                    Some((mismatch, &difference)),
                ));
            }
            self.checked_blocks += finished;
            if self.model_samples >= self.rtl_samples
                && !(quiet && (self.block_ends.len() as u64) < PIPELINE_BLOCKS)
            {
                break;
            }
            self.step_model();
        }
        self.check_liveness(&batch)
    }

    /// A BTS comes in real time, so the core has to wait for it.
    fn in_real_time(&self) -> bool {
        self.paced && self.shared.bts
    }

    fn step_model(&mut self) {
        self.model.isdb_t_mut().into_iter().for_each(|model| self.software.act(model));
        if self.model.blocks().is_multiple_of(self.frame) {
            self.bts_counts =
                [self.bts_counts[1], self.shared.inputs.bts_counts().unwrap_or_default()];
        }
        self.shared.inputs.prepare(&mut *self.model);
        let frame = self.model.blocks() / self.frame;
        self.model_samples +=
            self.model.next_block(&mut self.shared, &mut self.comparator).len() as u64;
        self.block_ends.push_back(self.model_samples);
        if let Some(model) = self.model.isdb_t().filter(|_| self.comparator.has_restarts()) {
            self.comparator.switched(frame, &stages::list(model.settings(), true, self.shared.bts));
        }
    }

    fn fault(&self, stage: &str, message: String) -> Box<Failure> {
        self.failure(stage, message, None)
    }

    fn failure(
        &self,
        stage: &str,
        message: String,
        word: Option<(Mismatch, &Difference)>,
    ) -> Box<Failure> {
        let difference = word.map(|(_, difference)| difference);
        let clock = difference.map_or(
            self.clock.saturating_sub(1),
            |Difference { tap, recent, offset, .. }| {
                recent.batch.first_clock
                    + recent.batch.transfers(*tap).nth(*offset).unwrap_or(0) as u64
            },
        );
        let recent: Option<&Recent> =
            difference.map(|difference| &difference.recent).or(self.comparator.latest());
        let vcd = recent
            .and_then(|recent| waveform::window(&self.taps, recent, clock, difference).ok())
            .unwrap_or_default();
        Box::new(Failure {
            stage: stage.into(),
            message,
            clock,
            mismatch: word.map(|(mismatch, _)| mismatch),
            vcd,
        })
    }

    fn report(self, failure: Option<Failure>) -> Report {
        let stages = self.comparator.channels.iter().map(|channel| StageReport {
            name: channel.stage.tap.to_string(),
            words: channel.compared,
            first_word_clock: self.first_words[channel.tap],
        });
        let first_sample_clock = self.first_words[self.taps.len() - 1];
        let samples = self.rtl_samples as f64 / self.core.settings().shaping().oversample() as f64;
        Report {
            passed: failure.is_none(),
            profile: self.core.flags(),
            frames: self.checked_blocks / self.frame,
            clocks: self.clock,
            samples_before_reset: self.samples_before_reset,
            first_sample_clock,
            clocks_per_sample: first_sample_clock
                .map(|first| ((self.clock - first) as f64 / samples * 1000.0).round() / 1000.0),
            clipped: self.model.clipped(),
            pcr_jitter_ns: self
                .shared
                .live
                .iter()
                .filter_map(|live| live.jitter_ns)
                .max_by(f64::total_cmp),
            stages: stages.collect(),
            counters: self.software.counters,
            on_air: self.air.frames,
            failure,
            ..Report::default()
        }
    }
}
