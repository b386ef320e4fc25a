//! The remultiplexer: ordinary transport streams in, a broadcast transport stream out
//! (NBR 15601, 6.3; NBR 15608-1, 6.2 and 8.5).
//!
//! A packet leaves in its layer's first free slot from the time that its stream's PCRs give it.
//!
//! ```
//! use exciter_golden::{isdb_t::Profile, packet::PacketSource};
//! use exciter_streams::files::TransportReader;
//! use exciter_streams::inputs::Inputs;
//! use exciter_streams::remux;
//!
//! let mut packets = Inputs::test(1);
//! let stream = |layer| {
//!     let bytes: Vec<u8> = (0..100).flat_map(|_| packets.next_packet(layer)).collect();
//!     TransportReader::new(Box::new(std::io::Cursor::new(bytes)), "test".into())
//! };
//! let streams = (0..2).map(stream).collect::<Result<_, _>>()?;
//! let mut remultiplexer = remux::Remultiplexer::new(&Profile::brazil(), streams, Default::default())?;
//! while !remultiplexer.is_finished() {
//!     assert_eq!(remultiplexer.next_tsp()?.len(), 204);
//! }
//! assert!(remultiplexer.slot().index >= 100);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod clocks;
mod load;
mod plan;
mod signalling;
mod source;

pub use exciter_config::isdb_t::remux::{Network, Options, Rule};
pub(crate) use plan::{fragility, letter, table_layers};

use crate::Result;
use crate::files::{StreamReport, TransportReader};
use crate::psi::{TICKS_PER_SECOND, has_payload, pcr_packet, set_pid};
use clocks::{Clock, strip_pcr};
use exciter_config::isdb_t::RemuxError;
use exciter_golden::isdb_t::bts::pattern::{pattern, slots};
use exciter_golden::isdb_t::bts::{SAMPLES_PER_TSP, Slot, Tsp, Writer};
use exciter_golden::isdb_t::{IFFT_RATE_HZ, Profile};
use exciter_golden::live::TICKS_PER_512_SAMPLES;
use exciter_golden::packet::{NULL_PACKET, NULL_PID, PACKET_BYTES, Packet, pcr, pid};
use load::Load;
use plan::Plan;
use signalling::Table;
use source::Source;
use std::collections::{BTreeMap, VecDeque};

/// How far the inputs are read ahead of the output, so that an overload shows before it is reached.
const LOOK_AHEAD_TICKS: f64 = 2.0 * TICKS_PER_SECOND;
/// The most packets that wait for one layer: more than any layer sends in that time.
const LONGEST_QUEUE: usize = 100_000;
/// A PCR is added when a program's last one is this old; 100 ms is the limit.
const PCR_INTERVAL_SECONDS: f64 = 0.08;

/// The packets a second that `layer` carries.
fn capacity(profile: &Profile, layer: usize) -> f64 {
    let (bits, seconds) = profile.bit_rate(layer);
    bits as f64 / seconds as f64 / (8 * PACKET_BYTES) as f64
}

/// The time of slot `index` in 27 MHz ticks.
fn ticks(index: u64) -> u64 {
    ((u128::from(index) * (SAMPLES_PER_TSP * TICKS_PER_512_SAMPLES) as u128 + 256) / 512) as u64
}

#[derive(Default)]
struct Lane {
    tables: VecDeque<Packet>,
    /// Packets with the times from which they may leave, and the PID that gets their PCR if it moves.
    packets: VecDeque<(u64, Packet, Option<u16>)>,
    load: Load,
    /// The clocks whose PCRs this layer carries, by PID.
    clocks: BTreeMap<u16, Clock>,
}

/// A running remultiplexer. Its memory does not grow with the streams' length.
pub struct Remultiplexer {
    options: Options,
    sources: Vec<Source>,
    plan: Plan,
    writer: Writer,
    lanes: Vec<Lane>,
    /// The tables, each with the time when it is next due.
    tables: Vec<(Table, u64)>,
    /// Each PID's last continuity counter.
    continuity: BTreeMap<u16, u8>,
    /// The slots of each part of a frame that carry one-seg PCRs, and their PIDs.
    pcr_slots: Vec<(usize, u16)>,
    ac: std::vec::IntoIter<u8>,
    /// Which inputs without a time have ended.
    drained: Vec<bool>,
    warnings: Vec<String>,
}

