//! SFN timing (NBR 15608-1, 8.5.4.4): lets each odd frame out at the instant that the stream gives.
//!
//! Odd frame n + 1 on air carries the stream's even frame n. It leaves at that frame's time stamp plus the
//! maximum delay and this transmitter's offset. Until a frame can, the output is off the air and
//! frames are thrown away.

use crate::rtl::{Sig, bits_for, counter, flag, input, reg, signed_reg};
use exciter_golden::SFN_TICKS_PER_SECOND;

/// How far a frame may be from its instant and stay on air. The DAC takes a sample up to 123 ns
/// after it is offered, the next is offered that much early, and the time stamp is rounded.
const TOLERANCE_TICKS: i32 = 4;

/// A stream's SFN timing for this transmitter. Times count 100 ns.
#[derive(Clone, Copy)]
pub struct Fields {
    /// The fields are there, their CRC holds, and the next frame is an even one.
    pub usable: Sig,
    pub time_stamp: Sig,
    pub maximum_delay: Sig,
    pub static_delay: Sig,
    pub negative: Sig,
    pub offset: Sig,
}

/// What a standard's input knows of SFN timing.
#[derive(Clone, Copy)]
pub struct Timing {
    pub fields: Fields,
    /// A pulse: `fields` are new.
    pub taken: Sig,
    /// A pulse, `head_ticks` after an even frame has begun to arrive.
    pub even_head: Sig,
    pub head_ticks: u64,
}

/// The reference inputs.
#[derive(Clone, Copy)]
pub struct Reference {
    ten_mhz: Sig,
    pps: Sig,
}

impl Reference {
    pub fn inputs() -> Self {
        Self { ten_mhz: input("ref_10mhz", 1), pps: input("ref_pps", 1) }
    }

    /// The time since the last 1 pps edge, and whether there has been one. Both lines are sampled
    /// on the core's clock, and the 1 pps at each rising edge of the 10 MHz.
    fn time(self) -> (Sig, Sig) {
        let sampled = |line: Sig, name: &str| reg(name, 1).reset(1).otherwise(line).q;
        let (wave, pps) = (
            sampled(sampled(self.ten_mhz, "ten_mhz_meta"), "ten_mhz"),
            sampled(sampled(self.pps, "pps_meta"), "pps"),
        );
        let tick = (wave & !sampled(wave, "ten_mhz_before")).named("tick");
        let second =
            (tick & pps & !reg("pps_before", 1).reset(1).when(tick, pps).q).named("second");
        let now = reg("now", bits_for(SFN_TICKS_PER_SECOND as usize)).reset(0);
        now.when(second | (tick & now.q.is(SFN_TICKS_PER_SECOND - 1)), 0).when(tick, now.q + 1);
        (now.q, flag("has_time", second, false))
    }
}

/// The state of the output.
#[derive(Clone, Copy)]
pub struct Gate {
    /// Samples go to the DAC; they are thrown away. While neither holds, they wait.
    pub pass: Sig,
    pub discard: Sig,
    /// A pulse: a frame was ready only after its instant.
    pub late: Sig,
}

/// `frame_sent` is high as the last sample of a frame leaves the chain, and `offered` while one waits.
pub fn gate(timing: Timing, reference: Reference, offered: Sig, frame_sent: Sig) -> Gate {
    let ((now, has_time), Timing { fields, taken, even_head, head_ticks }) =
        (reference.time(), timing);
    let second = SFN_TICKS_PER_SECOND;
    let offset =
        fields.negative.pick(Sig::from(0).minus(fields.offset), fields.offset).delayed("offset");
    let delay = offset
        .plus(fields.static_delay.pick(Sig::from(0).minus(head_ticks), fields.maximum_delay))
        .held("delay", taken);
    let base = fields
        .static_delay
        .held("is_static", taken)
        .pick(now, fields.time_stamp.held("time_stamp", taken))
        .delayed("base");
    let announced = reg("announced", 1).reset(0).when(taken, fields.usable).when(even_head, 0).q;
    let instant = signed_reg("instant", delay.width() + 1);
    instant
        .when(even_head, base.plus(delay))
        .when(instant.q.msb(), instant.q + second)
        .when(instant.q.ge(second), instant.q - second);

    // The time to go, within half a second either way.
    let ahead = instant.q.minus(now).delayed("ahead");
    let ahead = ahead
        .ge(second / 2)
        .pick(ahead - second, ahead.lt(-(second as i32) / 2).pick(ahead + second, ahead))
        .delayed("to_go");
    let [is_early, is_late, is_near] = [
        (Sig::from(0).lt(ahead), "is_early"),
        (ahead.lt(-TOLERANCE_TICKS), "is_late"),
        (ahead.lt(TOLERANCE_TICKS + 1), "is_near"),
    ]
    .map(|(holds, name)| holds.delayed(name));

    // Each even frame ends with a decision; an odd one goes the way that its start did.
    let odd_next = frame_sent & counter("odd_frame", 1, frame_sent).value.is(0);
    let (pass, discard, waiting) =
        (reg("pass", 1).reset(0), reg("discard", 1).reset(1), reg("waiting", 1).reset(0));
    let known = reg("known", 1)
        .reset(0)
        .when(even_head, 0)
        .when(even_head.strobes("settling", 8)[8] & announced.held("was_announced", even_head), 1)
        .when(odd_next, 0)
        .q;
    let stops = (odd_next & known & has_time & !(pass.q & is_near & !is_late)).named("stops");
    let resolves = (waiting.q & offered & !is_early).named("resolves");
    waiting.when(stops, 1).when(resolves, 0);
    pass.when(stops, 0).when(resolves, !is_late);
    discard.when(stops, 0).when(resolves, is_late);
    Gate { pass: pass.q, discard: discard.q, late: (resolves & is_late).strobe("late") }
}
