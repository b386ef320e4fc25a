//! The OFDM frame (6.13 to 6.15): data segments with their SP, CP, TMCC and AC carriers.

use super::tmcc::Information;
use super::{
    CARRIERS_PER_GROUP, Cell, Mode, Modulation, Profile, SEGMENTS, SYMBOLS_PER_FRAME, tables,
};
use crate::prbs::Lfsr;

/// Carriers from one scattered pilot to the next.
pub const PILOT_SPACING: usize = 12;
/// Carriers that the scattered pilots move up by in each symbol.
pub const PILOT_STEP: usize = 3;
/// Symbols after which the scattered pilots repeat.
pub const PILOT_PHASES: usize = PILOT_SPACING / PILOT_STEP;

/// What a carrier holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// The data cell at this position of the interleaved segments.
    Data(u16),
    /// A scattered or continual pilot.
    Pilot,
    /// TMCC, of a differential segment if true.
    Tmcc(bool),
    /// AC1.
    Ac1,
    /// AC2.
    Ac2,
}

/// Wᵢ for carriers 0, 1, … of the whole band (6.14.1).
pub fn reference_sequence() -> impl Iterator<Item = bool> {
    let mut prbs = Lfsr::PILOT;
    std::iter::repeat_with(move || {
        let bit = prbs.last_stage();
        prbs.shift();
        bit
    })
}

/// The role of `carrier` in a row of Tables 17 and 20, unless it is data or a scattered pilot. The
/// continual pilot's place holds AC2 in a row that does not open a segment.
pub fn control_role(row: usize, carrier: u8, differential: bool) -> Option<Role> {
    match differential {
        _ if tables::AC1[row].contains(&carrier) => Some(Role::Ac1),
        true if carrier == 0 => Some(Role::Pilot),
        true if tables::AC2[row].contains(&carrier) => Some(Role::Ac2),
        true => tables::TMCC_DIFFERENTIAL[row].contains(&carrier).then_some(Role::Tmcc(true)),
        false => tables::TMCC_COHERENT[row].contains(&carrier).then_some(Role::Tmcc(false)),
    }
}

/// The role of every carrier of `symbol`, from the lowest up.
pub fn roles(profile: &Profile, symbol: usize) -> Vec<Role> {
    let (mode, modulations) = (profile.mode(), profile.segment_modulations().collect::<Vec<_>>());
    let mut roles = Vec::with_capacity(mode.carriers());
    for segment in tables::SEGMENT_ORDER {
        let differential = modulations[segment] == Modulation::Dqpsk;
        let mut position = (segment * mode.cells_per_segment()) as u16;
        for group in 0..mode.groups_per_segment() {
            let row = roles.len() / CARRIERS_PER_GROUP % SEGMENTS;
            roles.extend((0..CARRIERS_PER_GROUP as u8).map(|carrier| {
                let scattered =
                    usize::from(carrier) % PILOT_SPACING == symbol * PILOT_STEP % PILOT_SPACING;
                match control_role(row, carrier, differential) {
                    Some(Role::Pilot) if group > 0 => Role::Ac2,
                    Some(role) => role,
                    None if scattered && !differential => Role::Pilot,
                    None => {
                        position += 1;
                        Role::Data(position - 1)
                    }
                }
            }));
        }
    }
    roles.push(Role::Pilot);
    roles
}

/// The AC carriers in a symbol, AC1 and AC2 together.
fn ac_carriers(mode: Mode, differential_segments: usize) -> usize {
    let groups = mode.groups_per_segment();
    SEGMENTS * groups * tables::AC1[0].len()
        + differential_segments * (groups * (tables::AC2[0].len() + 1) - 1)
}

fn differential_segments(profile: &Profile) -> usize {
    profile.segment_modulations().filter(|&modulation| modulation == Modulation::Dqpsk).count()
}

/// The bytes of AC data that a frame takes; symbol 0 carries none, and the last byte may be cut.
pub fn ac_bytes_of(mode: Mode, differential_segments: usize) -> usize {
    ((SYMBOLS_PER_FRAME - 1) * ac_carriers(mode, differential_segments)).div_ceil(8)
}

/// [`ac_bytes_of`] a profile.
pub fn ac_bytes(profile: &Profile) -> usize {
    ac_bytes_of(profile.mode(), differential_segments(profile))
}

/// Builds the symbols of a frame.
#[derive(Clone, Debug)]
pub struct Framer {
    roles: [Vec<Role>; PILOT_PHASES],
    reference: Vec<bool>,
    /// TMCC after differential coding from 0, for coherent and for differential segments.
    tmcc: [[bool; SYMBOLS_PER_FRAME]; 2],
    /// Likewise AC, symbol by symbol, each from its lowest carrier up.
    ac: Vec<bool>,
}

impl Framer {
    /// A framer ready for an even frame with no switch pending.
    pub fn new(profile: &Profile) -> Self {
        let mut framer = Self {
            roles: std::array::from_fn(|symbol| roles(profile, symbol)),
            reference: reference_sequence().take(profile.mode().carriers()).collect(),
            tmcc: [[false; SYMBOLS_PER_FRAME]; 2],
            ac: vec![
                false;
                SYMBOLS_PER_FRAME * ac_carriers(profile.mode(), differential_segments(profile))
            ],
        };
        framer.start_frame(&Information::steady(profile), false, &[]);
        framer
    }

    /// Sets what TMCC and AC carry from now on. Ones follow the end of `ac` as stuffing (6.14.4).
    pub fn start_frame(&mut self, information: &Information, odd_frame: bool, ac: &[u8]) {
        let carriers = self.ac.len() / SYMBOLS_PER_FRAME;
        for n in 0..self.ac.len() - carriers {
            self.ac[n + carriers] =
                self.ac[n] ^ ac.get(n / 8).is_none_or(|byte| byte << (n % 8) >= 0x80);
        }
        self.tmcc = [false, true].map(|differential| {
            let mut sent = false;
            information.frame(odd_frame, differential).map(|bit| {
                sent ^= bit;
                sent
            })
        });
    }

    /// Writes the carriers of `symbol` (0 to 203), from the lowest up, given its data `segments`.
    pub fn frame(&self, symbol: usize, segments: &[Cell], carriers: &mut Vec<Cell>) {
        carriers.clear();
        let mut ac = self.ac[symbol * (self.ac.len() / SYMBOLS_PER_FRAME)..].iter();
        let roles = &self.roles[symbol % PILOT_PHASES];
        carriers.extend(roles.iter().zip(&self.reference).map(|(&role, &w)| match role {
            Role::Data(position) => segments[usize::from(position)],
            Role::Pilot => Cell::pilot(w),
            Role::Tmcc(differential) => {
                Cell::pilot(w ^ self.tmcc[usize::from(differential)][symbol])
            }
            Role::Ac1 | Role::Ac2 => Cell::pilot(w ^ (ac.next() == Some(&true))),
        }));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_rightmost_pilot_equals_table_26() {
        let w = |carrier| reference_sequence().nth(carrier).unwrap();
        assert_eq!([1404, 2808, 5616].map(w), [true, false, false]);
    }
}
