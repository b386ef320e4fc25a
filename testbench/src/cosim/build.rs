//! Compiles a design with Verilator, through a cache keyed by everything that goes in.

use super::cache::{self, key, touch};
use super::link::{Arguments, Link, Message, word_bytes};
use super::wrapper::Design;
use crate::error::Doing;
use crate::files::Scratch;
use crate::tool::Tool;
use crate::{Error, Result};
use exciter_hdl::Core;
use std::fs;
use std::path::{Path, PathBuf};

pub(crate) const VERILATOR: Tool = Tool {
    names: &["verilator"],
    variable: "EXCITER_VERILATOR",
    install: "install Verilator 5 (Debian: apt install verilator)",
    seconds: 1800,
};
pub(crate) const MAKE: Tool = Tool {
    names: &["make", "gmake"],
    variable: "EXCITER_MAKE",
    install: "install make and a C++ compiler (Debian: apt install make g++)",
    seconds: 3600,
};
pub(crate) const COMPILER: Tool =
    Tool { names: &["g++", "c++", "clang++"], variable: "EXCITER_CXX", ..MAKE };

const HARNESS: [(&str, &str); 7] = [
    ("batch.h", include_str!("harness/batch.h")),
    ("broadcast.h", include_str!("harness/broadcast.h")),
    ("main.cpp", include_str!("harness/main.cpp")),
    ("link.h", include_str!("harness/link.h")),
    ("streams.h", include_str!("harness/streams.h")),
    ("registers.h", include_str!("harness/registers.h")),
    ("memory.h", include_str!("harness/memory.h")),
];
/// Verilator's own library, which is the same for every design.
const RUNTIME_OBJECTS: [&str; 2] = ["verilated.o", "verilated_threads.o"];
/// Local temporaries, of which there are hundreds, would be cleared and spilled in every clock.
const FLAGS: &str = "--cc --exe --top-module cosim_top --prefix Vtop -Mdir build -o simulator -O3 -fno-localize \
                     --x-assign unique --x-initial unique --no-timing -Wno-fatal -Wno-lint -Wno-style -Irtl main.cpp";
/// From so many clocks to a frame, a second compilation from a profile pays for itself in a few frames.
const LONG_FRAME_CLOCKS: f64 = 5e6;
/// Batches that the profile is taken over. The coders wait for the first third.
const TRAINING_BATCHES: usize = 200;

/// Verilator's version, which must be 5 or later.
pub(crate) fn verilator_version() -> Result<String> {
    let version = VERILATOR.version("--version")?;
    match version
        .strip_prefix("Verilator ")
        .and_then(|rest| rest.split('.').next()?.parse::<u32>().ok())
    {
        Some(..5) => {
            Err(Error::Tool(format!("{} is too old; {}", version.trim(), VERILATOR.install)))
        }
        _ => Ok(version),
    }
}

/// The simulator's program, and whether it came from the cache.
pub(super) fn simulator(
    core: &Core,
    design: &Design,
    coverage: bool,
    announce: &mut dyn FnMut(),
) -> Result<(PathBuf, bool)> {
    let (cache, defines) = (cache::folder()?, defines(core, design));
    // Verilator's launcher is a script that these variables can send to another release.
    let release = ["VERILATOR_ROOT", "VERILATOR_BIN"].map(std::env::var_os);
    let verilator = format!("{} {release:?}", VERILATOR.identity()?);
    let flags =
        &format!("{FLAGS}{}", if coverage { " --coverage-line --coverage-toggle" } else { "" });
    let sources = design.sources.iter().map(|(name, text)| (name.as_str(), text.as_str()));
    let files = sources.chain(HARNESS).flat_map(|(name, text)| [name, text]);
    let program = cache.join(key([verilator.as_str(), &defines, flags].into_iter().chain(files)));
    if touch(&program) {
        return Ok((program, true));
    }

    let version = verilator_version()?;
    announce();
    let work = Scratch::temporary()?;
    work.write("design.h", &defines)?;
    verilate(&work, design, flags)?;
    let build = work.path().join("build");
    let objects =
        RUNTIME_OBJECTS.map(|name| (build.join(name), cache.join(key([&version, flags, name]))));
    let missing: Vec<_> = objects
        .iter()
        .filter(|(built, cached)| !(touch(cached) && fs::copy(cached, built).is_ok()))
        .collect();
    if !coverage && is_worth_a_profile(core)? {
        compile_from_profile(&build, core, design)?;
    } else {
        make(&build, "-O1", "")?;
    }
    for (built, cached) in missing.into_iter().filter(|(built, _)| built.exists()) {
        cache::store(built, cached, &cache)?;
    }
    cache::store(&build.join("simulator"), &program, &cache)?;
    cache::prune(&cache);
    Ok((program, false))
}

