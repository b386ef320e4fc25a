//! Vector sets: every stage's words as files, with a manifest and a self-checking testbench.
//!
//! ```
//! use exciter_testbench::{config::Config, files::OutputFolder, inputs::Inputs, vectors};
//!
//! let core = Config::parse("standard = 'dvb-s'\nrate = '3/4'")?.core()?;
//! let folder = tempfile::tempdir()?;
//! let output = OutputFolder::create(folder.path(), false)?;
//! vectors::write(&core, &mut Inputs::test(1), Some(2), output, &mut |_, _| {})?;
//! assert!(folder.path().join("output.hex").is_file());
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod bench;
mod live;

use crate::error::Doing;
use crate::files::OutputFolder;
use crate::inputs::Inputs;
use crate::{Result, project};
use exciter_golden::live::Event;
use exciter_golden::tap::{Format, Probe, StageInfo, Tap, Words};
use exciter_hdl::Core;
use serde_json::json;
use std::fs::File;
use std::io::{self, BufWriter, Write};

/// One stream of words, as `NAME.hex` and `NAME.bin`.
struct Recording {
    name: String,
    format: Format,
    files: [BufWriter<File>; 2],
    words: u64,
    error: Option<io::Error>,
}

impl Recording {
    fn new(folder: &OutputFolder, name: String, format: Format) -> Result<Self> {
        let file = |extension| folder.file(&format!("{name}.{extension}")).map(BufWriter::new);
        Ok(Self { files: [file("hex")?, file("bin")?], name, format, words: 0, error: None })
    }

    fn bytes_per_word(&self) -> usize {
        (self.format.bits().div_ceil(8) as usize).next_power_of_two()
    }

    fn record(&mut self, words: &mut dyn Iterator<Item = u64>) {
        let (digits, bytes) = (self.format.bits().div_ceil(4), self.bytes_per_word());
        let (mut hex, mut binary) = (Vec::new(), Vec::new());
        for word in words {
            hex.extend(
                (0..digits)
                    .rev()
                    .map(|digit| b"0123456789abcdef"[(word >> (4 * digit) & 15) as usize]),
            );
            hex.push(b'\n');
            binary.extend_from_slice(&word.to_le_bytes()[..bytes]);
            self.words += 1;
        }
        let written = self.files[0].write_all(&hex).and_then(|()| self.files[1].write_all(&binary));
        self.error = self.error.take().or(written.err());
    }

    fn check(&mut self) -> Result<()> {
        self.error.take().map_or(Ok(()), Err).doing("write the vectors of", &self.name)
    }

    /// Closes the files, and describes them for the manifest.
    fn finish(mut self, folder: &OutputFolder) -> Result<serde_json::Value> {
        self.files
            .iter_mut()
            .try_for_each(Write::flush)
            .doing("write the vectors of", &self.name)?;
        let file = |extension| {
            let name = format!("{}.{extension}", self.name);
            folder.digest(&name).map(|sha256| json!({"file": name, "sha256": sha256}))
        };
        Ok(json!({
            "name": self.name,
            "format": self.format.to_string(),
            "bits": self.format.bits(),
            "bytes_per_word": self.bytes_per_word(),
            "words": self.words,
            "hex": file("hex")?,
            "bin": file("bin")?,
        }))
    }
}

struct Recorder(Vec<(StageInfo, Recording)>);

impl Probe for Recorder {
    fn record(&mut self, tap: Tap, words: &mut dyn Words) {
        self.0
            .iter_mut()
            .filter(|(stage, _)| stage.tap == tap)
            .for_each(|(_, recording)| recording.record(words));
    }
}

/// Writes the set, and returns its number of frames. `frames` defaults to [`Inputs::frames_needed`].
/// `progress` gets the blocks done, and their total once it is known.
pub fn write(
    core: &Core,
    inputs: &mut Inputs,
    frames: Option<u64>,
    folder: OutputFolder,
    progress: &mut dyn FnMut(u64, Option<u64>),
) -> Result<u64> {
    let settings = core.settings();
    let start = |stage: StageInfo| {
        Recording::new(&folder, stage.tap.to_string(), stage.format)
            .map(|recording| (stage, recording))
    };
    let mut recorder = Recorder(core.stages().into_iter().map(start).collect::<Result<_>>()?);
    let live_layers = if core.options().live { settings.inputs() } else { 0 };
    let events = |layer| {
        Recording::new(&folder, Tap::new("events").of(layer).to_string(), Format::Bits(Event::BITS))
    };
    let mut live = (0..live_layers)
        .zip(settings.isdb_t().into_iter().cycle())
        .map(|(layer, isdb_t)| {
            Ok(live::Scripted::new(core, &isdb_t.profile, layer, events(layer)?))
        })
        .collect::<Result<Vec<_>>>()?;

    let mut bts = core
        .options()
        .bts
        .then(|| {
            inputs.share_bts().and_then(|()| Recording::new(&folder, "bts".into(), Format::Bits(8)))
        })
        .transpose()?;
    let mut record_bts = |inputs: &mut Inputs| {
        bts.iter_mut().try_for_each(|bts| {
            bts.record(&mut inputs.bts_bytes(inputs.bts_backlog()).into_iter().map(u64::from));
            bts.check()
        })
    };

    let mut modulator = core.model();
    while let Some(total) = inputs.remaining(settings, &*modulator, frames) {
        progress(modulator.blocks(), total);
        inputs.prepare(&mut *modulator);
        record_bts(inputs)?;
        modulator
            .next_block(&mut |layer| live::next_packet(&mut live, inputs, layer), &mut recorder);
        inputs.check()?;
        recorder
            .0
            .iter_mut()
            .map(|(_, recording)| recording)
            .chain(live.iter_mut().map(|live| &mut live.events))
            .try_for_each(Recording::check)?;
    }

    // The core lets its layers start only once the BTS is some way ahead.
    inputs.read_bts_ahead();
    record_bts(inputs)?;

    let stages: Vec<_> =
        recorder.0.iter().map(|(stage, recording)| (stage.clone(), recording.words)).collect();
    let frames = modulator.blocks() / settings.blocks_per_frame();
    bench::write(core, &stages, frames * settings.symbols_per_frame() as u64, &folder)?;
    let mut entries = live
        .into_iter()
        .map(|live| live.events)
        .chain(bts)
        .map(|input| input.finish(&folder))
        .collect::<Result<Vec<_>>>()?;
    for (stage, recording) in recorder.0 {
        let mut entry = recording.finish(&folder)?;
        let events = stage
            .tap
            .layer
            .filter(|&layer| stage.inputs.is_empty() && layer < live_layers)
            .map(|layer| Tap::new("events").of(layer));
        let bts = (core.options().bts && stage.inputs.is_empty()).then_some(Tap::new("bts"));
        entry["holds"] = stage.summary.into();
        entry["inputs"] =
            stage.inputs.iter().chain(&events).chain(&bts).map(Tap::to_string).collect();
        entry["words_per_frame"] = stage.words_per_frame.into();
        entry["in_rtl"] = stage.in_rtl.into();
        entries.push(entry);
    }
    let mut manifest = project::manifest("exciter-vectors", core);
    manifest["frames"] = frames.into();
    manifest["stages"] = entries.into();
    folder.finish(manifest)?;
    Ok(frames)
}
