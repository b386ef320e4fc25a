//! The broadcast transport stream at a core's input.

use crate::cosim::link::Timing;
use crate::cosim::registers::Bus;
use crate::cosim::standards::Multiplex;
use crate::inputs::Inputs;
use crate::{FlagError, Result};
use exciter_golden::isdb_t::bts::Counts;
use exciter_hdl::{Core, registers as map};

/// A BTS has four bits to an IFFT-rate sample.
const SAMPLES_PER_BYTE: usize = 2;

pub(super) struct Bts {
    clocks_per_byte: u64,
    /// The counts when the model started the frame before its current one, and that one.
    counts: [Counts; 2],
}

impl Bts {
    pub fn new(core: &Core, inputs: &mut Inputs, sfn: bool) -> Result<Self> {
        inputs.share_bts()?;
        if sfn && inputs.sfn().is_none() {
            return Err(FlagError::Needs {
                given: "an SFN core",
                needed: "a BTS with SFN timing in its IIP, as from `remux --max-delay`",
            }
            .into());
        }
        let clocks_per_byte = (SAMPLES_PER_BYTE * core.clocks_per_sample()) as u64;
        Ok(Self { clocks_per_byte, counts: Default::default() })
    }

    pub fn start_frame(&mut self, inputs: &Inputs) {
        self.counts = [self.counts[1], inputs.bts_counts().unwrap_or_default()];
    }
}

impl Multiplex for Bts {
    fn bytes(&mut self, inputs: &mut Inputs, count: usize) -> Vec<u8> {
        inputs.bts_bytes(count)
    }

    fn skip(&mut self, inputs: &mut Inputs, count: u64) {
        inputs.skip_bts(count);
    }

    fn time(&self, inputs: &Inputs, timing: &mut Timing) {
        timing.clocks_per_byte = self.clocks_per_byte;
        timing.ticks_at_zero = inputs.sfn().map_or(0, |sfn| sfn.time_stamp.into());
    }

    fn read_counters(&mut self, inputs: &mut Inputs, bus: &mut Bus) {
        inputs.read_bts_ahead();
        let after = inputs.bts_counts().unwrap_or_default();
        let between = |count: fn(Counts) -> u64| Some(count(self.counts[0])..=count(after));
        bus.read(map::NULLS, between(|counts| counts.nulls));
        bus.read(map::SYNC_LOSSES, between(|counts| counts.sync_losses));
        bus.read(map::OVERFLOWS, between(|counts| counts.dropped));
        bus.read(map::BAD_TRAILERS, between(|counts| counts.bad_trailers));
        bus.read(map::MISSING_IIPS, between(|counts| counts.missing_iips));
        bus.read(map::LATE_FRAMES, None);
    }
}