/// What the harness has to know of the core.
fn defines(core: &Core, design: &Design) -> String {
    let options = core.options();
    let values = [
        ("TAPS", design.taps.len()),
        ("HANDSHAKE_BYTES", word_bytes(design.taps.len() as u32)),
        ("INPUTS", core.inputs()),
        ("LIVE", options.live.into()),
        ("REGISTERS", core.has_registers().into()),
        ("MEMORY", options.external_memory.into()),
        ("BTS", options.bts.into()),
        ("SFN", options.sfn_delay_us.is_some().into()),
    ];
    let sizes: String = design.word_bytes.iter().map(|size| format!("{size}, ")).collect();
    values.map(|(name, value)| format!("#define {name} {value}\n")).concat()
        + &format!("#define WORD_BYTES {sizes}\n")
}

fn verilate(work: &Scratch, design: &Design, flags: &str) -> Result<()> {
    HARNESS.iter().try_for_each(|(name, text)| work.write(name, text))?;
    let mut paths = Vec::new();
    for (n, (name, text)) in design.sources.iter().enumerate() {
        // Verilator passes file names to make, so only plain ones are kept.
        let plain = name.chars().all(|c| c.is_ascii_alphanumeric() || "._-".contains(c));
        let path = if plain {
            format!("rtl/{name}")
        } else {
            format!("rtl/source_{n}.{}", name.rsplit('.').next().unwrap_or("v"))
        };
        work.write(&path, text)?;
        paths.extend((!name.to_lowercase().ends_with('h')).then_some(path));
    }
    let arguments: Vec<_> =
        flags.split_whitespace().chain(paths.iter().map(String::as_str)).collect();
    VERILATOR.run(work.path(), &arguments).map(drop)
}

/// `optimization` is for the design and the harness; Verilator's own library does not get it.
fn make(build: &Path, optimization: &str, linking: &str) -> Result<()> {
    let jobs = format!("-j{}", std::thread::available_parallelism().map_or(1, usize::from));
    let compiler = COMPILER.find()?.display().to_string().replace('\'', r"'\''").replace('$', "$$");
    let variables = [
        format!("CXX='{compiler}'"),
        format!("LINK='{compiler}' {linking}"),
        format!("OPT_FAST={optimization}"),
    ];
    let fixed = ["-f", "Vtop.mk", &jobs, "OPT_SLOW=-O0", "OPT_GLOBAL=-O1"];
    let arguments: Vec<_> = fixed.into_iter().chain(variables.iter().map(String::as_str)).collect();
    MAKE.run(build, &arguments).map(drop)
}

/// Noise sets only a core without registers to work, and only GCC needs no other tool for a profile.
fn is_worth_a_profile(core: &Core) -> Result<bool> {
    let long = core.settings().frame_seconds() * core.clock_hz() >= LONG_FRAME_CLOCKS;
    Ok(long
        && !core.has_registers()
        && COMPILER.version("--version")?.contains("Free Software Foundation"))
}

/// Compiles once to count the branches that noise takes, and again with those counts.
fn compile_from_profile(build: &Path, core: &Core, design: &Design) -> Result<()> {
    // A clock's code overflows the processor's instruction caches, so none is copied or padded.
    const OPTIMIZATION: &str = "-O2 -flto -fno-tree-vectorize -fno-tracer -falign-jumps=1 -falign-labels=1 -falign-loops=1";
    make(build, &format!("{OPTIMIZATION} -fprofile-generate"), "-fprofile-generate -flto")?;
    let arguments =
        Arguments { memory_bytes: core.external_memory_bytes(), ..Arguments::default() };
    let mut link =
        Link::start(&build.join("simulator"), &arguments, design.word_bytes.clone(), None)?;
    let (mut noise, mut batches) = (exciter_golden::prbs::Lfsr::DISPERSAL, 0);
    while batches < TRAINING_BATCHES {
        match link.receive()? {
            Message::Need(input) => {
                link.send(input, &[(); 1024].map(|()| noise.next_byte().into()))
            }
            _ => batches += 1,
        }
    }
    link.finish()?;
    for counts in
        fs::read_dir(build).doing("read", build.display())?.flatten().map(|entry| entry.path())
    {
        if counts.extension().is_some_and(|extension| extension == "gcda") {
            fs::remove_file(counts.with_extension("o")).doing("clear", build.display())?;
        }
    }
    make(build, &format!("{OPTIMIZATION} -fprofile-use"), "-flto")
}
