//! What each carrier of an OFDM signal holds, from its signalling.

use exciter_golden::guard::Guard;
use exciter_golden::isdb_t::frequency_interleaver::FrequencyInterleaver;
use exciter_golden::isdb_t::{self, CARRIERS_PER_GROUP, Cell, Modulation, SEGMENTS, tables, tmcc};
use exciter_golden::ofdm::{PILOT_PHASES, reference_sequence};
use exciter_golden::qformat::Word;
use exciter_golden::{Settings, dvb_t};
use num_complex::Complex64;
use std::f64::consts::FRAC_PI_4;

const BOOST: f64 = 4.0 / 3.0;

/// One mode of a standard.
#[derive(Clone, Copy)]
pub(super) struct Shape {
    /// Its place in the standard's list.
    mode: usize,
    pub size: usize,
    pub carriers: usize,
}

type Reader = fn(&Settings, (Shape, Guard), &[bool]) -> Option<Layout>;

pub(super) struct Standard {
    /// Any unshaped signal of the standard and its bandwidth.
    pub like: Settings,
    pub shapes: Vec<Shape>,
    pub symbols_to_lock: usize,
    /// The carriers that have the signalling in every profile.
    pub signalling: fn(Shape) -> Vec<usize>,
    /// The layout, if the bits start a frame.
    pub read: Reader,
}

impl Standard {
    /// None for a single carrier.
    pub fn of(like: Settings) -> Option<Self> {
        let shapes = |sizes: &[(usize, usize)]| {
            sizes
                .iter()
                .enumerate()
                .map(|(mode, &(size, carriers))| Shape { mode, size, carriers })
                .collect()
        };
        match like {
            Settings::IsdbT(_) => Some(Self {
                like,
                shapes: shapes(&isdb_t::Mode::ALL.map(|mode| (mode.fft_size(), mode.carriers()))),
                // A file may lack its last symbol, which the filters' delay pushes past its end.
                symbols_to_lock: isdb_t::SYMBOLS_PER_FRAME - 1,
                signalling: |shape| {
                    (0..shape.carriers / CARRIERS_PER_GROUP)
                        .map(|group| {
                            group * CARRIERS_PER_GROUP
                                + usize::from(tables::TMCC_COHERENT[group % SEGMENTS][0])
                        })
                        .collect()
                },
                read: read_tmcc,
            }),
            Settings::DvbT(_) => Some(Self {
                like,
                shapes: shapes(&dvb_t::Mode::ALL.map(|mode| (mode.fft_size(), mode.carriers()))),
                symbols_to_lock: dvb_t::SYMBOLS_PER_FRAME,
                signalling: |shape| {
                    (0..shape.carriers)
                        .filter(|&k| dvb_t::framer::fixed_role(k) == dvb_t::framer::Role::Tps)
                        .collect()
                },
                read: read_tps,
            }),
            _ => None,
        }
    }
}

#[derive(Clone, Copy)]
pub(super) enum Carrier {
    Data(usize),
    /// Its value.
    Pilot(f64),
    /// The amplitude of its BPSK.
    Signalling(f64),
}

impl Carrier {
    pub fn layer(self) -> Option<usize> {
        if let Self::Data(layer) = self { Some(layer) } else { None }
    }
}

pub(super) enum Grid {
    Dqpsk,
    /// Levels two apart from `least` to `largest`, which `scale` divides.
    Qam {
        least: f64,
        largest: f64,
        scale: f64,
    },
}

impl Grid {
    /// From the corner point and the square of its divisor.
    fn qam(bits: usize, (corner, norm): (Word, i32)) -> Self {
        Self::Qam {
            least: f64::from(corner.re + 2 - (1 << (bits / 2))),
            largest: corner.re.into(),
            scale: f64::from(norm).sqrt(),
        }
    }
}

pub(super) struct Layout {
    pub settings: Settings,
    pub carriers: [Vec<Carrier>; PILOT_PHASES],
    /// The cells that are known in a frame's first symbol; the others are zero.
    pub first: Vec<Complex64>,
    /// By layer.
    pub grids: Vec<Grid>,
}

