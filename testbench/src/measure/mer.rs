//! The modulation error ratio of the data cells, after one tap of equalization per carrier.
//!
//! The pilots give a first channel estimate to decide each cell by. The tap of each carrier is then
//! the least-squares fit of all its cells to those decisions.

use super::decibels;
use exciter_golden::guard::Guard;
use exciter_golden::isdb_t::framer::{self, Framer, PILOT_PHASES, Role};
use exciter_golden::isdb_t::frequency_interleaver::FrequencyInterleaver;
use exciter_golden::isdb_t::tmcc::{
    self, CONFIGURATION_BITS, FIELD_STARTS, PARITY_BITS, STUFFING_BITS, SYNC_WORD,
};
use exciter_golden::isdb_t::{
    CARRIERS_PER_GROUP, Cell, Mode, Modulation, Profile, SEGMENTS, SYMBOLS_PER_FRAME, mapper,
    tables,
};
use exciter_golden::tap::layer_letter;
use num_complex::Complex64;
use rustfft::FftPlanner;
use serde::Serialize;
use std::collections::VecDeque;
use std::f64::consts::{FRAC_PI_4, TAU};

/// Points of each layer that are kept for the constellation plot.
const PLOTTED_POINTS: usize = 2500;
/// A file may lack its last symbol, which the filters' delay pushes past its end.
const SYMBOLS_TO_LOCK: usize = SYMBOLS_PER_FRAME - 1;

/// The MER of a signal.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Mer {
    /// Over all data cells.
    pub db: f64,
    /// The symbols measured.
    pub symbols: u64,
    /// By layer.
    pub layers: Vec<LayerMer>,
    /// The carrier with the lowest MER, and that MER.
    pub worst_carrier: (usize, f64),
    /// By carrier, from the lowest up, pilots included.
    pub carriers_db: Vec<f64>,
}

/// The MER of one layer.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct LayerMer {
    /// `A`, `B` or `C`.
    pub layer: char,
    /// Over its data cells.
    pub db: f64,
    #[serde(skip)]
    pub(super) points: Vec<Complex64>,
}

/// What least squares needs to know of cells `y` that were decided as `x`.
#[derive(Clone, Copy, Default)]
struct Sums {
    received: f64,
    decided: f64,
    cross: Complex64,
}

/// Holds symbols until TMCC is read, and measures from there.
#[derive(Default)]
pub(super) struct Meter {
    waiting: VecDeque<Vec<Complex64>>,
    locked: Option<Locked>,
}

struct Locked {
    profile: Profile,
    inverted: bool,
    /// For each pilot phase and carrier, the layer of its data.
    layers: [Vec<Option<usize>>; PILOT_PHASES],
    /// The inverse of the first channel estimate.
    equalizer: Vec<Complex64>,
    sums: [Vec<Sums>; PILOT_PHASES],
    symbols: u64,
    points: Vec<Vec<Complex64>>,
}

impl Meter {
    pub fn add(&mut self, timing: (Mode, Guard), carriers: Vec<Complex64>) {
        if let Some(locked) = &mut self.locked {
            return locked.add(carriers);
        }
        self.waiting.push_back(carriers);
        if self.waiting.len() == SYMBOLS_TO_LOCK {
            self.locked = [false, true]
                .into_iter()
                .find_map(|inverted| Locked::new(timing, &self.waiting, inverted));
            match &mut self.locked {
                Some(locked) => self.waiting.drain(..).for_each(|carriers| locked.add(carriers)),
                None => drop(self.waiting.pop_front()),
            }
        }
    }

    /// The profile, whether the spectrum is inverted, and the MER.
    pub fn finish(self) -> Option<(Profile, bool, Mer)> {
        self.locked.map(|locked| (locked.profile.clone(), locked.inverted, locked.finish()))
    }
}

fn carrier(symbol: &[Complex64], k: usize, inverted: bool) -> Complex64 {
    if inverted { symbol[symbol.len() - 1 - k].conj() } else { symbol[k] }
}

