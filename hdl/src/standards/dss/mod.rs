//! DSS's own blocks. Clause numbers here are those of ITU-R BO.1516.

mod sync;

use super::single_carrier::System;
use crate::rtl::Stream;
use exciter_golden::dss::{Own, Profile};
use exciter_golden::graph::Kind;

impl System for Profile {
    fn own(kind: &Kind, inputs: &[Stream]) -> Stream {
        let Kind::Dss(own) = kind else { unreachable!("{kind:?} is not this system's") };
        match own {
            Own::Sync => sync::insert(inputs[0]),
        }
    }
}
