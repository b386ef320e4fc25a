//! Files and pipes of samples.
//!
//! ```
//! use exciter_golden::qformat::Sample;
//! use exciter_lab::files::{IqFormat, IqReader, IqWriter};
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

mod iq;
mod iq_writer;
mod sigmf;

pub use iq::{IqFormat, IqReader};
pub use iq_writer::IqWriter;

use exciter_config::files::{OutputFile, is_standard_stream, open, read_text, refuse_clashes};
use std::path::{Path, PathBuf};

/// The files that hold the samples of `path`: itself, or the two of a SigMF recording.
pub fn sample_files(path: &Path) -> Vec<PathBuf> {
    sigmf::pair(path).map_or(vec![path.to_owned()], Vec::from)
}
