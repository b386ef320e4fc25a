//! Files of complex samples: little-endian, I then Q.

use crate::error::Doing;
use crate::{Error, Result};
use exciter_golden::qformat::{Sample, round, saturate};
use exciter_golden::{ProfileError, parse_choice};
use num_complex::Complex64;
use std::io::Read;
use std::path::Path;

/// How a file holds each axis. Full scale is ±1 in every format.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum IqFormat {
    /// A signed byte.
    Cs8,
    /// A signed 16-bit word.
    Cs16,
    /// A 32-bit float, which holds any DAC word exactly.
    Cf32,
}

impl std::fmt::Display for IqFormat {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(["cs8", "cs16", "cf32"][*self as usize])
    }
}

impl std::str::FromStr for IqFormat {
    type Err = ProfileError;

    fn from_str(text: &str) -> std::result::Result<Self, ProfileError> {
        parse_choice(text, &[Self::Cs16, Self::Cf32, Self::Cs8], "sample format", "")
    }
}

impl IqFormat {
    /// The format that a file's extension names, if it does.
    pub fn of_path(path: &Path) -> Option<Self> {
        let extension = path.extension()?.to_str()?;
        extension.parse().ok().or(["fc32", "cfile"].contains(&extension).then_some(Self::Cf32))
    }

    /// Bytes to an axis.
    pub fn axis_bytes(self) -> usize {
        1 << self as usize
    }

    /// Appends `samples`. A word that is wider than the format is rounded.
    pub fn encode(self, samples: &[Sample], bytes: &mut Vec<u8>) {
        let axes = samples.iter().flat_map(|sample| [sample.re, sample.im]);
        let narrow = |bits: i32, width: u32| saturate(round(bits.into(), 32 - width), width);
        let start = bytes.len();
        bytes.resize(start + 2 * samples.len() * self.axis_bytes(), 0);
        let slots = &mut bytes[start..];
        match self {
            Self::Cs8 => slots
                .iter_mut()
                .zip(axes)
                .for_each(|(slot, axis)| *slot = narrow(axis.to_bits(), 8) as u8),
            Self::Cs16 => {
                slots.as_chunks_mut().0.iter_mut().zip(axes).for_each(|(slot, axis)| {
                    *slot = (narrow(axis.to_bits(), 16) as i16).to_le_bytes()
                })
            }
            Self::Cf32 => slots.as_chunks_mut().0.iter_mut().zip(axes).for_each(|(slot, axis)| {
                *slot = (axis.to_bits() as f32 / -(i32::MIN as f32)).to_le_bytes()
            }),
        }
    }

    fn decode(self, axis: &[u8]) -> f64 {
        match *axis {
            [byte] => f64::from(byte as i8) / 128.0,
            [low, high] => f64::from(i16::from_le_bytes([low, high])) / 32768.0,
            _ => axis.first_chunk().map_or(0.0, |&bytes| f32::from_le_bytes(bytes).into()),
        }
    }

    /// The format in which the start of a file looks like a signal.
    fn guess(head: &[u8]) -> Self {
        let floats = head.as_chunks().0.iter().map(|&bytes| f32::from_le_bytes(bytes).abs());
        if floats.clone().any(|x| x > 0.0)
            && floats.clone().all(|x| x == 0.0 || (1e-12..1e6).contains(&x))
        {
            return Self::Cf32;
        }
        // The low bytes of 16-bit words are spread evenly; single bytes are as small as their neighbours.
        let size = |first: usize| {
            head.iter()
                .skip(first)
                .step_by(2)
                .map(|&byte| u64::from((byte as i8).unsigned_abs()))
                .sum::<u64>()
        };
        let low_bytes_differ = size(0) > size(1) * 3 / 2 || size(0) == 0;
        if low_bytes_differ { Self::Cs16 } else { Self::Cs8 }
    }
}

/// Reads samples from a file or a pipe.
pub struct IqReader {
    source: Box<dyn Read>,
    name: String,
    format: IqFormat,
}

impl IqReader {
    /// Opens a file. Without a `format`, the extension or else the contents decide.
    pub fn open(path: &Path, format: Option<IqFormat>) -> Result<Self> {
        let (source, name) = super::open(path)?;
        Self::new(source, name, format.or(IqFormat::of_path(path)))
    }

    /// As [`open`](Self::open), for any source; `name` goes into messages.
    pub fn new(mut source: Box<dyn Read>, name: String, format: Option<IqFormat>) -> Result<Self> {
        let mut head = Vec::new();
        source.by_ref().take(1 << 16).read_to_end(&mut head).doing("read", &name)?;
        let format = format.unwrap_or_else(|| IqFormat::guess(&head));
        Ok(Self { source: Box::new(std::io::Cursor::new(head).chain(source)), name, format })
    }

    /// The file's name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The file's format.
    pub fn format(&self) -> IqFormat {
        self.format
    }

    /// The next `count` samples; fewer only at the end.
    pub fn read(&mut self, count: usize) -> Result<Vec<Complex64>> {
        let (size, format) = (self.format.axis_bytes(), self.format);
        let mut bytes = Vec::with_capacity(2 * size * count);
        self.source
            .by_ref()
            .take((2 * size * count) as u64)
            .read_to_end(&mut bytes)
            .doing("read", &self.name)?;
        let sample = |pair: &[u8]| {
            Complex64::new(format.decode(&pair[..size]), format.decode(&pair[size..]))
        };
        let samples: Vec<_> = bytes.chunks_exact(2 * size).map(sample).collect();
        if samples.iter().any(|sample| !sample.is_finite()) {
            return Err(Error::Input(format!(
                "{} holds values that are not numbers; is it really {format}?",
                self.name
            )));
        }
        Ok(samples)
    }
}
