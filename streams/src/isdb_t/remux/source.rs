//! One input of the remultiplexer: its tables, and the time of each packet by its PCRs.

use crate::files::TransportReader;
use crate::psi::{TICKS_PER_SECOND, Tables, is_discontinuity};
use crate::{Result, StreamError};
use exciter_golden::packet::{NULL_PID, PCR_PERIOD, Packet, pcr, pid};
use std::collections::{BTreeMap, VecDeque};

/// The start of a stream that is read to find its services and their rates.
const SURVEY_SECONDS: f64 = 2.0;
const SURVEY_PACKETS: usize = 60_000;
/// A step between two PCRs that is longer than this is a jump of the clock.
const LONGEST_STEP: u64 = 27_000_000;

/// The ticks from one PCR to the next, unless the clock jumped between them.
pub(super) fn step(before: u64, packet: &Packet, now: u64) -> Option<u64> {
    Some((now % PCR_PERIOD + PCR_PERIOD - before % PCR_PERIOD) % PCR_PERIOD)
        .filter(|&step| step <= LONGEST_STEP && !is_discontinuity(packet))
}

pub(super) struct Source {
    pub reader: TransportReader,
    pub tables: Tables,
    /// A PAT or PMT has changed since this was last cleared.
    pub tables_changed: bool,
    /// Packets a second on each PID, at the start of the stream.
    pub rates: BTreeMap<u16, f64>,
    /// Packets with their times in ticks from the first, and those that wait for a PCR to get one.
    timed: VecDeque<(f64, Packet)>,
    untimed: VecDeque<Packet>,
    /// The PID that gives the time, and its last PCR.
    clock: Option<(u16, u64)>,
    /// The time of the last timed packet, and the ticks to a packet around it.
    now: f64,
    spacing: Option<f64>,
    ended: bool,
}

impl Source {
    pub fn new(reader: TransportReader) -> Result<Self> {
        let (tables, rates, timed, untimed) = Default::default();
        let mut source = Self {
            reader,
            tables,
            tables_changed: false,
            rates,
            timed,
            untimed,
            clock: None,
            now: 0.0,
            spacing: None,
            ended: false,
        };
        while !source.ended
            && source.now < SURVEY_SECONDS * TICKS_PER_SECOND
            && source.timed.len() + source.untimed.len() < SURVEY_PACKETS
        {
            source.read()?;
        }
        let seconds = source.now.max(1.0) / TICKS_PER_SECOND;
        let each = if source.is_timed() { 1.0 / seconds } else { 0.0 };
        for packet in source.timed.iter().map(|(_, packet)| packet).chain(&source.untimed) {
            *source.rates.entry(pid(packet)).or_default() += each;
        }
        source.tables_changed = false;
        Ok(source)
    }

    pub fn name(&self) -> &str {
        &self.reader.report().name
    }

    /// Whether PCRs give its packets a time. Without them it goes as fast as its layer allows.
    pub fn is_timed(&self) -> bool {
        self.spacing.is_some()
    }

    /// The time up to which it has been read, in ticks.
    pub fn span(&self) -> f64 {
        self.now
    }

    fn read(&mut self) -> Result<()> {
        let Some(packet) = self.reader.next_packet()? else {
            self.ended = true;
            self.spacing.into_iter().for_each(|spacing| self.spread(spacing));
            return Ok(());
        };
        self.tables_changed |= self.tables.push(&packet);
        self.untimed.push_back(packet);
        match (pcr(&packet).filter(|_| pid(&packet) != NULL_PID), self.clock) {
            (Some(now), None) => {
                self.clock = Some((pid(&packet), now));
                self.spread(0.0);
            }
            (Some(now), Some((clock_pid, before))) if clock_pid == pid(&packet) => {
                let measured = step(before, &packet, now)
                    .map(|ticks| ticks as f64 / self.untimed.len() as f64);
                (self.clock, self.spacing) = (Some((clock_pid, now)), measured.or(self.spacing));
                self.spread(self.spacing.unwrap_or(0.0));
            }
            _ if self.is_timed() && self.untimed.len() > SURVEY_PACKETS => {
                return Err(StreamError::PcrsStop {
                    name: self.name().into(),
                    seconds: self.now / TICKS_PER_SECOND,
                }
                .into());
            }
            _ => {}
        }
        Ok(())
    }

    fn spread(&mut self, spacing: f64) {
        for packet in self.untimed.drain(..) {
            self.now += spacing;
            self.timed.push_back((self.now, packet));
        }
    }

    /// The time of the next packet; none at the end.
    pub fn next_time(&mut self) -> Result<Option<f64>> {
        while self.timed.is_empty() && !self.ended {
            self.read()?;
        }
        Ok(self.timed.front().map(|&(time, _)| time))
    }

    /// The next packet. A stream without a time never gains one.
    pub fn next_packet(&mut self) -> Result<Option<Packet>> {
        let waiting =
            self.timed.pop_front().map(|(_, packet)| packet).or_else(|| self.untimed.pop_front());
        if waiting.is_some() || self.ended { Ok(waiting) } else { self.reader.next_packet() }
    }
}
