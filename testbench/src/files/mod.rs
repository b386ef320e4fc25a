//! Reading and writing users' files. `-` is standard input or output.
//!
//! ```
//! use exciter_golden::qformat::Sample;
//! use exciter_testbench::files::{IqFormat, IqReader, IqWriter};
//!
//! let folder = tempfile::tempdir()?;
//! let path = folder.path().join("signal.sigmf-data");
//! let mut file = IqWriter::create(&path, None, IqFormat::Cs16, &[])?;
//! file.write(&[Sample::default(); 100])?;
//! assert!(!path.exists(), "a file appears only when it is whole");
//! file.finish(8e6, "silence")?;
//!
//! let mut reader = IqReader::open(&path, None)?;
//! assert_eq!((reader.sample_rate_hz(), reader.read(1000)?.len()), (Some(8e6), 100));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod guards;
mod iq;
mod iq_writer;
mod looping;
mod output;
mod sigmf;
mod transport;

pub use guards::{refuse_clashes, refuse_same_file};
pub use iq::{IqFormat, IqReader};
pub use iq_writer::IqWriter;
pub(crate) use output::{MANIFEST, Scratch};
pub use output::{OutputFile, OutputFolder, abandon};
pub use transport::{StreamReport, TransportReader};

use crate::error::Doing;
use crate::{Error, Result};
use std::io::Read;
use std::path::Path;

/// The largest file that is read whole.
const WHOLE_FILE_LIMIT: u64 = 1 << 20;

/// Whether `path` stands for standard input or output.
pub fn is_standard_stream(path: &Path) -> bool {
    path.as_os_str() == "-"
}

/// An open input, and its name for messages.
fn open(path: &Path) -> Result<(Box<dyn Read>, String)> {
    let name = guards::name_of(path, "standard input");
    if is_standard_stream(path) {
        guards::refuse_standard_output(std::io::stdin(), "the file on standard input")?;
        return Ok((Box::new(std::io::stdin()), name));
    }
    let file = std::fs::File::open(path).doing("open", &name)?;
    guards::refuse_standard_output(&file, &name)?;
    Ok((Box::new(file), name))
}

/// The files that hold the samples of `path`: itself, or the two of a SigMF recording.
pub fn sample_files(path: &Path) -> Vec<std::path::PathBuf> {
    sigmf::pair(path).map_or(vec![path.to_owned()], Vec::from)
}

/// Reads a text file of up to 1 MiB: UTF-8, UTF-16 or Windows-1252, with any line ends.
pub(crate) fn read_text(path: &Path) -> Result<String> {
    read_bytes(path).map(|bytes| decode_text(&bytes))
}

/// Reads a whole file of up to 1 MiB.
pub fn read_bytes(path: &Path) -> Result<Vec<u8>> {
    let ((file, name), mut bytes) = (open(path)?, Vec::new());
    file.take(WHOLE_FILE_LIMIT + 1).read_to_end(&mut bytes).doing("read", &name)?;
    if bytes.len() as u64 > WHOLE_FILE_LIMIT {
        return Err(Error::Input(format!(
            "{name} is larger than 1 MiB, the limit for such a file"
        )));
    }
    Ok(bytes)
}

pub(crate) fn decode_text(bytes: &[u8]) -> String {
    let guess = match bytes {
        [1..=255, 0, ..] => encoding_rs::UTF_16LE,
        [0, 1..=255, ..] => encoding_rs::UTF_16BE,
        _ if str::from_utf8(bytes).is_ok() => encoding_rs::UTF_8,
        _ => encoding_rs::WINDOWS_1252,
    };
    // A byte-order mark overrides the guess.
    guess.decode(bytes).0.trim_end_matches('\u{1a}').replace("\r\n", "\n").replace('\r', "\n")
}