/// The profile, if `symbols` start a frame. The coherent TMCC carriers exist in every kind of segment.
fn read_tmcc(
    (mode, guard): (Mode, Guard),
    symbols: &VecDeque<Vec<Complex64>>,
    inverted: bool,
) -> Option<Profile> {
    let groups = 0..SEGMENTS * mode.groups_per_segment();
    let carriers = groups.map(|group| {
        group * CARRIERS_PER_GROUP + usize::from(tables::TMCC_COHERENT[group % SEGMENTS][0])
    });
    let change = |n: usize, k| {
        (carrier(&symbols[n], k, inverted) * carrier(&symbols[n - 1], k, inverted).conj()).re
    };
    let field = |bits: std::ops::Range<usize>| {
        bits.fold(0, |value, n| {
            value << 1 | u128::from(carriers.clone().map(|k| change(n, k)).sum::<f64>() < 0.0)
        })
    };
    let [sync, segment_type, information, parity] = FIELD_STARTS;
    if ![SYNC_WORD, !SYNC_WORD].contains(&(field(sync..segment_type) as u16)) {
        return None;
    }
    let (information, seen) = (field(information..parity), (symbols.len() - parity) as u32);
    let current = (information >> (STUFFING_BITS + CONFIGURATION_BITS)) as u64
        & ((1 << CONFIGURATION_BITS) - 1);
    (tmcc::parity(information) >> (PARITY_BITS - seen) == field(parity..symbols.len()))
        .then(|| tmcc::profile(mode, guard, current).ok())?
}

fn point(cell: Cell) -> Complex64 {
    let (levels, norm) = mapper::levels(cell);
    Complex64::new(levels.re.into(), levels.im.into()) / f64::from(norm).sqrt()
}

/// The nearest point of a modulation's constellation, or of the pilots'.
fn decide(cell: Complex64, modulation: Option<Modulation>) -> Complex64 {
    match modulation {
        None => point(Cell::pilot(cell.re < 0.0)),
        Some(Modulation::Dqpsk) => Complex64::cis((cell.arg() / FRAC_PI_4).round() * FRAC_PI_4),
        Some(modulation) => {
            let (corner, norm) = mapper::levels(Cell::data(modulation, 0));
            let (largest, scale) = (f64::from(corner.re), f64::from(norm).sqrt());
            let nearest = |axis: f64| {
                (2.0 * (axis * scale / 2.0).floor() + 1.0).clamp(-largest, largest) / scale
            };
            Complex64::new(nearest(cell.re), nearest(cell.im))
        }
    }
}

impl Locked {
    fn new(
        timing: (Mode, Guard),
        symbols: &VecDeque<Vec<Complex64>>,
        inverted: bool,
    ) -> Option<Self> {
        let profile = read_tmcc(timing, symbols, inverted)?;
        let mode = profile.mode();
        let mut layer_at = vec![0; mode.cells()];
        let sources = profile
            .layers()
            .iter()
            .enumerate()
            .flat_map(|(index, layer)| std::iter::repeat_n(index, layer.cells(mode)));
        FrequencyInterleaver::new(&profile)
            .positions()
            .iter()
            .zip(sources)
            .for_each(|(&position, layer)| layer_at[usize::from(position)] = layer);
        let layer_of = |role| {
            if let Role::Data(position) = role {
                Some(layer_at[usize::from(position)])
            } else {
                None
            }
        };
        Some(Self {
            layers: std::array::from_fn(|phase| {
                framer::roles(&profile, phase).into_iter().map(layer_of).collect()
            }),
            equalizer: estimate_channel(&profile, symbols, inverted)
                .iter()
                .map(Complex64::inv)
                .collect(),
            sums: std::array::from_fn(|_| vec![Sums::default(); mode.carriers()]),
            symbols: 0,
            points: vec![Vec::new(); profile.layers().len()],
            profile,
            inverted,
        })
    }

    fn add(&mut self, symbol: Vec<Complex64>) {
        let phase = self.symbols as usize % PILOT_PHASES;
        for (k, (sums, &layer)) in self.sums[phase].iter_mut().zip(&self.layers[phase]).enumerate()
        {
            let cell = carrier(&symbol, k, self.inverted) * self.equalizer[k];
            let decided = decide(cell, layer.map(|layer| self.profile.layers()[layer].modulation));
            sums.received += cell.norm_sqr();
            sums.decided += decided.norm_sqr();
            sums.cross += cell * decided.conj();
            if let Some(points) = layer
                .map(|layer| &mut self.points[layer])
                .filter(|points| points.len() < PLOTTED_POINTS && self.symbols > 0)
            {
                points.push(cell);
            }
        }
        self.symbols += 1;
    }

