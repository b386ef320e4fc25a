//! What goes into a modulator: a stream for each layer, a BTS, or streams to remultiplex.
//!
//! ```
//! use exciter_golden::packet::PacketSource;
//! use exciter_config::Config;
//! use exciter_streams::inputs::{Inputs, Opened};
//!
//! let (core, mut test) = (Config::parse("standard = 'dvb-s'\nrate = '1/2'")?.core()?, Inputs::test(1));
//! let packets: Vec<_> = (0..20).map(|_| test.next_packet(0)).collect();
//! let folder = tempfile::tempdir()?;
//! let paths = [folder.path().join("a.ts")];
//! std::fs::write(&paths[0], packets.as_flattened())?;
//!
//! let opened = Opened::files(&paths, Some(core.settings()), false)?;
//! let mut inputs = opened.feed(&core, true, 1, Default::default())?;
//! assert_eq!(inputs.next_packet(0), packets[0]);
//! inputs.check()?;
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod broadcast;
mod opened;
mod test_packets;

pub use opened::Opened;
pub use test_packets::TEST_PID;

use crate::files::{StreamReport, TransportReader};
use crate::remux::Remultiplexer;
use crate::{Error, Result};
use broadcast::Broadcast;
use exciter_golden::isdb_t::SYMBOLS_PER_FRAME;
use exciter_golden::isdb_t::bts::iip::Sfn;
use exciter_golden::isdb_t::bts::{Counts, Splitter};
use exciter_golden::packet::{NULL_PACKET, Packet, PacketSource};
use exciter_golden::{Modulate, Settings, Transmission};
use std::collections::VecDeque;
use test_packets::TestPackets;

/// The most transport streams that any core takes.
#[doc(hidden)]
pub const MOST_INPUTS: usize = 8;

enum Feed {
    Test(Box<TestPackets>),
    Stream(Box<Stream>),
}

struct Stream {
    reader: TransportReader,
    /// A packet is read ahead, so that the end is known in time.
    next: Packet,
    ended: bool,
    /// They decide what the null packets are.
    settings: Settings,
}

impl Stream {
    fn advance(&mut self) -> Result<()> {
        let next = if self.ended { Ok(None) } else { self.reader.next_packet() };
        self.ended = !matches!(next, Ok(Some(_)));
        self.next = next?.unwrap_or_else(|| self.settings.null_packet(&self.next));
        Ok(())
    }
}

/// A BTS that the model and the RTL may both read.
struct Shared {
    broadcast: Broadcast,
    /// For the model and for the RTL, the bytes that only the other has had.
    unread: [VecDeque<u8>; 2],
    two_readers: bool,
}

impl Shared {
    fn byte(&mut self, reader: usize) -> u8 {
        self.unread[reader].pop_front().unwrap_or_else(|| {
            let byte = self.broadcast.next_byte();
            self.unread[1 - reader].extend(self.two_readers.then_some(byte));
            byte
        })
    }
}

/// A modulator's packets. Null packets follow the end of a stream, and fill a layer without one.
///
/// Call [`prepare`](Self::prepare) before each block. A modulator cannot be told of a read error,
/// so call [`check`](Self::check) after it.
pub struct Inputs {
    feeds: Vec<Feed>,
    bts: Option<Box<(Splitter, Shared)>>,
    /// The modulator takes the BTS's settings and AC data, and not only its packets.
    steers: bool,
    error: Option<Error>,
}

impl Inputs {
    /// Endless test packets for every layer.
    pub fn test(seed: u64) -> Self {
        Self {
            feeds: TestPackets::for_all_layers(seed)
                .map(|packets| Feed::Test(Box::new(packets)))
                .collect(),
            bts: None,
            steers: false,
            error: None,
        }
    }

    fn verbatim(readers: Vec<TransportReader>, settings: &Settings) -> Result<Self> {
        let feed = |reader| {
            let mut stream = Box::new(Stream {
                reader,
                next: NULL_PACKET,
                ended: false,
                settings: settings.clone(),
            });
            stream.advance().map(|()| Feed::Stream(stream))
        };
        Ok(Self {
            feeds: readers.into_iter().map(feed).collect::<Result<_>>()?,
            bts: None,
            steers: false,
            error: None,
        })
    }

    /// Hands `modulator` what a BTS sets for its next symbol.
    pub fn prepare(&mut self, modulator: &mut dyn Modulate) {
        let Some(((splitter, shared), modulator)) =
            self.bts.as_deref_mut().zip(modulator.isdb_t_mut())
        else {
            return;
        };
        if modulator.symbols() > 0 && modulator.symbols().is_multiple_of(SYMBOLS_PER_FRAME as u64) {
            let (control, ac) = splitter.next_frame(&mut || shared.byte(0));
            if self.steers {
                modulator.steer(control, ac);
            }
        }
    }

    /// The first read error since the last call.
    pub fn check(&mut self) -> Result<()> {
        self.error
            .take()
            .or_else(|| self.bts.as_mut()?.1.broadcast.error.take())
            .map_or(Ok(()), Err)
    }

