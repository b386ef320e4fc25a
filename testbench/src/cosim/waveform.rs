//! A VCD window around a failure: every tap's handshake and data.

use super::compare::{Difference, Recent};
use super::design::Probed;
use std::io;
use vcd::{SimulationCommand, TimescaleUnit, Value, Writer};

/// Clocks shown before and after the failure.
const REACH: u64 = 512;
/// The period of the drawn clock in ns; the simulation itself has no time scale.
const PERIOD: u64 = 10;

fn bits(word: Option<u64>, width: u32) -> impl Iterator<Item = Value> {
    (0..width).rev().map(move |bit| word.map_or(Value::X, |word| (word >> bit & 1 == 1).into()))
}

/// The window around `clock`. Data is known only where a word moves, and is `x` elsewhere.
pub(super) fn window(
    taps: &[Probed],
    recent: &Recent,
    clock: u64,
    difference: Option<&Difference>,
) -> io::Result<Vec<u8>> {
    let mut text = Vec::new();
    let mut vcd = Writer::new(&mut text);
    vcd.timescale(1, TimescaleUnit::NS)?;
    vcd.add_module("cosim")?;
    let (clk, failure) = (vcd.add_wire(1, "clk")?, vcd.add_wire(1, "mismatch")?);
    let (mut signals, mut expected) = (Vec::new(), None);
    for (n, tap) in taps.iter().enumerate() {
        let width = tap.format().bits();
        vcd.add_module(&tap.name())?;
        signals.push((
            vcd.add_wire(1, "valid")?,
            vcd.add_wire(1, "ready")?,
            vcd.add_wire(width, "data")?,
            width,
        ));
        if let Some(difference) = difference.filter(|difference| difference.tap == n) {
            expected = Some((vcd.add_wire(width, "expected")?, width, difference.expected));
        }
        vcd.upscope()?;
    }
    vcd.upscope()?;
    vcd.enddefinitions()?;

    let mut shown = vec![None; taps.len()];
    for batch in recent.before.iter().chain([&recent.batch]) {
        let mut words: Vec<_> = batch.words.iter().map(|words| words.iter().copied()).collect();
        for (now, [valid, ready]) in (batch.first_clock..).zip(&batch.handshakes) {
            let state = |(n, words): (usize, &mut dyn Iterator<Item = u64>)| {
                let (valid, ready) = (valid >> n & 1 == 1, ready >> n & 1 == 1);
                (valid, ready, if valid && ready { words.next() } else { None })
            };
            let states: Vec<_> = words
                .iter_mut()
                .map(|words| words as &mut dyn Iterator<Item = u64>)
                .enumerate()
                .map(state)
                .collect();
            if now.abs_diff(clock) > REACH {
                continue;
            }
            let first = shown[0].is_none();
            vcd.timestamp(now * PERIOD)?;
            if first {
                vcd.begin(SimulationCommand::Dumpvars)?;
            }
            vcd.change_scalar(clk, true)?;
            if first || now == clock || now == clock + 1 {
                vcd.change_scalar(failure, now == clock)?;
                expected.map_or(Ok(()), |(id, width, word)| {
                    vcd.change_vector(id, bits((now == clock).then_some(word), width))
                })?;
            }
            for ((&(valid, ready, data, width), state), shown) in
                signals.iter().zip(states).zip(&mut shown)
            {
                if shown.replace(state) != Some(state) {
                    vcd.change_scalar(valid, state.0)?;
                    vcd.change_scalar(ready, state.1)?;
                    vcd.change_vector(data, bits(state.2, width))?;
                }
            }
            if first {
                vcd.end()?;
            }
            vcd.timestamp(now * PERIOD + PERIOD / 2)?;
            vcd.change_scalar(clk, false)?;
        }
    }
    Ok(text)
}
