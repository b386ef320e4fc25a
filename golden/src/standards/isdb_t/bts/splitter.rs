//! The modulator's BTS input (6.5): from bytes to each layer's packets, AC data and settings.
//!
//! Whatever comes in, each frame gives each layer exactly its packets, spread over the frame. A
//! layer that falls behind gets null packets, and one that runs ahead loses packets. So the signal
//! stays legal, and a fault ends with its frame.
//!
//! BTS frame n is coding frame n, which OFDM frame n + 1 carries. Its settings and AC data go with
//! it, a frame later than in a modulator that stores the whole frame of delay adjustment.

use super::buffering::{Buffering, tolerance_slots};
use super::iip::Iip;
use super::pattern::slots;
use super::trailer::{IIP_INDICATOR, Trailer, parity_holds};
use crate::isdb_t::tmcc::{self, NO_COUNTDOWN};
use crate::isdb_t::{Control, MAX_LAYERS, Profile, framer, memory};
use crate::packet::{CODED_PACKET_BYTES, NULL_PACKET, Packet, SYNC_BYTE};
use std::collections::VecDeque;

/// The profiles that an input follows its IIPs to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Limits {
    /// Any profile.
    None,
    /// Only the first: a fixed core.
    Fixed,
    /// Those that fit a run-time core.
    Runtime {
        /// Its on-chip interleaver memory in words, unless that is external.
        memory_words: Option<usize>,
        /// The packets in each of its FIFOs.
        fifo_packets: usize,
    },
}

/// The faults that an input has met since it locked.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Counts {
    /// Jumps of the TSP counter: lost packets.
    pub sync_losses: u64,
    /// TSPs whose trailer made no sense, or whose parity failed.
    pub bad_trailers: u64,
    /// Frames without an IIP that passed its CRC and that the core could follow.
    pub missing_iips: u64,
    /// Null packets put in place of missing ones.
    pub nulls: u64,
    /// Packets dropped because their layer had enough.
    pub dropped: u64,
}

/// Keeps one stream's count in step with the slots: Bresenham's line, with a tolerance.
#[derive(Clone, Copy, Debug, Default)]
struct Share {
    per_frame: usize,
    count: usize,
}

impl Share {
    fn is_owed(&self, slot: usize, slots: usize) -> bool {
        (self.count + 1) * slots <= slot.min(slots) * self.per_frame
    }
}

/// A BTS input.
#[derive(Clone, Debug)]
pub struct Splitter {
    limits: Limits,
    bytes: Vec<u8>,
    /// The parity and the next slot of the frame; none before the first even frame's head.
    position: Option<(bool, usize)>,
    /// The position that would follow a TSP which was out of step and not to be trusted.
    suspected: Option<(bool, usize)>,
    control: Control,
    upcoming: Option<Control>,
    /// This frame has another layout than the one that its packets are counted by.
    changing: bool,
    shares: [Share; MAX_LAYERS],
    ac_bytes: usize,
    ac: Vec<u8>,
    packets: [VecDeque<Packet>; MAX_LAYERS],
    frames: VecDeque<(Control, Vec<u8>)>,
    counts: Counts,
}

impl Splitter {
    /// An input for a modulator that starts with `profile`.
    pub fn new(profile: &Profile, limits: Limits) -> Self {
        let (bytes, shares, ac_bytes, ac, packets, frames, counts) = Default::default();
        let control = Control::steady(profile);
        let mut splitter = Self {
            limits,
            bytes,
            position: None,
            suspected: None,
            control,
            upcoming: None,
            changing: false,
            shares,
            ac_bytes,
            ac,
            packets,
            frames,
            counts,
        };
        splitter.open_frame(Control::steady(profile));
        splitter
    }

    /// The faults so far.
    pub fn counts(&self) -> Counts {
        self.counts
    }

    /// The settings and AC data of the next BTS frame, for [`steer`](crate::isdb_t::Modulator::steer)
    /// at the start of each OFDM frame from frame 1 on.
    pub fn next_frame(&mut self, next_byte: &mut dyn FnMut() -> u8) -> (Control, Vec<u8>) {
        self.read_until(next_byte, |splitter| splitter.frames.pop_front())
    }

    /// The next packet of `layer`, which must be one that the modulator asks for.
    pub fn next_packet(&mut self, layer: usize, next_byte: &mut dyn FnMut() -> u8) -> Packet {
        self.read_until(next_byte, |splitter| splitter.packets[layer].pop_front())
    }

    /// Reads on until a whole frame waits, so that [`counts`](Self::counts) includes it.
    pub fn read_ahead(&mut self, next_byte: &mut dyn FnMut() -> u8) {
        self.read_until(next_byte, |splitter| (!splitter.frames.is_empty()).then_some(()));
    }

    fn read_until<T>(
        &mut self,
        next_byte: &mut dyn FnMut() -> u8,
        mut found: impl FnMut(&mut Self) -> Option<T>,
    ) -> T {
        loop {
            if let Some(result) = found(self) {
                return result;
            }
            self.push(next_byte());
        }
    }

