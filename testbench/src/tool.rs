//! Running outside programs.

use crate::error::Doing;
use crate::{Error, Result};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

/// An outside program, and how to get it.
pub(crate) struct Tool {
    /// The names it goes by, the preferred one first.
    pub names: &'static [&'static str],
    /// The environment variable that names another copy.
    pub variable: &'static str,
    pub install: &'static str,
}

impl Tool {
    pub fn find(&self) -> Result<PathBuf> {
        let absolute = |name: &std::ffi::OsStr| {
            which::which(name).ok().and_then(|path| std::path::absolute(path).ok())
        };
        if let Some(chosen) = std::env::var_os(self.variable) {
            return absolute(&chosen).ok_or_else(|| {
                Error::Tool(format!("{} is {chosen:?}, which is not a program", self.variable))
            });
        }
        let found = self.names.iter().find_map(|name| absolute(name.as_ref()));
        found.ok_or_else(|| {
            Error::Tool(format!(
                "{} was not found on PATH; {}, or set {}",
                self.names.join(" or "),
                self.install,
                self.variable
            ))
        })
    }

    /// Runs it in `folder` and returns what it printed. A failure's error holds the lines that explain it.
    pub fn run(&self, folder: &Path, arguments: &[&str]) -> Result<String> {
        let program = self.find()?;
        let result = Command::new(&program)
            .args(arguments)
            .current_dir(folder)
            .stdin(Stdio::null())
            .output()
            .doing("run", program.display())?;
        let text = String::from_utf8_lossy(&[result.stdout, result.stderr].concat()).into_owned();
        if result.status.success() {
            return Ok(text);
        }
        let lines: Vec<&str> = text.lines().collect();
        let first_error = lines.iter().position(|line| line.to_lowercase().contains("error"));
        let excerpt = &lines[first_error.unwrap_or(lines.len().saturating_sub(15))..];
        Err(Error::Tool(format!(
            "{} failed ({}):\n{}",
            program.display(),
            result.status,
            excerpt[..excerpt.len().min(15)].join("\n")
        )))
    }
}