impl Remultiplexer {
    /// Reads the start of each stream, and decides where its services go.
    pub fn new(
        profile: &Profile,
        readers: Vec<TransportReader>,
        mut options: Options,
    ) -> Result<Self> {
        let shape = |profile: &Profile| {
            (profile.mode(), profile.guard(), profile.partial(), profile.layers().len())
        };
        options.switches.sort_by_key(|switch| switch.0);
        let mut earliest = 1;
        for &(frame, ref next) in &options.switches {
            if shape(next) != shape(profile) {
                return Err(RemuxError::SwitchOfShape { frame }.into());
            }
            if frame < earliest {
                return Err(RemuxError::SwitchTooEarly { frame }.into());
            }
            earliest = frame.saturating_add(16);
        }
        let sources: Vec<Source> = readers.into_iter().map(Source::new).collect::<Result<_>>()?;
        let mut remultiplexer = Self {
            plan: Plan::new(profile, &sources, &options)?,
            writer: Writer::new(profile, options.sfn.clone()),
            lanes: profile.layers().iter().map(|_| Lane::default()).collect(),
            tables: Vec::new(),
            continuity: BTreeMap::new(),
            pcr_slots: Vec::new(),
            ac: std::mem::take(&mut options.ac).into_iter(),
            drained: vec![false; sources.len()],
            warnings: Vec::new(),
            sources,
            options,
        };
        remultiplexer.lay_out()?;
        remultiplexer.read_ahead(0)?;
        Ok(remultiplexer)
    }

    /// Where each service and PID goes, one to a line.
    pub fn choices(&self) -> &[String] {
        &self.plan.notes
    }

    /// What each stream's reader has met.
    pub fn reports(&self) -> Vec<StreamReport> {
        self.sources.iter().map(|source| source.reader.report().clone()).collect()
    }

    /// Changes in the inputs that were not followed.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// The slot that is filled next.
    pub fn slot(&self) -> Slot {
        self.writer.slot()
    }

    /// Whether every packet of the inputs has been sent.
    pub fn is_finished(&self) -> bool {
        self.drained.iter().all(|&drained| drained)
            && self.lanes.iter().all(|lane| lane.packets.is_empty())
    }

    /// Writes the tables, and places the one-seg PCRs, for the current profile and PMTs.
    fn lay_out(&mut self) -> Result<()> {
        let profile = self.writer.profile();
        let tables =
            signalling::tables(profile, &mut self.plan, &self.sources, &self.options.network)?;
        let due = self.tables.iter().map(|&(_, due)| due).chain(std::iter::repeat(0));
        self.tables = tables.into_iter().zip(due).collect();
        let first_slots = pattern(profile)
            .into_iter()
            .enumerate()
            .filter(|&(_, layer)| layer == Some(0))
            .map(|(slot, _)| slot);
        self.pcr_slots = first_slots
            .zip(self.plan.services.iter().filter_map(|service| service.one_seg_pcr_pid))
            .collect();

        let parts_per_second = (profile.mode().groups_per_segment() as u64 * IFFT_RATE_HZ.0) as f64
            / (profile.frame_samples() as u64 * IFFT_RATE_HZ.1) as f64;
        for (layer, lane) in self.lanes.iter_mut().enumerate() {
            let tables = self.tables.iter().filter(|(table, _)| table.layers.contains(&layer));
            let pcrs =
                if layer == 0 { self.pcr_slots.len() as f64 * parts_per_second } else { 0.0 };
            lane.load.overhead = pcrs
                + tables
                    .map(|(table, _)| table.packets.len() as f64 / table.period_seconds)
                    .sum::<f64>();
        }
        Ok(())
    }

