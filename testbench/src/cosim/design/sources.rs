//! A user's Verilog, as the one text that Verilator's preprocessor makes of it.
//!
//! A simulator is built from that text alone, so the cache's key covers every file that was read.

use crate::cosim::build::VERILATOR;
use crate::error::Doing;
use crate::files::{MANIFEST, Scratch, decode_text, read_text};
use crate::{CosimError, Error, Result};
use std::fs;
use std::os::unix::fs::symlink;
use std::path::{Path, PathBuf};

/// The most Verilog that is read from a folder.
const SOURCE_LIMIT: u64 = 256 << 20;
/// The sources in UTF-8. They lie deep, so that an include of `../../x.vh` finds no stranger's file.
const COPIES: &str = "copies/of/the/sources";

/// The folder of a design's Verilog.
pub(in crate::cosim) struct Sources {
    /// `DIR/rtl` or `DIR`. Includes and `$readmemh` are found from here.
    pub folder: PathBuf,
    /// The files in it, with their headers.
    files: Vec<PathBuf>,
}

fn has_extension(path: &Path, known: &[&str]) -> bool {
    path.extension().is_some_and(|own| known.iter().any(|known| own.eq_ignore_ascii_case(known)))
}

impl Sources {
    pub fn of(given: &Path) -> Result<Self> {
        let folder = Some(given.join("rtl")).filter(|rtl| rtl.is_dir()).unwrap_or(given.to_owned());
        let mut files = Vec::new();
        for entry in fs::read_dir(&folder).doing("read", folder.display())? {
            let entry = entry.doing("read", folder.display())?;
            let hidden = entry.file_name().as_encoded_bytes().starts_with(b".");
            let path = entry.path();
            if has_extension(&path, &["v", "sv", "vh", "svh"]) && path.is_file() && !hidden {
                files.push(path);
            }
        }
        files.sort();
        Ok(Self { folder, files })
    }

    /// Whether there is more than headers.
    pub fn has_modules(&self) -> bool {
        self.files.iter().any(|path| has_extension(path, &["v", "sv"]))
    }

    /// The generated folder that the Verilog belongs to, or else its own.
    fn project(&self) -> PathBuf {
        let above = self.folder.parent().filter(|_| self.folder.ends_with("rtl"));
        above.unwrap_or(&self.folder).join(".")
    }

    /// The text, whose `line` directives name each file from the Verilog's folder.
    pub fn preprocess(&self) -> Result<String> {
        let name = self.folder.display();
        if !self.has_modules() {
            return Err(CosimError::NoVerilog { folder: name.to_string() }.into());
        }
        let too_much = || {
            CosimError::TooMuchVerilog { folder: name.to_string(), mebibytes: SOURCE_LIMIT >> 20 }
                .into()
        };
        let sizes = self.files.iter().filter_map(|path| Some(path.metadata().ok()?.len()));
        if sizes.sum::<u64>() > SOURCE_LIMIT {
            return Err(too_much());
        }

        let work = Scratch::temporary()?;
        let modules = self.copy_to(&work)?;
        let own = fs::canonicalize(&self.folder).doing("read", &name)?;
        let project = fs::canonicalize(self.project()).doing("read", &name)?;
        // Links, since Verilator gives a meaning to a space or a `$` in a path.
        symlink(&own, work.path().join("rtl"))
            .and_then(|()| symlink(&project, work.path().join("project")))
            .doing("link to", &name)?;

        let include_copies = format!("-I{COPIES}");
        let flags = ["-E", "--relative-includes", &include_copies, "-Irtl", "-Iproject"];
        let arguments: Vec<_> =
            flags.into_iter().chain(modules.iter().map(String::as_str)).collect();
        let output = work.create("whole").doing("preprocess", &name)?;
        VERILATOR.run_into(work.path(), &arguments, Some(output)).map_err(|error| match error {
            Error::Tool(text) => Error::Tool(text.replace(&format!("{COPIES}/"), "")),
            other => other,
        })?;
        let whole = work.path().join("whole");
        if whole.metadata().doing("preprocess", &name)?.len() > SOURCE_LIMIT {
            return Err(too_much());
        }

        let above = if own == project { "" } else { "../" };
        let places = [
            (format!("{}/{COPIES}/", work.path().display()), ""),
            (format!("{COPIES}/"), ""),
            ("rtl/".into(), ""),
            ("project/".into(), above),
            (format!("{}/", own.display()), ""),
            (format!("{}/", project.display()), above),
        ];
        let text = fs::read(whole).doing("preprocess", &name)?;
        Ok(String::from_utf8_lossy(&text)
            .lines()
            .map(|line| relocate(line, &places) + "\n")
            .collect())
    }

    /// Returns the copies that are not headers.
    fn copy_to(&self, work: &Scratch) -> Result<Vec<String>> {
        let mut modules = Vec::new();
        for (n, path) in self.files.iter().enumerate() {
            let name = path.file_name().unwrap_or_default().to_string_lossy();
            let plain = |c: char| c.is_ascii_alphanumeric() || "._-".contains(c);
            let copy = if name.chars().all(plain) {
                format!("{COPIES}/{name}")
            } else {
                format!("{COPIES}/{n}_{}", name.replace(|c| !plain(c), "_"))
            };
            work.write(&copy, decode_text(&fs::read(path).doing("read", path.display())?))?;
            modules.extend(has_extension(path, &["v", "sv"]).then_some(copy));
        }
        Ok(modules)
    }

    /// The sources, the manifest and what it lists, and each file that the Verilog names.
    pub fn files(&self) -> Vec<PathBuf> {
        let manifest = self.project().join(MANIFEST);
        let json: serde_json::Value =
            read_text(&manifest).ok().and_then(|text| text.parse().ok()).unwrap_or_default();
        let listed = json["files"].as_object().into_iter().flat_map(|files| files.keys());
        // Verilog that cannot be read is reported by the run itself.
        let text = self.preprocess().unwrap_or_default();
        let strings = text.lines().flat_map(|line| line.split('"').skip(1).step_by(2));
        let mut files: Vec<PathBuf> = strings
            .map(|name| self.folder.join(name))
            .chain(listed.map(|name| self.project().join(name)))
            .chain(self.files.iter().cloned())
            .chain([manifest])
            .collect();
        files.sort();
        files.dedup();
        files.retain(|path| path.is_file());
        files
    }
}

/// Rewrites the start of a `line` directive's path by the first of `places` that fits.
fn relocate(line: &str, places: &[(String, &str)]) -> String {
    let relocated =
        line.split_once('"').filter(|_| line.starts_with("`line ")).and_then(|(head, path)| {
            places
                .iter()
                .find_map(|(old, new)| Some(format!("{head}\"{new}{}", path.strip_prefix(old)?)))
        });
    relocated.unwrap_or_else(|| line.into())
}