    fn slots(&self) -> usize {
        slots(self.control.profile.mode(), self.control.profile.guard())
    }

    fn tolerance(&self) -> usize {
        tolerance_slots(self.control.profile.mode(), self.control.profile.guard())
    }

    fn push(&mut self, byte: u8) {
        if byte == SYNC_BYTE || !self.bytes.is_empty() {
            self.bytes.push(byte);
        }
        let Some(&tsp) = self.bytes.first_chunk::<CODED_PACKET_BYTES>() else { return };
        self.bytes.clear();
        let (trailer, trusted) = (Trailer::of(&tsp), parity_holds(&tsp));
        let (claimed, plausible) =
            ((trailer.odd_frame, trailer.counter), trailer.is_plausible(self.slots()));
        if self.position.is_none() && !(plausible && claimed == (false, 0)) {
            return;
        }
        let in_step = *self.position.get_or_insert(claimed) == claimed;
        self.counts.bad_trailers += u64::from(!plausible || !trusted);

        // Some multiplexers write no parity, so a second TSP can vouch for a jump too.
        let vouched = self.suspected.take() == Some(claimed);
        if plausible && !in_step && (trusted || vouched) {
            self.counts.sync_losses += 1;
            while self.position != Some(claimed) && trailer.counter < self.slots() {
                self.end_slot();
            }
        }
        if plausible && self.position == Some(claimed) {
            self.take(&std::array::from_fn(|n| tsp[n]), &trailer);
        } else if plausible {
            self.suspected = Some((claimed.0, claimed.1 + 1));
        }
        self.end_slot();
    }

    fn take(&mut self, packet: &Packet, trailer: &Trailer) {
        if let Some(layer) = trailer.layer_index() {
            if self.shares[layer].is_owed(trailer.counter + 1 + self.tolerance(), self.slots()) {
                self.shares[layer].count += 1;
                self.packets[layer].push_back(*packet);
            } else {
                self.counts.dropped += u64::from(!self.changing);
            }
        }
        let ac = trailer.ac.iter().take(self.ac_bytes - self.ac.len());
        self.ac.extend(ac);
        if trailer.layer == IIP_INDICATOR {
            self.upcoming = Iip::parse(packet)
                .ok()
                .and_then(|iip| self.followed(iip.control))
                .or(self.upcoming.take());
        }
    }

    /// What the core makes of an IIP's settings, unless it has to refuse them.
    fn followed(&self, control: Control) -> Option<Control> {
        match self.limits {
            Limits::None => Some(control),
            Limits::Fixed => (control.profile == self.control.profile)
                .then(|| Control { alarm: control.alarm, ..Control::steady(&control.profile) }),
            Limits::Runtime { memory_words, fifo_packets } => {
                let fits =
                    memory_words.is_none_or(|words| memory::words(&control.profile) <= words);
                (fits && Buffering::new(&control.profile, true, 0).most_packets() <= fifo_packets)
                    .then_some(control)
            }
        }
    }

    fn end_slot(&mut self) {
        let Some((odd_frame, slot)) = self.position else { return };
        let (slots, ends_frame) = (self.slots(), slot + 1 == self.slots());
        let overdue = if ends_frame { slots } else { (slot + 1).saturating_sub(self.tolerance()) };
        for (share, packets) in self.shares.iter_mut().zip(&mut self.packets) {
            while share.is_owed(overdue, slots) {
                share.count += 1;
                packets.push_back(NULL_PACKET);
                self.counts.nulls += u64::from(!self.changing);
            }
        }
        while (Share { per_frame: self.ac_bytes, count: self.ac.len() }).is_owed(overdue, slots) {
            self.ac.push(0xFF);
        }
        self.position = Some(if ends_frame { (!odd_frame, 0) } else { (odd_frame, slot + 1) });
        if ends_frame {
            self.frames.push_back((self.control.clone(), std::mem::take(&mut self.ac)));
            self.counts.missing_iips += u64::from(self.upcoming.is_none());
            let next = self.upcoming.take().unwrap_or_else(|| match self.control.countdown {
                0 | NO_COUNTDOWN => Control {
                    countdown: NO_COUNTDOWN,
                    next: tmcc::configuration(&self.control.profile),
                    ..self.control.clone()
                },
                countdown => Control { countdown: countdown - 1, ..self.control.clone() },
            });
            self.open_frame(next);
        }
    }

    /// A frame's packets are counted by the profile of the OFDM frame with its number, which is
    /// that of the BTS frame before it.
    fn open_frame(&mut self, control: Control) {
        let counted_by = &self.control.profile;
        let packets = |layer| {
            counted_by.layers().get(layer).map_or(0, |_| counted_by.packets_per_frame(layer))
        };
        self.shares = std::array::from_fn(|layer| Share { per_frame: packets(layer), count: 0 });
        self.changing = control.profile != *counted_by;
        self.ac_bytes = framer::ac_bytes(&control.profile);
        self.control = control;
    }
}
