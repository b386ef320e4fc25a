//! Shift-register sequences, a byte to a clock.

use crate::rtl::{Sig, linear, reg};
use exciter_golden::prbs::Lfsr;

/// The next byte of the sequence from `start`. `step` moves on a byte, and `restart` wins over it.
pub fn bytes(name: &str, start: Lfsr, step: Sig, restart: impl Into<Sig>) -> Sig {
    let state = reg(name, start.stages).reset(start.state);
    let eight_shifts = |state: u128| {
        let mut prbs = Lfsr { state: state as u32, ..start };
        prbs.next_byte();
        prbs.state.into()
    };
    let next = linear(state.q, start.stages, eight_shifts).named(&format!("{name}_next"));
    state.when(restart.into(), start.state).when(step, next);
    next.bits(0, 8)
}
