//! The error that stops a job before it has a result.

use std::fmt::Display;
use std::io;

/// Bad input, a failed file operation, or a tool that is missing or failed.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A setting is not allowed.
    #[error(transparent)]
    Profile(#[from] exciter_golden::ProfileError),
    /// The core cannot be built.
    #[error(transparent)]
    Core(#[from] exciter_hdl::CoreError),
    /// A receiver or a channel cannot work with a setting.
    #[cfg(feature = "receiver")]
    #[error(transparent)]
    Receiver(#[from] exciter_receiver::Error),
    /// A file or an option is not what it has to be.
    #[error("{0}")]
    Input(String),
    /// Reading or writing failed.
    #[error("cannot {action}: {source}")]
    Io {
        /// What was being done.
        action: String,
        /// What the system said.
        source: io::Error,
    },
    /// An outside program is missing or failed.
    #[error("{0}")]
    Tool(String),
}

/// The result of a job.
pub type Result<T> = std::result::Result<T, Error>;

/// Adds what was being done to an I/O error.
#[doc(hidden)]
pub trait Doing<T> {
    fn doing(self, verb: &str, object: impl Display) -> Result<T>;
}

impl<T> Doing<T> for io::Result<T> {
    fn doing(self, verb: &str, object: impl Display) -> Result<T> {
        self.map_err(|source| Error::Io { action: format!("{verb} {object}"), source })
    }
}
