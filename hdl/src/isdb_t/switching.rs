//! Changing the profile of a run-time core between two frames.
//!
//! The combiner stops at the end of each frame until the framer has its last cell. The stages
//! between them are then empty and take new settings at once. For another mode or guard interval,
//! the whole chain must run empty first.

use super::settings::{Codes, LENGTHS, LayerSettings, Settings, by_modulation};
use crate::rtl::{Sig, any_of, bits_for, concat, counter, flag, lookup, output, reg, wire};
use exciter_golden::convolutional::CodeRate;
use exciter_golden::isdb_t::tmcc::NO_COUNTDOWN;
use exciter_golden::isdb_t::{
    MAX_LAYERS, Mode, Modulation, Profile, SEGMENTS, SYMBOLS_PER_FRAME, memory,
};
use exciter_golden::tap::layer_letter;

/// Clocks for the values derived from a profile to settle.
const SETTLING_CLOCKS: u32 = 8;

/// What software asks for. `profile` stands still while [`Status::busy`] is high.
pub struct Request {
    pub profile: Codes,
    pub commit: Sig,
    pub announce: Sig,
    pub alarm: Sig,
}

pub struct Status {
    pub busy: Sig,
    pub illegal: Sig,
    pub too_big: Sig,
}

/// `budget` is the on-chip interleaver memory in words, unless that is external. `symbol_stored` and
/// `frame_sent` are pulses from the framer's input and from the output port.
pub fn switching(
    request: Request,
    initial: &Profile,
    budget: Option<usize>,
    symbol_stored: Sig,
    frame_sent: Sig,
) -> (Settings, Status) {
    let (new, apply) = (request.profile, wire("apply", 1));
    let active = |name: &str, initial: Sig, new: Sig| {
        reg(name, initial.width()).reset(initial).when(apply.sig, new).q
    };
    let at_reset = Codes::of(initial);
    let codes = Codes {
        mode: active("mode", at_reset.mode, new.mode),
        guard: active("guard", at_reset.guard, new.guard),
        configuration: active("configuration", at_reset.configuration, new.configuration),
    };
    let mut settings = Settings::decode(codes, MAX_LAYERS);
    let retimed =
        (!concat(&[new.mode, new.guard]).is(concat(&[codes.mode, codes.guard]))).delayed("retimed");
    let changed = |index| {
        (retimed | !new.layer(index).all.is(codes.layer(index).all))
            .delayed(&format!("changed_{}", layer_letter(index)))
    };
    let mut changed: Vec<Sig> = (0..MAX_LAYERS).map(changed).collect();

    let mut fits = true.into();
    if let Some(budget) = budget {
        let [a, b, c] = [0, 1, 2].map(|index| layer_words(new, index));
        fits = (!Sig::from(budget).lt(a.plus(b).delayed("words_a_b").plus(c).delayed("words")))
            .delayed("fits");
        let width = bits_for(budget);
        let [_, base_b, base_c] =
            memory::bases(initial, budget, None).map(|base| Sig::from(base).extend(width));
        let (new_b, new_c) = (
            (Sig::from(budget) - b.modulo(width)).delayed("new_base_b"),
            wire("new_base_c", width),
        );
        let base_c = active("base_c", base_c, new_c.sig);
        let has_room = c.is(0) | (base_c.ge(a) & new_b.ge(base_c.plus(c).delayed("end_c")));
        new_c.drive((has_room & !changed[2]).delayed("keeps_base_c").pick(base_c, a.modulo(width)));
        changed[2] = (changed[2] | !new_c.sig.is(base_c)).delayed("changed_or_moved_c");
        (settings.layers[1].base, settings.layers[2].base) =
            (active("base_b", base_b, new_b), base_c);
    }

    let checking = request.commit.strobes("checking", SETTLING_CLOCKS);
    let (checked, legal) = (checking[SETTLING_CLOCKS as usize], is_legal(new));
    let pending = flag("pending", checked & legal & fits, apply.sig);
    let status = Status {
        busy: any_of(checking[1..].iter().copied().chain([pending])).named("busy"),
        illegal: flag("illegal", checked & !legal, request.commit),
        too_big: flag("too_big", checked & legal & !fits, request.commit),
    };

    let frame_stored =
        counter("symbols_stored", SYMBOLS_PER_FRAME - 1, symbol_stored.strobe("symbol_was_stored"))
            .wraps;
    let drained =
        counter("frames_stored", 1, frame_stored)
            .value
            .is(counter("frames_sent", 1, frame_sent).value);
    let (countdown, proceed) = (reg("countdown", 4).reset(NO_COUNTDOWN), wire("proceed", 1));
    let due = (pending & (!request.announce.held("announced", request.commit) | countdown.q.is(0)))
        .named("due");
    proceed.drive(flag("between_frames", frame_stored, proceed.sig) & (!(due & retimed) | drained));
    apply.drive(proceed.sig & due);
    countdown.when(proceed.sig, (pending & !due).pick(countdown.q - 1, NO_COUNTDOWN));
    let just_reset = reg("just_reset", 1).reset(1).otherwise(0).q;
    let settling = (proceed.sig | just_reset).strobes("settling", SETTLING_CLOCKS + 2);
    let until_settled = |name: &str, cause: Sig| {
        reg(name, 1).reset(1).when(apply.sig, cause).when(settling[SETTLING_CLOCKS as usize], 0).q
    };

    for (index, layer) in settings.layers.iter_mut().enumerate() {
        layer.restart = until_settled(&format!("restart_{}", layer_letter(index)), changed[index]);
        output(&format!("restart_tap_{}", layer_letter(index)), layer.restart);
    }
    settings.retime = until_settled("retime", retimed);
    settings.go = settling[SETTLING_CLOCKS as usize + 2].named("go");
    settings.countdown = countdown.q;
    settings.alarm = reg("alarm", 1).reset(0).when(proceed.sig, request.alarm).q;
    settings.next = countdown
        .q
        .is(NO_COUNTDOWN)
        .pick(codes.configuration, new.configuration)
        .named("next_configuration");
    (settings, status)
}