    /// The frames to send when none were asked for: for streams, until every packet has left the
    /// interleavers, which is not known before they end; for test packets, one past the longest delay.
    pub fn frames_needed(&self, settings: &dyn Transmission) -> Option<u64> {
        if let Some((_, Shared { broadcast, .. })) = self.bts.as_deref() {
            return if broadcast.is_test() { Some(1) } else { broadcast.frames }
                .map(|frames| frames + settings.settling_frames());
        }
        let needed = |(layer, feed): (usize, &Feed)| match feed {
            Feed::Test(_) => Some(settings.settling_frames() + 1),
            Feed::Stream(stream) => stream
                .ended
                .then(|| settings.frames_to_carry(layer, stream.reader.report().packets)),
        };
        let all: Option<Vec<u64>> =
            self.feeds.iter().take(settings.inputs()).enumerate().map(needed).collect();
        all?.into_iter().max()
    }

    /// `None` once `modulator`, which started with `settings`, has sent `frames`; they default to
    /// [`frames_needed`](Self::frames_needed). Until then, the blocks of the whole run, if they are known yet.
    pub fn remaining(
        &self,
        settings: &Settings,
        modulator: &dyn Modulate,
        frames: Option<u64>,
    ) -> Option<Option<u64>> {
        let settings = modulator.isdb_t().map_or(&**settings, |switched| switched.settings());
        let (frame, sent) = (settings.blocks_per_frame(), modulator.blocks());
        let total = frames
            .or_else(|| self.frames_needed(settings))
            .map(|frames| frames.saturating_mul(frame));
        let done = total.is_some_and(|total| sent >= total) && sent.is_multiple_of(frame);
        (!done).then_some(total)
    }

    /// Where the remultiplexer put each service, if there is one.
    pub fn choices(&self) -> &[String] {
        self.remultiplexer().map_or(&[], Remultiplexer::choices)
    }

    fn remultiplexer(&self) -> Option<&Remultiplexer> {
        self.bts.as_ref()?.1.broadcast.remultiplexer()
    }

    /// One line for each irregularity that was met.
    pub fn warnings(&self) -> Vec<String> {
        let faults = self.bts_counts().filter(|&counts| counts != Counts::default()).map(|Counts { sync_losses, bad_trailers, missing_iips, nulls, dropped, .. }| {
            format!("the BTS had {sync_losses} gap(s), {bad_trailers} bad trailer(s) and {missing_iips} frame(s) without a usable IIP; {nulls} packet(s) were replaced and {dropped} dropped")
        });
        let changes = self.remultiplexer().map_or(&[][..], Remultiplexer::warnings);
        self.reports()
            .iter()
            .flat_map(StreamReport::warnings)
            .chain(faults)
            .chain(changes.iter().cloned())
            .collect()
    }

    /// What each stream's reader has met.
    pub fn reports(&self) -> Vec<StreamReport> {
        let report = |feed: &Feed| {
            if let Feed::Stream(stream) = feed {
                Some(stream.reader.report().clone())
            } else {
                None
            }
        };
        self.feeds
            .iter()
            .filter_map(report)
            .chain(self.bts.iter().flat_map(|bts| bts.1.broadcast.reports()))
            .collect()
    }

    /// The faults that the BTS input has met.
    pub fn bts_counts(&self) -> Option<Counts> {
        self.bts.as_ref().map(|bts| bts.0.counts())
    }

    /// Lets the RTL read the BTS too. Refuses inputs that are no BTS.
    #[doc(hidden)]
    pub fn share_bts(&mut self) -> Result<()> {
        let bts = self
            .bts
            .as_mut()
            .ok_or_else(|| Error::Input("a core with a BTS input needs a BTS".into()))?;
        bts.1.two_readers = true;
        Ok(())
    }

    /// The next bytes of the BTS for the RTL.
    #[doc(hidden)]
    pub fn bts_bytes(&mut self, count: usize) -> Vec<u8> {
        self.bts.as_mut().map_or(Vec::new(), |bts| (0..count).map(|_| bts.1.byte(1)).collect())
    }

    /// The bytes that the model has read and the RTL has not.
    #[doc(hidden)]
    pub fn bts_backlog(&self) -> usize {
        self.bts.as_ref().map_or(0, |bts| bts.1.unread[1].len())
    }

    /// Keeps the first `count` bytes from the model, since the RTL missed them.
    #[doc(hidden)]
    pub fn skip_bts(&mut self, count: u64) {
        self.bts.iter_mut().for_each(|bts| (0..count).for_each(|_| _ = bts.1.byte(0)));
    }

    /// Has the model read one frame further than it needs.
    #[doc(hidden)]
    pub fn read_bts_ahead(&mut self) {
        if let Some((splitter, shared)) = self.bts.as_deref_mut() {
            splitter.read_ahead(&mut || shared.byte(0));
        }
    }

    /// The SFN timing of the BTS's first frame.
    #[doc(hidden)]
    pub fn sfn(&self) -> Option<&Sfn> {
        self.bts.as_ref()?.1.broadcast.sfn.as_ref()
    }
}

impl PacketSource for Inputs {
    fn next_packet(&mut self, layer: usize) -> Packet {
        if let Some((splitter, shared)) = self.bts.as_deref_mut() {
            return splitter.next_packet(layer, &mut || shared.byte(0));
        }
        match self.feeds.get_mut(layer) {
            Some(Feed::Test(packets)) => packets.next(),
            Some(Feed::Stream(stream)) => {
                let packet = stream.next;
                self.error = self.error.take().or(stream.advance().err());
                packet
            }
            None => NULL_PACKET,
        }
    }
}
