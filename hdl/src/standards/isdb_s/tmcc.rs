//! Puts the sync words and the TMCC before each frame. A fixed profile's are a table.

use crate::rtl::{Insertion, Stream, counter, lookup};
use exciter_golden::isdb_s::tmcc::{HEADER_BYTES, headers};
use exciter_golden::isdb_s::{Profile, inner::parts};

pub fn insert(input: Stream, profile: &Profile) -> Stream {
    let (insertion, headers) = (Insertion::new(input), headers(profile));
    let position = counter(
        "position",
        parts(profile).iter().map(|(_, bytes)| bytes).sum::<usize>() - 1,
        insertion.step,
    );
    let in_header = position.value.lt(HEADER_BYTES).named("in_header");
    let index = counter("header_index", headers.len() - 1, insertion.step & in_header).value;
    // A head sent before the interleaver is full would leave the DAC with a gap after it.
    let frame_waits = insertion.has_input();
    insertion.finish_when(frame_waits, in_header, lookup(index, headers))
}
