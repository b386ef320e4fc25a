//! The registers that hold a profile.

use super::settings::{Codes, Settings};
use super::switching::{self, Progress, Request, Status};
use crate::rtl::{Sig, concat, lit, module, wire};
use crate::services::control::Registers;
use crate::services::control::map::{self, Register};
use crate::standards::isdb_t::Core;
use exciter_golden::isdb_t::MAX_LAYERS;

/// The registers count modes from 1, as the standard does.
fn fields(codes: Codes) -> [Sig; 3] {
    [codes.mode + 1, codes.guard, codes.partial()]
}

fn layer_fields(codes: Codes, index: usize) -> [Sig; 4] {
    let layer = codes.layer(index);
    [layer.segments, layer.interleaving, layer.rate, layer.modulation]
}

/// Shows the profile in use, and the memory that any other has to fit in.
pub fn report_active(core: &Core, registers: &mut Registers, codes: Codes) {
    registers.report(&map::MEMORY_WORDS, &[lit(core.memory_words(), 32)]);
    registers.report(&map::ACTIVE_PROFILE, &fields(codes));
    (0..MAX_LAYERS).for_each(|index| {
        registers.report(&map::ACTIVE_LAYERS[index], &layer_fields(codes, index))
    });
}

/// Settings that software can change.
pub fn software_settings(core: &Core, registers: &mut Registers, progress: Progress) -> Settings {
    let (at_reset, busy) = (Codes::of(&core.settings().profile), wire("switch_busy", 1));
    let mut setting =
        |register: &Register, values: &[Sig]| registers.setting(register, values, busy.sig);
    let timing = setting(&map::PROFILE, &fields(at_reset));
    let mut configuration = vec![timing[2]];
    for index in 0..MAX_LAYERS {
        configuration
            .extend(setting(&map::LAYERS[index], &layer_fields(at_reset, index)).into_iter().rev());
    }
    let command = registers.command(&map::CONTROL, busy.sig);
    let request = Request {
        profile: Codes {
            mode: timing[0] - 1,
            guard: timing[1],
            configuration: concat(&configuration),
        },
        commit: command[0],
        announce: command[1],
        alarm: registers.setting(&map::ALARM, &[false.into()], false.into())[0],
    };
    let (settings, Status { busy: is_busy, illegal, too_big }) =
        module("switching", "Checks a new profile, and applies it between two frames.", || {
            switching::by_software(core, request, progress)
        });
    busy.drive(is_busy);
    registers.report(&map::STATUS, &[is_busy, illegal | too_big, illegal, too_big]);
    settings
}
