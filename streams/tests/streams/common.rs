//! Streams for the tests of this crate and of those above it.

#![allow(dead_code, unused_imports, reason = "each test program uses its own share")]

#[path = "../../../config/tests/common/mod.rs"]
mod configs;

pub use configs::*;

use exciter_golden::isdb_t::Profile;
use exciter_golden::packet::PacketSource;
use exciter_streams::files::TransportReader;
use exciter_streams::inputs::Inputs;
use exciter_streams::remux::{self, Remultiplexer};
use std::path::Path;
use std::process::Command;

/// Runs a tool, and returns whether it succeeded and what it printed.
pub fn tool(folder: &Path, program: &str, arguments: &[&str]) -> (bool, String) {
    let result = Command::new(program).args(arguments).current_dir(folder).output();
    let result =
        result.unwrap_or_else(|error| panic!("{program} is needed (see scripts/setup): {error}"));
    (
        result.status.success(),
        String::from_utf8_lossy(&[result.stdout, result.stderr].concat()).into_owned(),
    )
}

pub fn reader(bytes: Vec<u8>) -> TransportReader {
    TransportReader::new(Box::new(std::io::Cursor::new(bytes)), "test.ts".into()).unwrap()
}

/// Test packets with no tables and no PCRs.
pub fn test_stream(layer: usize, packets: usize) -> Vec<u8> {
    let mut source = Inputs::test(5);
    (0..packets).flat_map(|_| source.next_packet(layer)).collect()
}

pub fn remultiplex(
    profile: &Profile,
    streams: Vec<Vec<u8>>,
    options: remux::Options,
    frames: u64,
) -> Vec<u8> {
    let mut remultiplexer =
        Remultiplexer::new(profile, streams.into_iter().map(reader).collect(), options).unwrap();
    std::iter::from_fn(|| {
        (remultiplexer.slot().frame < frames).then(|| remultiplexer.next_tsp().unwrap())
    })
    .flatten()
    .collect()
}
