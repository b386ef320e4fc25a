//! Files of complex samples: little-endian, I then Q.

use crate::{Result, SignalError};
use exciter_config::Doing;
use exciter_golden::qformat::Sample;
use exciter_golden::{ProfileError, parse_choice, simd};
use num_complex::Complex32;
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
        match path.extension()?.to_str()?.to_lowercase().as_str() {
            "fc32" | "cfile" => Some(Self::Cf32),
            "sc16" | "ci16" => Some(Self::Cs16),
            "sc8" | "ci8" => Some(Self::Cs8),
            other => other.parse().ok(),
        }
    }

    /// Bytes to an axis.
    pub fn axis_bytes(self) -> usize {
        1 << self as usize
    }

    /// Appends `samples`. A word that is wider than the format is rounded.
    pub fn encode(self, samples: &[Sample], bytes: &mut Vec<u8>) {
        // Rounding in halves keeps the sum inside 32 bits; a DAC word leaves the lowest bit clear.
        let narrow = |axis: i32, width: u32| {
            (((axis >> 1) + (1 << (30 - width)) - 1 + (axis >> (32 - width) & 1)) >> (31 - width))
                .min((1 << (width - 1)) - 1)
        };
        let axes = |sample: &Sample| [sample.re.to_bits(), sample.im.to_bits()];
        match self {
            Self::Cs8 => {
                append(samples, bytes, |sample| axes(sample).map(|axis| [narrow(axis, 8) as u8]))
            }
            Self::Cs16 => append(samples, bytes, |sample| {
                axes(sample).map(|axis| (narrow(axis, 16) as i16).to_le_bytes())
            }),
            Self::Cf32 => append(samples, bytes, |sample| {
                axes(sample).map(|axis| (axis as f32 / -(i32::MIN as f32)).to_le_bytes())
            }),
        }
    }

    /// Appends `samples`, and returns how many axes were past full scale.
    pub(super) fn encode_floats(self, samples: &[Complex32], bytes: &mut Vec<u8>) -> u64 {
        let axes = |sample: &Complex32| [sample.re, sample.im];
        match self {
            Self::Cs8 => append(samples, bytes, |sample| {
                axes(sample).map(|axis| [(axis * 128.0).round_ties_even() as i8 as u8])
            }),
            Self::Cs16 => append(samples, bytes, |sample| {
                axes(sample).map(|axis| ((axis * 32768.0).round_ties_even() as i16).to_le_bytes())
            }),
            Self::Cf32 => append(samples, bytes, |sample| axes(sample).map(f32::to_le_bytes)),
        }
        if self == Self::Cf32 {
            0
        } else {
            samples.iter().flat_map(axes).filter(|axis| axis.abs() > 1.0).count() as u64
        }
    }

    fn decode(self, bytes: &[u8]) -> Vec<Complex32> {
        fn pairs<const N: usize>(bytes: &[u8], axis: impl Fn([u8; N]) -> f32) -> Vec<Complex32> {
            bytes
                .as_chunks()
                .0
                .as_chunks()
                .0
                .iter()
                .map(|&[i, q]| Complex32::new(axis(i), axis(q)))
                .collect()
        }
        match self {
            Self::Cs8 => pairs(bytes, |[byte]| f32::from(byte as i8) / 128.0),
            Self::Cs16 => pairs(bytes, |word| f32::from(i16::from_le_bytes(word)) / 32768.0),
            Self::Cf32 => pairs(bytes, f32::from_le_bytes),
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
        // I and Q of single bytes have the same sizes; the low and the high bytes of a word do not.
        let mut excess = [0_i64; 129];
        for &[even, odd] in head.as_chunks().0 {
            excess[usize::from((even as i8).unsigned_abs())] += 1;
            excess[usize::from((odd as i8).unsigned_abs())] -= 1;
        }
        let unmatched = excess.iter().map(|count| count.unsigned_abs()).sum::<u64>();
        let low_bytes_differ =
            10 * unmatched > 3 * head.len() as u64 || head.iter().all(|&byte| byte == 0);
        if low_bytes_differ { Self::Cs16 } else { Self::Cs8 }
    }
}

