//! From a file of samples to a folder of transport streams.
//!
//! ```
//! use exciter_lab::files::{IqFormat, IqReader, IqWriter};
//! use exciter_config::Config;
//! use exciter_lab::demodulate;
//! use exciter_streams::inputs::Inputs;
//!
//! let config = Config::parse("standard = 'dvb-s'\nrate = '3/4'")?;
//! let (mut modulator, mut inputs) = (config.settings()?.modulator(), Inputs::test(1));
//! let folder = tempfile::tempdir()?;
//! let path = folder.path().join("signal.cs16");
//! let mut file = IqWriter::create(&path, None, IqFormat::Cs16, &[])?;
//! (0..50).try_for_each(|_| file.write(modulator.next_block(&mut inputs, &mut ())))?;
//! file.finish(27.5e6, "a test signal")?;
//!
//! let mut reader = IqReader::open(&path, None)?;
//! let report = demodulate::run(&mut reader, &config.tuning(None)?, None, &mut |_| {})?;
//! assert_eq!(demodulate::failure(&report), None);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

use crate::Result;
use crate::files::IqReader;
use exciter_config::Doing;
use exciter_config::files::{MANIFEST_VERSION, OutputFolder};
use exciter_golden::Standard;
use exciter_golden::tap::layer_letter;
use exciter_receiver::{Count, Received, Receiver, Report, Tuning};
use serde_json::json;
use std::collections::btree_map::{BTreeMap, Entry};
use std::io::{BufWriter, Write};

/// Samples read at a time: few enough to stay in the cache.
const BLOCK: usize = 1 << 15;

/// The file of a layer or input: `a.ts`, `b.ts`, …
pub fn file_name(standard: Standard, stream: usize) -> String {
    format!("{}.{}", layer_letter(stream), crate::standards::extension(standard))
}

/// Receives a whole file in constant memory. Each stream starts at its first repaired packet.
/// Without a signal, the report has no settings and nothing is written.
pub fn run(
    reader: &mut IqReader,
    tuning: &Tuning,
    folder: Option<OutputFolder>,
    progress: &mut dyn FnMut(&Report),
) -> Result<Report> {
    let (mut receiver, mut files) = (Receiver::new(tuning)?, BTreeMap::new());
    let bytes = tuning.candidates()?[0].packet_bytes();
    let mut write = |packets: &mut Vec<Received>| -> Result<()> {
        for (received, folder) in packets
            .drain(..)
            .filter(|received| !received.leading)
            .filter_map(|received| Some((received, folder.as_ref()?)))
        {
            let name = || file_name(tuning.standard, received.stream);
            let file = match files.entry(received.stream) {
                Entry::Occupied(file) => file.into_mut(),
                Entry::Vacant(place) => {
                    place.insert(BufWriter::with_capacity(1 << 16, folder.file(&name())?))
                }
            };
            file.write_all(&received.packet[..bytes])
                .or_else(|error| Err(error).doing("write", name()))?;
        }
        Ok(())
    };
    let (mut packets, mut block) = (Vec::new(), reader.read(BLOCK)?);
    while !block.is_empty() {
        receiver.push(&block, &mut |received| packets.push(received.clone()));
        write(&mut packets)?;
        progress(receiver.report());
        block = reader.read(BLOCK)?;
    }
    let report = receiver.finish(&mut |received| packets.push(received.clone()));
    write(&mut packets)?;
    for (stream, mut file) in files {
        file.flush().doing("write", file_name(tuning.standard, stream))?;
    }
    if let (Some(folder), Some(_)) = (folder, &report.settings) {
        folder.finish(json!({ "format": "exciter-streams", "version": MANIFEST_VERSION, "report": to_json(&report) }))?;
    }
    Ok(report)
}

/// Why a reception is not a clean one, if it is not.
pub fn failure(report: &Report) -> Option<String> {
    let unrepaired: u64 = report.streams.iter().map(|stream| stream.unrepaired).sum();
    let empty = report
        .streams
        .iter()
        .position(|stream| stream.packets == 0)
        .or(report.streams.is_empty().then_some(0));
    match (&report.settings, empty) {
        (None, _) => Some(format!(
            "no signal in {} samples at {:.6} MHz; are the standard, the sample rate and the format right?",
            report.samples,
            report.sample_rate_hz / 1e6
        )),
        (_, Some(stream)) => Some(format!(
            "stream {} has no good packet: the signal is too weak, or shorter than its interleavers",
            layer_letter(stream)
        )),
        _ if unrepaired > 0 => Some(format!("{unrepaired} packet(s) could not be repaired")),
        _ => {
            (report.locks > 1).then(|| format!("the signal was lost {} time(s)", report.locks - 1))
        }
    }
}

/// A report as JSON.
pub fn to_json(report: &Report) -> serde_json::Value {
    let count =
        |count: Count| json!({ "errors": count.errors, "bits": count.bits, "ber": count.ratio() });
    let streams = report.streams.iter().enumerate().map(|(index, stream)| {
        json!({
            "stream": layer_letter(index), "packets": stream.packets, "unrepaired": stream.unrepaired, "leading": stream.leading, "mer_db": stream.mer_db(),
            "before_viterbi": count(stream.before_viterbi), "after_viterbi": count(stream.after_viterbi), "after_reed_solomon": count(stream.after_reed_solomon),
        })
    });
    json!({
        "failure": failure(report), "profile": report.settings.as_ref().map(ToString::to_string), "samples": report.samples, "sample_rate_hz": report.sample_rate_hz,
        "locks": report.locks, "carrier_offset_hz": report.carrier_offset_hz, "clock_offset_ppm": report.clock_offset_ppm, "inverted": report.inverted,
        "streams": streams.collect::<Vec<_>>(),
    })
}