    /// Queues the timed inputs' packets in order of time, and checks the layers' loads.
    fn read_ahead(&mut self, now: u64) -> Result<()> {
        let mut bursts = vec![0.0; self.lanes.len()];
        loop {
            let mut earliest: Option<(f64, usize)> = None;
            for (input, source) in
                self.sources.iter_mut().enumerate().filter(|(_, source)| source.is_timed())
            {
                let time = source.next_time()?;
                self.drained[input] = time.is_none();
                earliest = earliest
                    .into_iter()
                    .chain(time.map(|time| (time, input)))
                    .min_by(|a, b| a.0.total_cmp(&b.0));
            }
            let overloaded = self.lanes.iter().any(|lane| lane.packets.len() >= LONGEST_QUEUE);
            let Some((time, input)) =
                earliest.filter(|&(time, _)| time < now as f64 + LOOK_AHEAD_TICKS && !overloaded)
            else {
                break;
            };
            let packet =
                self.sources[input].next_packet()?.filter(|packet| pid(packet) != NULL_PID);
            if let Some(layer) = packet.and_then(|packet| self.queue(input, time as u64, packet)) {
                bursts[layer] = self.lanes[layer]
                    .load
                    .add(time, capacity(self.writer.profile(), layer))
                    .unwrap_or(bursts[layer]);
            }
        }
        for (input, source) in
            self.sources.iter_mut().enumerate().filter(|(_, source)| source.tables_changed)
        {
            let known = |program: &u16| {
                self.plan
                    .services
                    .iter()
                    .any(|service| (service.input, service.program) == (input, *program))
            };
            let new = source.tables.pmts.keys().filter(|program| !known(program));
            let lines: Vec<String> = new.map(|program| format!("{}: service {program} appeared later; its PIDs are carried, but not its PMT", source.name())).collect();
            self.warnings.extend(
                lines.into_iter().filter(|line| !self.warnings.contains(line)).collect::<Vec<_>>(),
            );
        }
        if self
            .sources
            .iter_mut()
            .filter_map(|source| std::mem::take(&mut source.tables_changed).then_some(()))
            .count()
            > 0
        {
            self.lay_out()?;
        }

        // The mean counts for the profile that the stream starts with; a burst, for any.
        let span = self
            .sources
            .iter()
            .map(Source::span)
            .fold(0.0, f64::max)
            .min(now as f64 + LOOK_AHEAD_TICKS);
        let mean = |lane: &Lane| {
            if self.options.switches.is_empty() || now == 0 { lane.load.mean(span) } else { 0.0 }
        };
        load::check(
            self.writer.profile(),
            &self.sources,
            &self
                .lanes
                .iter()
                .zip(bursts)
                .map(|(lane, burst)| mean(lane).max(burst))
                .collect::<Vec<_>>(),
        )
    }

    /// Puts a packet in its layer's queue, and returns that layer.
    fn queue(&mut self, input: usize, time: u64, mut packet: Packet) -> Option<usize> {
        let own_pid = pid(&packet);
        let route = self.plan.route(self.writer.profile(), &self.sources, input, own_pid)?;
        set_pid(&mut packet, route.pid);
        let gives_time = |service: &&plan::Service| {
            service.input == input
                && self.sources[input].tables.pmts[&service.program].1.pcr_pid == own_pid
        };
        let moved_to = pcr(&packet).and_then(|_| {
            self.plan.services.iter().filter(gives_time).find_map(|service| service.one_seg_pcr_pid)
        });
        // One-seg PCRs start with the first frame, before the packet that brings the first one leaves.
        if let Some((pid, clock)) = moved_to.zip(Clock::follow(None, &packet, time)) {
            self.lanes[0].clocks.entry(pid).or_insert(clock);
        }
        self.lanes[route.layer].packets.push_back((time, packet, moved_to));
        Some(route.layer)
    }

    /// The next TSP. After the end of the inputs, tables and null packets go on.
    pub fn next_tsp(&mut self) -> Result<Tsp> {
        let slot = self.writer.slot();
        let now = ticks(slot.index);
        if slot.counter == 0 {
            self.start_frame(slot.frame, now)?;
        }
        for (table, due) in self.tables.iter_mut().filter(|(_, due)| *due <= now) {
            *due += (table.period_seconds * TICKS_PER_SECOND) as u64;
            for mut packet in table.packets.iter().copied() {
                packet[3] |= *self
                    .continuity
                    .entry(table.pid)
                    .and_modify(|counter| *counter = (*counter + 1) % 16)
                    .or_default();
                table.layers.iter().for_each(|&layer| self.lanes[layer].tables.push_back(packet));
            }
        }
        let packet =
            slot.layer.map_or(Ok(NULL_PACKET), |layer| self.fill(layer, slot.counter, now))?;
        Ok(self.writer.write(&packet))
    }

