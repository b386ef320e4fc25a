#![allow(dead_code, reason = "each test program uses its own share")]

pub mod profiles;
pub mod systems;

use exciter_golden::isdb_t::{Layer, Profile};
use exciter_golden::packet::PacketSource;
use exciter_hdl::Core;
use exciter_testbench::config::Config;
use exciter_testbench::cosim::{self, Options, Report, Stalls};
use exciter_testbench::files::{OutputFolder, TransportReader};
use exciter_testbench::inputs::Inputs;
use exciter_testbench::remux::{self, Remultiplexer};
use std::path::Path;
use std::process::Command;

pub const BRAZIL: &str = "3 1/16 partial 1:qpsk:2/3:4 12:64qam:3/4:2";

/// Settings from a standard's name or ISDB-T's `MODE GUARD`, then layers, switches and `key=value` words.
pub fn config(text: &str) -> Config {
    let (mut config, mut layers, mut words) =
        (Config::default(), Vec::<Layer>::new(), text.split(' '));
    let leading: &[&str] =
        if text.starts_with(char::is_numeric) { &["mode", "guard"] } else { &["standard"] };
    for (key, value) in leading.iter().zip(words.by_ref()) {
        config.set(key, value).unwrap();
    }
    for word in words {
        match word.split_once('=') {
            Some((key, value)) => config.set(key, value).unwrap(),
            None if word.contains(':') => layers.push(word.parse().unwrap()),
            None => config.set(word, true).unwrap(),
        }
    }
    if !layers.is_empty() {
        config.set_layers(&layers);
    }
    config
}

pub fn core(text: &str) -> Core {
    config(text).core().unwrap_or_else(|error| panic!("{text}: {error}"))
}

pub fn options(stalls: Stalls, frames: Option<u64>) -> Options {
    let mut options = Options::default();
    (options.stalls, options.frames, options.seed) = (stalls, frames, 7);
    options
}

pub fn cosim(core: &Core, options: &Options) -> Report {
    cosim::run(core, &mut Inputs::test(options.seed), options, &mut |_| {}).unwrap()
}

/// Runs a co-simulation that has to pass.
pub fn passes(core: &Core, options: &Options) -> Report {
    let report = cosim(core, options);
    assert!(report.passed, "{}: {}", report.profile, report.failure.as_ref().unwrap());
    report
}

pub fn generate(core: &Core) -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    exciter_testbench::project::write(core, OutputFolder::create(folder.path(), false).unwrap())
        .unwrap();
    folder
}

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

/// Replaces the first `old` in a generated module.
pub fn edit(folder: &Path, module: &str, old: &str, new: &str) {
    let path = folder.join(format!("rtl/{module}.v"));
    let source = std::fs::read_to_string(&path).unwrap();
    assert!(source.contains(old), "{module} has no `{old}`");
    std::fs::write(path, source.replacen(old, new, 1)).unwrap();
}