    fn finish(self) -> Mer {
        // Fitting a tap hides one cell's worth of each carrier's error.
        let unbiased = self.symbols as f64 / (self.symbols - 1) as f64;
        let mut by_layer = vec![(0.0, 0.0); self.points.len()];
        let mut of_carrier = |k: usize| {
            let sums = self.sums.each_ref().map(|sums| sums[k]);
            let tap = sums.iter().map(|sums| sums.cross).sum::<Complex64>()
                / sums.iter().map(|sums| sums.decided).sum::<f64>();
            let (mut signal, mut error) = (0.0, 0.0);
            for (sums, layers) in sums.iter().zip(&self.layers) {
                let residue = unbiased
                    * ((sums.received - 2.0 * (tap.conj() * sums.cross).re) / tap.norm_sqr()
                        + sums.decided);
                (signal, error) = (signal + sums.decided, error + residue);
                if let Some(layer) = layers[k] {
                    by_layer[layer] =
                        (by_layer[layer].0 + sums.decided, by_layer[layer].1 + residue);
                }
            }
            decibels(signal / error.max(0.0))
        };
        let carriers_db: Vec<f64> = (0..self.equalizer.len()).map(&mut of_carrier).collect();
        let (signal, error) =
            by_layer.iter().fold((0.0, 0.0), |all, layer| (all.0 + layer.0, all.1 + layer.1));
        let layer =
            |(index, (points, (signal, error))): (usize, (Vec<Complex64>, (f64, f64)))| LayerMer {
                layer: layer_letter(index).to_ascii_uppercase(),
                db: decibels(signal / error),
                points,
            };
        Mer {
            db: decibels(signal / error),
            symbols: self.symbols,
            layers: self.points.into_iter().zip(by_layer).enumerate().map(layer).collect(),
            worst_carrier: carriers_db
                .iter()
                .copied()
                .enumerate()
                .min_by(|a, b| a.1.total_cmp(&b.1))
                .unwrap_or_default(),
            carriers_db,
        }
    }
}

/// The channel at every carrier, from those whose first symbols are known.
fn estimate_channel(
    profile: &Profile,
    symbols: &VecDeque<Vec<Complex64>>,
    inverted: bool,
) -> Vec<Complex64> {
    let (mode, framer, mut sent) = (profile.mode(), Framer::new(profile), Vec::new());
    let mut known = vec![(Complex64::ZERO, 0.0); mode.carriers()];
    for (n, symbol) in symbols.iter().enumerate() {
        // TMCC and AC are known only in symbol 0; what they carry later may be anything.
        framer.frame(n, &vec![Cell::EMPTY; mode.cells()], &mut sent);
        for (k, role) in framer::roles(profile, n).into_iter().enumerate() {
            if role == Role::Pilot || (n == 0 && sent[k] != Cell::EMPTY) {
                known[k] =
                    (known[k].0 + carrier(symbol, k, inverted) / point(sent[k]), known[k].1 + 1.0);
            }
        }
    }

    // The FFT window's offset turns the phase too fast to interpolate, so it comes out first.
    let mut delays: Vec<Complex64> =
        known.iter().map(|&(sum, count)| sum / f64::max(count, 1.0)).collect();
    delays.resize(64 * mode.fft_size(), Complex64::ZERO);
    FftPlanner::new().plan_fft_forward(delays.len()).process(&mut delays);
    let peak = (0..delays.len())
        .max_by(|&a, &b| delays[a].norm_sqr().total_cmp(&delays[b].norm_sqr()))
        .unwrap_or(0);
    let slope =
        |k: usize| Complex64::cis(TAU * (peak * k % delays.len()) as f64 / delays.len() as f64);
    let nearby = |k: usize| {
        let reach = k.saturating_sub(CARRIERS_PER_GROUP)..known.len().min(k + CARRIERS_PER_GROUP);
        let weighted = reach.filter(|&other| known[other].1 > 0.0).map(|other| {
            let weight = (1.0 + other.abs_diff(k) as f64).powi(-2);
            (known[other].0 * slope(other).conj() * weight, known[other].1 * weight)
        });
        let (sum, weight) =
            weighted.fold((Complex64::ZERO, 0.0), |all, one| (all.0 + one.0, all.1 + one.1));
        sum / weight * slope(k)
    };
    (0..mode.carriers()).map(nearby).collect()
}