/// The largest axis of a file of floats. Its fourth power must still be a number.
const LARGEST: f32 = 1e9;

fn append<T, const N: usize>(
    samples: &[T],
    bytes: &mut Vec<u8>,
    encode: impl Fn(&T) -> [[u8; N]; 2],
) {
    let start = bytes.len();
    bytes.resize(start + 2 * N * samples.len(), 0);
    let slots = bytes[start..].as_chunks_mut().0.as_chunks_mut().0;
    simd::widest(
        #[inline(always)]
        || {
            for (slot, sample) in slots.iter_mut().zip(samples) {
                *slot = encode(sample)
            }
        },
    );
}

/// Reads samples from a file, a SigMF recording or a pipe.
pub struct IqReader {
    source: Box<dyn Read>,
    name: String,
    format: IqFormat,
    sample_rate_hz: Option<f64>,
    cut_bytes: usize,
}

impl IqReader {
    /// Opens a file. Without a `format`, the extension or else the contents decide.
    pub fn open(path: &Path, format: Option<IqFormat>) -> Result<Self> {
        if path.extension().is_some_and(|extension| extension == "sigmf") {
            return Err(SignalError::Archive { path: path.into() }.into());
        }
        let Some([data, metadata]) = super::sigmf::pair(path) else {
            let (source, name) = super::open(path)?;
            return Self::new(source, name, format.or(IqFormat::of_path(path)));
        };
        let (metadata, (mut source, name)) = (super::sigmf::read(&metadata)?, super::open(&data)?);
        std::io::copy(&mut source.by_ref().take(metadata.header_bytes), &mut std::io::sink())
            .doing("read", &name)?;
        Ok(Self {
            sample_rate_hz: metadata.sample_rate_hz,
            ..Self::new(source, name, format.or(Some(metadata.format)))?
        })
    }

    /// As [`open`](Self::open), for any source; `name` goes into messages.
    pub fn new(mut source: Box<dyn Read>, name: String, format: Option<IqFormat>) -> Result<Self> {
        let mut head = Vec::new();
        source.by_ref().take(1 << 16).read_to_end(&mut head).doing("read", &name)?;
        let format = format.unwrap_or_else(|| IqFormat::guess(&head));
        Ok(Self {
            source: Box::new(std::io::Cursor::new(head).chain(source)),
            name,
            format,
            sample_rate_hz: None,
            cut_bytes: 0,
        })
    }

    /// The file's name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The rate that the file's metadata gives.
    pub fn sample_rate_hz(&self) -> Option<f64> {
        self.sample_rate_hz
    }

    /// The file's format.
    pub fn format(&self) -> IqFormat {
        self.format
    }

    /// One line for each irregularity that has been met.
    pub fn warnings(&self) -> Vec<String> {
        let Self { name, format, cut_bytes, .. } = self;
        let cut = (*cut_bytes > 0).then(|| {
            format!(
                "{name}: the last {format} sample is cut after {cut_bytes} byte(s) and was left out"
            )
        });
        cut.into_iter().collect()
    }

    /// The next `count` samples; fewer only at the end.
    pub fn read(&mut self, count: usize) -> Result<Vec<Complex32>> {
        let (size, format) = (self.format.axis_bytes(), self.format);
        let mut bytes = Vec::with_capacity(2 * size * count);
        self.source
            .by_ref()
            .take((2 * size * count) as u64)
            .read_to_end(&mut bytes)
            .doing("read", &self.name)?;
        self.cut_bytes += bytes.len() % (2 * size);
        let samples = format.decode(&bytes);
        if !samples.iter().fold(true, |fine, sample| {
            fine & (sample.re.abs() < LARGEST) & (sample.im.abs() < LARGEST)
        }) {
            return Err(SignalError::NotNumbers {
                name: self.name.clone(),
                format: format.to_string(),
            }
            .into());
        }
        Ok(samples)
    }
}
