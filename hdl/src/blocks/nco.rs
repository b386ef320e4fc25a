//! The oscillator and its mixer: a sample to a clock.

use crate::blocks::qformat::Iq;
use crate::blocks::trig::{COSINE_CLOCKS, cosine};
use crate::rtl::{Queue, Sig, Stream, reg};
use exciter_golden::nco::FRACTION_BITS;
use exciter_golden::trig::QuarterWave;

/// Shifts by `step / period` of the sample rate; `period` is a power of two. Returns a saturation pulse too.
pub fn shift(input: Stream, step: i32, period: usize) -> (Stream, Sig) {
    const MIXED: usize = COSINE_CLOCKS + 2;
    let (input, queue) = (input.enter("in"), Queue::new(MIXED + 4));
    let valid = input.take_when(queue.room()).strobes("valid", MIXED as u32 + 2);
    let phase = reg("phase", period.ilog2()).reset(0);
    phase.when(valid[0], phase.q + step.rem_euclid(period as i32));
    let wave = QuarterWave::new(period, FRACTION_BITS);
    let (cos, sin) =
        (cosine("cos", &wave, phase.q, 0.into()), cosine("sin", &wave, phase.q, 3.into()));

    let x = Iq::unpack(input.data).delayed_by("sample", COSINE_CLOCKS);
    let by_cos = x.map("by_cos", |axis, name| axis.times(cos).delayed(name));
    let by_sin = x.map("by_sin", |axis, name| axis.times(sin).delayed(name));
    let mixed = Iq { i: by_cos.i.minus(by_sin.q), q: by_cos.q.plus(by_sin.i) }.delayed("mixed");
    let (shifted, clipped) = mixed.narrow("shifted", FRACTION_BITS, x.i.width(), valid[MIXED]);
    (queue.finish(valid[0], valid[MIXED + 2], shifted.pack()), clipped)
}