impl Layout {
    /// The point nearest to `cell` that a carrier can hold.
    pub fn decide(&self, carrier: Carrier, cell: Complex64) -> Complex64 {
        match carrier {
            Carrier::Pilot(level) | Carrier::Signalling(level) => level.copysign(cell.re).into(),
            Carrier::Data(layer) => match self.grids[layer] {
                Grid::Dqpsk => Complex64::cis((cell.arg() / FRAC_PI_4).round() * FRAC_PI_4),
                Grid::Qam { least, largest, scale } => {
                    let nearest = |axis: f64| {
                        ((least + 2.0 * ((axis.abs() * scale - least) / 2.0).round())
                            .clamp(least, largest)
                            / scale)
                            .copysign(axis)
                    };
                    Complex64::new(nearest(cell.re), nearest(cell.im))
                }
            },
        }
    }
}

fn read_tmcc(_: &Settings, (shape, guard): (Shape, Guard), bits: &[bool]) -> Option<Layout> {
    use isdb_t::framer::{Framer, Role, roles};
    let sync = bits[tmcc::FIELD_STARTS[0]..tmcc::FIELD_STARTS[1]]
        .iter()
        .fold(0, |word, &bit| word << 1 | u16::from(bit));
    let mode = isdb_t::Mode::ALL[shape.mode];
    let profile = [tmcc::SYNC_WORD, !tmcc::SYNC_WORD]
        .contains(&sync)
        .then(|| tmcc::read(mode, guard, bits))??;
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
    let (framer, empty) = (Framer::new(&profile), vec![Cell::EMPTY; mode.cells()]);
    let sent = |symbol| {
        let mut cells = Vec::new();
        framer.frame(symbol, &empty, &mut cells);
        cells.into_iter().map(isdb_t::mapper::levels).map(crate::points::point)
    };
    let carrier = |(role, sent): (Role, Complex64)| match role {
        Role::Data(position) => Carrier::Data(layer_at[usize::from(position)]),
        Role::Pilot => Carrier::Pilot(sent.re),
        _ => Carrier::Signalling(BOOST),
    };
    let grid = |layer: &isdb_t::Layer| match layer.modulation {
        Modulation::Dqpsk => Grid::Dqpsk,
        coherent => Grid::qam(coherent.bits(), isdb_t::mapper::levels(Cell::data(coherent, 0))),
    };
    Some(Layout {
        carriers: std::array::from_fn(|phase| {
            roles(&profile, phase).into_iter().zip(sent(phase)).map(carrier).collect()
        }),
        first: sent(0).collect(),
        grids: profile.layers().iter().map(grid).collect(),
        settings: isdb_t::Settings::new(profile.clone()).into(),
    })
}

fn read_tps(like: &Settings, (shape, guard): (Shape, Guard), bits: &[bool]) -> Option<Layout> {
    use dvb_t::framer::{Role, carriers_of};
    let mut keys = dvb_t::tps::read(bits)?.keys;
    keys.extend(like.keys().into_iter().filter(|(key, _)| *key == "bandwidth"));
    keys.extend([("mode", dvb_t::Mode::ALL[shape.mode].to_string()), ("guard", guard.to_string())]);
    let settings = Settings::new(like.standard(), &keys, Default::default()).ok()?;
    let Settings::DvbT(dvb_t::Settings { profile, .. }) = settings else { return None };
    let pilots: Vec<f64> = reference_sequence()
        .take(shape.carriers)
        .map(|negative| if negative { -BOOST } else { BOOST })
        .collect();
    let carriers: [Vec<Carrier>; PILOT_PHASES] = std::array::from_fn(|phase| {
        let (mut carriers, such) = (vec![Carrier::Data(0); shape.carriers], |role| {
            carriers_of(profile.mode, phase, role).into_iter().map(usize::from)
        });
        such(Role::Pilot).for_each(|k| carriers[k] = Carrier::Pilot(pilots[k]));
        such(Role::Tps).for_each(|k| carriers[k] = Carrier::Signalling(1.0));
        carriers
    });
    let first = carriers[0]
        .iter()
        .map(
            |carrier| {
                if let Carrier::Pilot(level) = carrier { level.into() } else { Complex64::ZERO }
            },
        )
        .collect();
    let grids = vec![Grid::qam(
        profile.modulation.bits(),
        dvb_t::mapper::levels(&profile, dvb_t::mapper::DATA),
    )];
    Some(Layout { settings, carriers, first, grids })
}
