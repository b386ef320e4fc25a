//! Samples and constellation points in double precision.

use exciter_golden::qformat::Word;
use num_complex::{Complex32, Complex64};

pub(crate) fn widen(sample: Complex32) -> Complex64 {
    Complex64::new(sample.re.into(), sample.im.into())
}

/// The point of a mapper's levels, given with the mean power that normalizes them.
pub(crate) fn point((levels, norm): (Word, i32)) -> Complex64 {
    Complex64::new(levels.re.into(), levels.im.into()) / f64::from(norm).sqrt()
}
