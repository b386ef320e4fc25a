//! The inner code and the symbol mapping (5.2.4): one encoder, whose code follows the parts of the frame.

use crate::blocks::convolutional;
use crate::rtl::{Sig, Stream, counter, lookup, select, wire};
use exciter_golden::isdb_s::Profile;
use exciter_golden::isdb_s::inner::{parts, phases};

pub fn encode(input: Stream, profile: &Profile) -> Stream {
    let parts = parts(profile);
    let codes: Vec<_> = parts.iter().map(|(combination, _)| combination.code()).collect();
    let choose = |byte_done| {
        let part_done = wire("part_done", 1);
        let part = counter("part", parts.len() - 1, part_done.sig).value;
        part_done.drive(
            counter("part_byte", lookup(part, parts.iter().map(|(_, bytes)| bytes - 1)), byte_done)
                .wraps,
        );
        part
    };
    let phase = |part, word: Sig| {
        select(
            part,
            &codes
                .iter()
                .map(|code| lookup(word, phases(code.packing).iter().copied()))
                .collect::<Vec<_>>(),
        )
    };
    convolutional::encode(input, &codes, choose, phase)
}