/// The interleaver memory that a layer of a legal profile takes.
fn layer_words(codes: Codes, index: usize) -> Sig {
    let (layer, letter) = (LayerSettings::decode("new_", codes, index), layer_letter(index));
    let per_group = by_modulation(layer.modulation, |m| {
        lookup(layer.length, LENGTHS.map(|length| memory::group_words(m, length)))
    });
    layer
        .groups
        .times(per_group.delayed(&format!("group_words_{letter}")))
        .delayed(&format!("words_{letter}"))
}

/// The rules of [`Profile::new`], two clocks after `codes`.
fn is_legal(codes: Codes) -> Sig {
    let [a, b, c] = [0, 1, 2].map(|index| codes.layer(index));
    let [used_a, used_b, used_c] = [a, b, c].map(|layer| !layer.all.all());
    let in_range = [a, b, c].map(|layer| {
        let known = layer.modulation.lt(Modulation::ALL.len()) & layer.rate.lt(CodeRate::ALL.len());
        layer.all.all()
            | (known
                & layer.interleaving.lt(Mode::One.interleaver_lengths().len())
                & layer.segments.any())
    });
    let segments = a
        .segments
        .plus(used_b.pick(b.segments, 0))
        .plus(used_c.pick(c.segments, 0))
        .delayed("segments");
    let [dqpsk_a, dqpsk_b, dqpsk_c] =
        [a, b, c].map(|layer| layer.modulation.is(Modulation::Dqpsk as u8));
    let ordered = (!dqpsk_b | dqpsk_a | codes.partial()) & (!dqpsk_c | dqpsk_b);
    let layered = used_a & (used_b | !used_c) & (!codes.partial() | a.segments.is(1));
    let rules = in_range
        .into_iter()
        .fold(codes.mode.lt(Mode::ALL.len()) & ordered & layered, |all, rule| all & rule);
    (rules.delayed("within_rules") & segments.is(SEGMENTS)).delayed("legal")
}
