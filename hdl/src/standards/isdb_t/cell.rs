//! Cell labels.

use super::settings::Modulations;
use crate::rtl::{Sig, concat, lit};
use exciter_golden::isdb_t::Cell;

/// `bits` under the tag of `example`.
pub fn tagged(example: Cell, bits: Sig) -> Sig {
    concat(&[lit(example.0 >> bits.width(), Cell::BITS - bits.width()), bits])
}

/// The label of a data cell; bits beyond those of `modulation` are ignored.
pub fn data(modulation: Modulations, bits: Sig) -> Sig {
    modulation.select(|modulation| {
        tagged(Cell::data(modulation, 0), bits.modulo(modulation.bits() as u32))
    })
}
