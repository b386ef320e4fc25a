//! The OFDM frame (4.5, 4.6): every carrier's label, from the lowest up.

use crate::blocks::prbs;
use crate::rtl::{Insertion, Stream, any_of, concat, counter, lookup, reg};
use exciter_golden::dvb_t::framer::{CONTINUAL_PILOTS, PATTERN, TPS_CARRIERS};
use exciter_golden::dvb_t::mapper::{DATA, PILOT, TPS};
use exciter_golden::dvb_t::{Profile, tps};
use exciter_golden::ofdm::{PILOT_PHASES, PILOT_SPACING, PILOT_STEP};
use exciter_golden::prbs::Lfsr;

pub fn frame(cells: Stream, profile: &Profile) -> Stream {
    let (insertion, tps) = (Insertion::new(cells), tps::sent(profile));
    let step = insertion.step;
    let carrier = counter("carrier", profile.mode.carriers() - 1, step);
    // The last carrier opens a pattern, and so does the next symbol's first.
    let moves_on = (step & !carrier.at_last).named("moves_on");
    let (within, offset) = (
        counter("in_pattern", PATTERN - 1, moves_on).value,
        counter("pilot_offset", PILOT_SPACING - 1, moves_on).value,
    );
    let symbol = counter("symbol", tps.len() - 1, carrier.wraps).value;

    // Each role is looked up a carrier ahead.
    let among = |name: &str, places: &[usize]| {
        let next = any_of(places.iter().map(|place| within.is((place + PATTERN - 1) % PATTERN)));
        reg(name, 1).reset(places.contains(&0)).when(moves_on, next).q
    };
    let (continual, signalling) =
        (among("continual", &CONTINUAL_PILOTS), among("signalling", &TPS_CARRIERS));
    let scattered = offset.is(lookup(
        symbol.bits(0, PILOT_PHASES.ilog2()),
        (0..PILOT_PHASES).map(|phase| phase * PILOT_STEP),
    ));
    let reference = prbs::register("reference", Lfsr::PILOT, 1, step, carrier.wraps).0.msb();
    let sign = reference ^ (signalling & lookup(symbol, tps).delayed("tps_bit"));
    let label = concat(&[signalling.pick(TPS >> 1, PILOT >> 1), sign]);
    insertion.tagged(DATA).finish(continual | signalling | scattered, label)
}
