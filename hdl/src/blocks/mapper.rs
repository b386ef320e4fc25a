//! Labels to constellation points: one ROM.

use crate::rtl::{OutputRegister, Stream, rom};
use exciter_golden::qformat::{Word, pack};

/// A label takes two clocks, unless one has to pass at `every_clock`.
pub fn map(input: Stream, points: &[Word], bits: u32, every_clock: bool) -> Stream {
    let input = input.enter("in");
    let out = OutputRegister::new();
    let take = input.take_when(if every_clock { out.free() } else { out.empty() });
    let point = rom("points", points.iter().map(|&point| pack(point, bits)), take, input.data);
    out.finish(take, point.extend(2 * bits).named("out_data"))
}
