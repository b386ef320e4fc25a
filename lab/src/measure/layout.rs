//! What each carrier of an OFDM signal holds, from its signalling.

use exciter_golden::Settings;
use exciter_golden::guard::Guard;
use exciter_golden::ofdm::PILOT_PHASES;
use exciter_golden::qformat::Word;
use num_complex::Complex64;
use std::f64::consts::FRAC_PI_4;

pub(crate) const BOOST: f64 = 4.0 / 3.0;

/// One mode of a standard.
#[derive(Clone, Copy)]
pub(crate) struct Shape {
    /// Its place in the standard's list.
    pub mode: usize,
    pub size: usize,
    pub carriers: usize,
}

type Reader = fn(&Settings, (Shape, Guard), &[bool]) -> Option<Layout>;

pub(crate) struct Standard {
    /// Any unshaped signal of the standard and its bandwidth.
    pub like: Settings,
    pub shapes: Vec<Shape>,
    pub symbols_to_lock: usize,
    /// The carriers that have the signalling in every profile.
    pub signalling: fn(Shape) -> Vec<usize>,
    /// The layout, if the bits start a frame.
    pub read: Reader,
}

impl Shape {
    /// A standard's modes, from the FFT size and the carriers of each.
    pub fn list(sizes: &[(usize, usize)]) -> Vec<Self> {
        let shape = |(mode, &(size, carriers))| Self { mode, size, carriers };
        sizes.iter().enumerate().map(shape).collect()
    }
}

#[derive(Clone, Copy)]
pub(crate) enum Carrier {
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

pub(crate) enum Grid {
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
    pub fn qam(bits: usize, (corner, norm): (Word, i32)) -> Self {
        Self::Qam {
            least: f64::from(corner.re + 2 - (1 << (bits / 2))),
            largest: corner.re.into(),
            scale: f64::from(norm).sqrt(),
        }
    }
}

pub(crate) struct Layout {
    pub carriers: [Vec<Carrier>; PILOT_PHASES],
    /// The cells that are known in a frame's first symbol; the others are zero.
    pub first: Vec<Complex64>,
    /// The profile as flags.
    pub profile: String,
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
