//! The packets that go into a modulator's layers.

use crate::files::{StreamReport, TransportReader, is_standard_stream};
use crate::{Error, Result};
use exciter_golden::isdb_t::{MAX_LAYERS, Modulator, Profile, SYMBOLS_PER_FRAME};
use exciter_golden::packet::{NULL_PACKET, Packet, PacketSource, SYNC_BYTE};
use rand::{RngCore, SeedableRng};
use rand_chacha::ChaCha8Rng;
use std::path::PathBuf;

/// The PID of layer A's test packets; B's and C's follow it.
pub const TEST_PID: u16 = 0x100;

enum Feed {
    /// Numbered packets with seeded random payloads.
    Test { random: Box<ChaCha8Rng>, count: u8 },
    /// A stream with its next packet read ahead, so that its end is known in time.
    Stream { reader: TransportReader, next: Option<Packet> },
}

/// One feed to a layer. Null packets follow the end of a stream, and fill a layer without a feed.
///
/// A modulator cannot be told of a read error, so call [`check`](Self::check) after each symbol.
pub struct Inputs {
    feeds: Vec<Feed>,
    error: Option<Error>,
}

impl Inputs {
    /// Endless test packets for every layer.
    pub fn test(seed: u64) -> Self {
        let feed = |layer| {
            let mut random = ChaCha8Rng::seed_from_u64(seed);
            random.set_stream(layer as u64);
            Feed::Test { random: Box::new(random), count: 0 }
        };
        Self { feeds: (0..MAX_LAYERS).map(feed).collect(), error: None }
    }

    /// One stream for each layer of `profile`, taken verbatim.
    pub fn open(paths: &[PathBuf], profile: &Profile) -> Result<Self> {
        let layers = profile.layers().len();
        if paths.len() != layers {
            return Err(Error::Input(format!(
                "the profile has {layers} layer(s) and {} input(s) were given; give one --input for each layer",
                paths.len()
            )));
        }
        if paths.iter().filter(|path| is_standard_stream(path)).count() > 1 {
            return Err(Error::Input("standard input can feed only one layer".into()));
        }
        Self::from_readers(
            paths.iter().map(|path| TransportReader::open(path)).collect::<Result<_>>()?,
        )
    }

    /// Streams for layers A, B and C in turn.
    pub fn from_readers(readers: Vec<TransportReader>) -> Result<Self> {
        let feed =
            |mut reader: TransportReader| Ok(Feed::Stream { next: reader.next_packet()?, reader });
        Ok(Self { feeds: readers.into_iter().map(feed).collect::<Result<_>>()?, error: None })
    }

    /// The first read error since the last call.
    pub fn check(&mut self) -> Result<()> {
        self.error.take().map_or(Ok(()), Err)
    }

    /// The frames to send when none were asked for: for streams, until every packet has left the
    /// interleavers, which is not known before they end; for test packets, one past the longest delay.
    pub fn frames_needed(&self, profile: &Profile) -> Option<u64> {
        let needed = |(layer, feed): (usize, &Feed)| match feed {
            Feed::Test { .. } => Some(profile.first_clean_frame() + 1),
            Feed::Stream { reader, next } => {
                next.is_none().then(|| profile.frames_to_carry(layer, reader.report().packets))
            }
        };
        let all: Option<Vec<u64>> =
            self.feeds.iter().take(profile.layers().len()).enumerate().map(needed).collect();
        all?.into_iter().max()
    }

    /// `None` once `modulator` has sent `frames`, which default to [`frames_needed`](Self::frames_needed).
    /// Until then, the symbols of the whole run, if they are known yet.
    pub fn remaining(&self, modulator: &Modulator, frames: Option<u64>) -> Option<Option<u64>> {
        let frame = SYMBOLS_PER_FRAME as u64;
        let total = frames
            .or(self.frames_needed(modulator.profile()))
            .map(|frames| frames.saturating_mul(frame));
        let done = total.is_some_and(|total| modulator.symbols() >= total)
            && modulator.symbols().is_multiple_of(frame);
        (!done).then_some(total)
    }

    /// One line for each irregularity that was met.
    pub fn warnings(&self) -> Vec<String> {
        self.reports().iter().flat_map(StreamReport::warnings).collect()
    }

    /// What each stream's reader has met.
    pub fn reports(&self) -> Vec<StreamReport> {
        let report = |feed: &Feed| match feed {
            Feed::Test { .. } => None,
            Feed::Stream { reader, .. } => Some(reader.report().clone()),
        };
        self.feeds.iter().filter_map(report).collect()
    }
}

impl PacketSource for Inputs {
    fn next_packet(&mut self, layer: usize) -> Packet {
        match self.feeds.get_mut(layer) {
            Some(Feed::Test { random, count }) => {
                let ([high, low], mut packet) =
                    ((TEST_PID + layer as u16).to_be_bytes(), NULL_PACKET);
                packet[..4].copy_from_slice(&[SYNC_BYTE, high, low, 0x10 | *count]);
                random.fill_bytes(&mut packet[4..]);
                *count = (*count + 1) % 16;
                packet
            }
            Some(Feed::Stream { reader, next: next @ Some(_) }) => {
                let after = reader.next_packet().unwrap_or_else(|error| {
                    self.error.get_or_insert(error);
                    None
                });
                std::mem::replace(next, after).unwrap_or(NULL_PACKET)
            }
            _ => NULL_PACKET,
        }
    }
}
