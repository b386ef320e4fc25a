//! Why a file cannot serve as an input or an output.

use std::path::PathBuf;

/// A file cannot serve as this input or output.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message describes its variant and its fields")]
pub enum FileError {
    #[error("the output {output} would overwrite {other}; choose another name")]
    Overwrites { output: String, other: String },
    #[error("{path} was edited, or is not Exciter's; move it, or give --force to overwrite it")]
    Edited { path: PathBuf },
    #[error("{path} cannot be written: a file or folder is in the way; move it")]
    InTheWay { path: PathBuf },
    #[error("{path} is not a folder; this command writes several files")]
    NotAFolder { path: PathBuf },
    #[error("{kinds}; give {path} the extension {allowed}")]
    Extension { path: PathBuf, kinds: &'static str, allowed: &'static str },
    #[error(
        "--loop never ends, and {path} would appear only at the end; give --frames, or write to a pipe"
    )]
    Endless { path: PathBuf },
    #[error("samples are not written to a terminal; pipe them, or give -o FILE")]
    Terminal,
    #[error("the output has failed already, and takes no more")]
    FailedAlready,
    #[error("{name} is larger than 1 MiB, the limit for such a file")]
    TooLarge { name: String },
    #[error("{path}: {source}")]
    Json { path: PathBuf, source: serde_json::Error },
    #[error("--loop needs a file, and {path} cannot be read twice")]
    ReadOnce { path: PathBuf },
    #[error("standard input can be only one of the inputs; give the others as files")]
    StandardInputTwice,
}
