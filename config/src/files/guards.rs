//! What an output must not be: a file that is read, another output, or read-only.

use super::is_standard_stream;
use crate::{Error, FileError, Result};
use std::ffi::OsString;
use std::fs::{self, File, Metadata};
use std::io::{self, ErrorKind};
use std::os::fd::AsFd;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

/// A plain file under any of its names: a device and an inode, which are its folder's if it has a
/// name here because it does not exist yet. Pipes and devices have none, and may be shared.
#[derive(PartialEq)]
struct Identity(u64, u64, Option<OsString>);

impl Identity {
    fn of(file: Metadata) -> Option<Self> {
        file.is_file().then(|| Self(file.dev(), file.ino(), None))
    }

    fn of_open(stream: impl AsFd) -> Option<Self> {
        Self::of(File::from(stream.as_fd().try_clone_to_owned().ok()?).metadata().ok()?)
    }

    /// `-` stands for `stream`.
    fn of_path(path: &Path, stream: impl AsFd) -> Option<Self> {
        if is_standard_stream(path) {
            return Self::of_open(stream);
        }
        if let Ok(file) = fs::metadata(path) {
            return Self::of(file);
        }
        let folder = fs::metadata(parent_of(path)).ok()?;
        Some(Self(folder.dev(), folder.ino(), Some(path.file_name()?.into())))
    }
}

pub(super) fn parent_of(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(".".as_ref())
}

/// The name of a file in messages; `-` is `stream`.
pub(super) fn name_of(path: &Path, stream: &str) -> String {
    if is_standard_stream(path) { stream.into() } else { path.display().to_string() }
}

fn overwrites(output: &Path, other: String) -> Error {
    let output = name_of(output, "on standard output");
    FileError::Overwrites { output, other }.into()
}

/// Refuses an output that is one of the `others`, among which `-` is standard input.
pub fn refuse_same_file<'a>(
    output: &Path,
    others: impl IntoIterator<Item = &'a PathBuf>,
) -> Result<()> {
    let Some(own) = Identity::of_path(output, io::stdout()) else { return Ok(()) };
    let is_same = |other: &&PathBuf| Identity::of_path(other, io::stdin()).as_ref() == Some(&own);
    match others.into_iter().find(is_same) {
        Some(other) => Err(overwrites(output, name_of(other, "the file on standard input"))),
        None => Ok(()),
    }
}

/// Refuses outputs that would overwrite each other, or a file that is read.
pub fn refuse_clashes<'a>(
    written: impl IntoIterator<Item = &'a PathBuf>,
    read: impl IntoIterator<Item = &'a PathBuf>,
) -> Result<()> {
    let read: Vec<_> = read.into_iter().collect();
    let mut taken: Vec<(Identity, &PathBuf)> = Vec::new();
    for output in written {
        refuse_same_file(output, read.iter().copied())?;
        let Some(own) = Identity::of_path(output, io::stdout()) else { continue };
        if let Some((_, other)) = taken.iter().find(|(other, _)| *other == own) {
            return Err(overwrites(output, name_of(other, "the file on standard output")));
        }
        taken.push((own, output));
    }
    Ok(())
}

/// Refuses an input that standard output leads into, as `cat` does: any report would spoil it.
pub(super) fn refuse_standard_output(input: impl AsFd, name: &str) -> Result<()> {
    match Identity::of_open(input) {
        own @ Some(_) if own == Identity::of_open(io::stdout()) => {
            Err(overwrites("-".as_ref(), name.into()))
        }
        _ => Ok(()),
    }
}

/// Refuses a file or folder that nobody may write. Neither a rename nor root would be stopped by that.
pub(super) fn refuse_read_only(path: &Path) -> io::Result<()> {
    if fs::metadata(path).is_ok_and(|file| file.permissions().readonly()) {
        let why = format!("{} is read-only; choose another name, or use chmod", path.display());
        return Err(io::Error::new(ErrorKind::PermissionDenied, why));
    }
    Ok(())
}

/// Refuses a folder that is missing or read-only, by its name.
pub(super) fn check_folder(folder: &Path) -> io::Result<()> {
    let (kind, why) = match folder.try_exists() {
        Ok(true) if folder.is_dir() => return refuse_read_only(folder),
        Ok(true) => (ErrorKind::NotADirectory, format!("{} is not a folder", folder.display())),
        Ok(false) => {
            (ErrorKind::NotFound, format!("the folder {} does not exist", folder.display()))
        }
        Err(error) => (error.kind(), format!("{}: {error}", folder.display())),
    };
    Err(io::Error::new(kind, why))
}
