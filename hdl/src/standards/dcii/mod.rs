//! DigiCipher II's own blocks. Clause numbers here are those of ITU-R BO.1516.

mod split;
mod sync;

use super::single_carrier::System;
use crate::rtl::Stream;
use exciter_golden::dcii::{Own, Profile};
use exciter_golden::graph::Kind;

impl System for Profile {
    fn own(kind: &Kind, inputs: &[Stream]) -> Stream {
        let Kind::Dcii(own) = kind else { unreachable!("{kind:?} is not this system's") };
        match own {
            Own::Sync(input) => sync::reorder(inputs[0], *input),
            Own::Split => split::join(inputs[0], inputs[1]),
        }
    }
}
