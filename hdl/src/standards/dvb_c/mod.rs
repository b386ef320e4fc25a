//! DVB-C's own blocks. Clause numbers here are those of ETSI EN 300 429.

mod differential;
mod tuples;

use super::single_carrier::System;
use crate::rtl::Stream;
use exciter_golden::dvb_c::{Own, Profile};
use exciter_golden::graph::Kind;

impl System for Profile {
    /// A symbol may be a whole byte, which the interleaver takes five clocks over.
    const CLOCKS_PER_SYMBOL: u64 = 8;

    fn own(kind: &Kind, inputs: &[Stream]) -> Stream {
        let Kind::DvbC(own) = kind else { unreachable!("{kind:?} is not this system's") };
        match own {
            Own::Tuples(bits) => tuples::split(inputs[0], *bits),
            Own::Differential => differential::encode(inputs[0]),
        }
    }
}
