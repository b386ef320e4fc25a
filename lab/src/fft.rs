//! The laboratory's FFTs, in double precision.
//!
//! Every size is a power of two. A planner would bring in the kernels of all other sizes, which take
//! longer to compile than the rest of this crate.

use rustfft::FftDirection;
use rustfft::algorithm::Radix4;

pub(crate) type Transform = Radix4<f64>;

pub(crate) fn forward(size: usize) -> Transform {
    Radix4::new(size, FftDirection::Forward)
}

pub(crate) fn inverse(size: usize) -> Transform {
    Radix4::new(size, FftDirection::Inverse)
}
