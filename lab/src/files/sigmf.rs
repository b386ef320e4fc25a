//! SigMF recordings: `NAME.sigmf-data` holds the samples, and `NAME.sigmf-meta` describes them.

use super::{IqFormat, read_text};
use crate::{Error, FileError, Result, SignalError};
use serde_json::json;
use std::fmt::Display;
use std::path::{Path, PathBuf};

const DATATYPES: [(&str, IqFormat); 4] = [
    ("ci8", IqFormat::Cs8),
    ("ci16_le", IqFormat::Cs16),
    ("cf32_le", IqFormat::Cf32),
    ("ci8_le", IqFormat::Cs8),
];

/// The data file and the metadata file, if `path` names either of a recording.
pub(super) fn pair(path: &Path) -> Option<[PathBuf; 2]> {
    let extension = path.extension()?.to_str()?.to_lowercase();
    ["sigmf-data", "sigmf-meta"]
        .contains(&extension.as_str())
        .then(|| ["sigmf-data", "sigmf-meta"].map(|extension| path.with_extension(extension)))
}

/// What a metadata file says of its samples.
pub(super) struct Metadata {
    pub format: IqFormat,
    pub sample_rate_hz: Option<f64>,
    /// Bytes before the first sample.
    pub header_bytes: u64,
}

pub(super) fn read(path: &Path) -> Result<Metadata> {
    let wrong = |key: &str, given: &dyn Display, allowed: &str| {
        Error::value(given, allowed).of_key(key).in_file(path.display())
    };
    let metadata: serde_json::Value = serde_json::from_str(&read_text(path)?)
        .map_err(|source| FileError::Json { path: path.into(), source })?;
    let global = &metadata["global"];
    let datatype = global["core:datatype"]
        .as_str()
        .ok_or_else(|| SignalError::NoDatatype { path: path.into() })?;
    let format = DATATYPES.iter().find(|(name, _)| name.eq_ignore_ascii_case(datatype.trim()));
    let (_, format) = format.ok_or_else(|| {
        wrong("core:datatype", &datatype, "a type that can be read: ci8, ci16_le or cf32_le")
    })?;
    if let Some(count) = global.get("core:num_channels").filter(|count| count.as_f64() != Some(1.0))
    {
        return Err(wrong("core:num_channels", count, "1; only one channel can be read"));
    }
    let rate = |rate: &serde_json::Value| {
        let hz = rate.as_f64().or_else(|| exciter_golden::parse_hertz(rate.as_str()?));
        hz.filter(|&hz| hz > 0.0).ok_or_else(|| wrong("core:sample_rate", rate, "a number above 0"))
    };
    let header_bytes = metadata["captures"][0]["core:header_bytes"].as_u64().unwrap_or(0);
    Ok(Metadata {
        format: *format,
        sample_rate_hz: global.get("core:sample_rate").map(rate).transpose()?,
        header_bytes,
    })
}

pub(super) fn text(format: IqFormat, sample_rate_hz: f64, description: &str) -> String {
    let global = json!({
        "core:datatype": DATATYPES[format as usize].0,
        "core:sample_rate": sample_rate_hz,
        "core:version": "1.0.0",
        "core:description": description,
        "core:recorder": concat!("exciter ", env!("CARGO_PKG_VERSION")),
    });
    format!(
        "{:#}\n",
        json!({"global": global, "captures": [{"core:sample_start": 0}], "annotations": []})
    )
}