    fn start_frame(&mut self, frame: u64, now: u64) -> Result<()> {
        if let Some((_, next)) = self.options.switches.iter().find(|switch| switch.0 == frame + 1) {
            self.writer.announce(next.clone());
        }
        if self.options.switches.iter().any(|switch| switch.0 + 15 == frame) {
            self.lay_out()?;
        }
        self.writer.set_alarm(self.options.alarm.contains(&(frame + 1)));
        self.writer.fill_ac(&mut self.ac);
        self.read_ahead(now)
    }

    /// The packet for a slot of `layer`.
    fn fill(&mut self, layer: usize, counter: usize, now: u64) -> Result<Packet> {
        let profile = self.writer.profile();
        let in_part = counter
            % (slots(profile.mode(), profile.guard()) / profile.mode().groups_per_segment());
        let (lane, verbatim) = (&mut self.lanes[layer], self.plan.verbatim.contains(&Some(layer)));

        // A one-seg service has one PCR in each part of a frame, always in the same slot (Table 11).
        let is_one_seg = |pid: &u16| self.pcr_slots.iter().any(|slot| slot.1 == *pid);
        let is_due = |pid: &u16, clock: &Clock| match is_one_seg(pid) {
            true => self.pcr_slots.contains(&(in_part, *pid)),
            false => {
                !verbatim
                    && !lane.packets.is_empty()
                    && now > clock.last_sent + (PCR_INTERVAL_SECONDS * TICKS_PER_SECOND) as u64
            }
        };
        let due = lane
            .clocks
            .iter()
            .filter(|(pid, clock)| is_due(pid, clock))
            .map(|(&pid, _)| pid)
            .max_by_key(is_one_seg);
        if let Some((pid, clock)) = due.and_then(|pid| Some((pid, lane.clocks.get_mut(&pid)?))) {
            let mut packet = pcr_packet(pid, self.continuity.get(&pid).copied().unwrap_or(0), 0);
            clock.stamp(&mut packet, now);
            return Ok(packet);
        }
        if let Some(packet) = lane.tables.pop_front() {
            return Ok(packet);
        }
        if lane.packets.is_empty() {
            self.pull_untimed(layer, now)?;
        }

        let lane = &mut self.lanes[layer];
        let Some((time, mut packet, moved_to)) =
            lane.packets.pop_front_if(|(time, ..)| *time <= now)
        else {
            return Ok(NULL_PACKET);
        };
        let (own_pid, clock_lane) = (pid(&packet), if moved_to.is_some() { 0 } else { layer });
        let (clock_pid, clocks) = (moved_to.unwrap_or(own_pid), &mut self.lanes[clock_lane].clocks);
        if let Some(mut clock) = Clock::follow(clocks.get(&clock_pid).copied(), &packet, time)
            .filter(|_| own_pid != NULL_PID)
        {
            if moved_to.is_some() {
                strip_pcr(&mut packet)
            } else {
                clock.stamp(&mut packet, now)
            }
            clocks.insert(clock_pid, clock);
        }
        if has_payload(&packet) || !self.continuity.contains_key(&own_pid) {
            self.continuity.insert(own_pid, packet[3] & 15);
        }
        Ok(packet)
    }

    /// Reads the inputs that have no time until `layer` has a packet, or another layer has plenty.
    fn pull_untimed(&mut self, layer: usize, now: u64) -> Result<()> {
        for input in 0..self.sources.len() {
            let feeds = !self.sources[input].is_timed()
                && self.plan.verbatim[input].is_none_or(|own| own == layer);
            let wanted = |lanes: &[Lane]| {
                lanes[layer].packets.is_empty()
                    && lanes.iter().all(|lane| lane.packets.len() < LONGEST_QUEUE)
            };
            while feeds && !self.drained[input] && wanted(&self.lanes) {
                match self.sources[input].next_packet()? {
                    Some(packet) => _ = self.queue(input, now, packet),
                    None => self.drained[input] = true,
                }
            }
        }
        Ok(())
    }
}
