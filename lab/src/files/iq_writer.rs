//! Writes a file of samples on a thread of its own, with SigMF metadata if its name asks for that.

use super::{IqFormat, OutputFile, refuse_clashes, sample_files, sigmf};
use crate::{FileError, Result};
use exciter_golden::qformat::Sample;
use num_complex::Complex32;
use std::io::IsTerminal;
use std::path::{Path, PathBuf};
use std::sync::mpsc::{Receiver, SyncSender, channel, sync_channel};
use std::thread::JoinHandle;

/// Bytes that are handed to the thread at a time.
const BLOCK_BYTES: usize = 1 << 19;

/// A file of samples that takes its name when it is finished.
pub struct IqWriter {
    format: IqFormat,
    bytes: Vec<u8>,
    samples: u64,
    full: Option<SyncSender<Vec<u8>>>,
    emptied: Receiver<Vec<u8>>,
    thread: Option<JoinHandle<Result<OutputFile>>>,
    metadata: Option<OutputFile>,
    staged: bool,
}

impl IqWriter {
    /// Starts the file, which may be none of `inputs`. Without a `format`, the extension decides, or else `default`.
    pub fn create(
        path: &Path,
        format: Option<IqFormat>,
        default: IqFormat,
        inputs: &[PathBuf],
    ) -> Result<Self> {
        if super::is_standard_stream(path) && std::io::stdout().is_terminal() {
            return Err(FileError::Terminal.into());
        }
        let outputs = sample_files(path);
        let inputs: Vec<_> = inputs.iter().flat_map(|input| sample_files(input)).collect();
        refuse_clashes(&outputs, &inputs)?;
        let mut file = OutputFile::create(&outputs[0])?;
        let metadata = outputs.get(1).map(|path| OutputFile::create(path)).transpose()?;
        let staged = file.is_staged();
        let ((full, to_write), (to_fill, emptied)) = (sync_channel::<Vec<u8>>(2), channel());
        let thread = std::thread::spawn(move || {
            for bytes in to_write {
                file.write(&bytes)?;
                let _ = to_fill.send(bytes);
            }
            Ok(file)
        });
        let format = format.or(IqFormat::of_path(path)).unwrap_or(default);
        Ok(Self {
            format,
            bytes: Vec::new(),
            samples: 0,
            full: Some(full),
            emptied,
            thread: Some(thread),
            metadata,
            staged,
        })
    }

    /// The file's format.
    pub fn format(&self) -> IqFormat {
        self.format
    }

    /// Whether it is a plain file, which appears only when it is finished.
    pub fn is_staged(&self) -> bool {
        self.staged
    }

    /// Appends the model's samples.
    pub fn write(&mut self, samples: &[Sample]) -> Result<()> {
        self.format.encode(samples, &mut self.bytes);
        self.added(samples.len())
    }

    /// Appends samples that need not be within full scale, and returns how many axes were clipped to it.
    pub(crate) fn write_floats(&mut self, samples: &[Complex32]) -> Result<u64> {
        let clipped = self.format.encode_floats(samples, &mut self.bytes);
        self.added(samples.len()).map(|()| clipped)
    }

    fn added(&mut self, samples: usize) -> Result<()> {
        self.samples += samples as u64;
        if self.bytes.len() < BLOCK_BYTES { Ok(()) } else { self.hand_over() }
    }

    fn hand_over(&mut self) -> Result<()> {
        let mut next = self.emptied.try_recv().unwrap_or_default();
        next.clear();
        let bytes = std::mem::replace(&mut self.bytes, next);
        if self.full.as_ref().is_some_and(|full| full.send(bytes).is_ok()) {
            Ok(())
        } else {
            self.join().map(drop)
        }
    }

    fn join(&mut self) -> Result<OutputFile> {
        self.full = None;
        let thread = self.thread.take().ok_or(FileError::FailedAlready)?;
        thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    }

    /// Puts the file in its place, and returns its number of samples. The rest goes into its metadata.
    pub fn finish(mut self, sample_rate_hz: f64, description: &str) -> Result<u64> {
        self.hand_over()?;
        let (file, text) = (self.join()?, sigmf::text(self.format, sample_rate_hz, description));
        self.metadata.iter_mut().try_for_each(|metadata| {
            metadata.write(text.as_bytes()).and_then(|()| metadata.flush())
        })?;
        file.finish()?;
        self.metadata.take().map_or(Ok(()), OutputFile::finish)?;
        Ok(self.samples)
    }
}

impl Drop for IqWriter {
    /// Waits for the thread, which holds the unfinished file.
    fn drop(&mut self) {
        let _ = self.join();
    }
}
