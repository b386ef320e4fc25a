//! Energy dispersal: a byte in two clocks.

use crate::blocks::prbs;
use crate::rtl::{OutputRegister, Stream, counter};
use exciter_golden::dispersal::Pattern;

pub fn scramble(input: Stream, pattern: Pattern) -> Stream {
    let input = input.enter("in");
    let out = OutputRegister::new();
    let take = input.take_when(out.empty());
    let position = counter("position", pattern.spacing - 1, take);
    let sync = counter("sync_count", pattern.syncs - 1, position.wraps);
    let at_sync = position.value.is(0).named("at_sync");
    let opens = (at_sync & sync.value.is(0)).named("opens_period");
    let sequence = prbs::bytes("prbs", pattern.prbs, take, opens);
    let paused = at_sync | (position.at_last & pattern.two_byte_sync);
    out.load(take, input.data ^ paused.pick((opens & pattern.inverts).pick(0xFF, 0), sequence))
}
