//! Measures a signal: MER, peak-to-average power ratio and spectrum mask.
//!
//! An OFDM signal describes itself. Its bandwidth gives the oversampling and the frequency shift, its
//! guard interval the mode and timing, and its signalling the rest. Its clock must be the transmitter's,
//! as it is in a file from the model or a simulator. A single carrier goes through the receiver.
//!
//! ```
//! use exciter_config::Config;
//! use exciter_lab::files::{IqFormat, IqReader};
//! use exciter_streams::inputs::Inputs;
//! use exciter_lab::measure;
//!
//! let config = Config::parse("standard = 'dvb-s'\nrate = '1/2'\noversample = 4")?;
//! let (mut modulator, mut inputs, mut bytes) = (config.settings()?.modulator(), Inputs::test(1), Vec::new());
//! while bytes.len() < 4_000_000 {
//!     IqFormat::Cs16.encode(modulator.next_block(&mut inputs, &mut ()), &mut bytes);
//! }
//! let mut reader = IqReader::new(Box::new(std::io::Cursor::new(bytes)), "signal".into(), Some(IqFormat::Cs16))?;
//! let mut options = measure::Options::default();
//! options.tuning = Some(config.tuning(None)?);
//! let measurement = measure::measure(&mut reader, &options)?;
//! assert!(measurement.violations.is_empty() && measurement.mer.is_some_and(|mer| mer.db > 35.0));
//! # Ok::<(), exciter_config::Error>(())
//! ```

mod acquisition;
pub(crate) mod layout;
mod mer;
mod plots;
mod power;
mod single_carrier;
mod spectrum;

pub use mer::{LayerMer, Mer};
pub use power::Power;
pub use spectrum::{MaskMargins, MaskPoint};

use crate::files::IqReader;
use crate::{Error, FlagError, Result, SignalError};
use acquisition::{Band, Demodulator};
use exciter_config::DEFAULT_STANDARD;
use exciter_golden::Settings;
use exciter_golden::shaping::Mask;
use exciter_receiver::Tuning;
use num_complex::{Complex32, Complex64};
use serde::Serialize;
use spectrum::{Analyzer, Placement, RESOLUTION_HZ, Side};

/// The first samples, which the search works on: 25 of the longest symbols.
const BLOCK: usize = 1 << 21;
/// Samples analyzed at a time: few enough to stay in the cache.
const PART: usize = 1 << 14;
const FEWEST_SAMPLES: usize = 1 << 16;

/// What is known beforehand.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// The standard and the rates; by default ISDB-T, at a rate found from its bandwidth.
    pub tuning: Option<Tuning>,
    /// The mask to judge an OFDM signal by. A shaped single carrier is always judged by its own.
    pub mask: Option<Mask>,
    /// The lowest MER that passes, in dB.
    pub least_mer_db: Option<f64>,
}

/// The results.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Measurement {
    /// Each limit that was asked for and is broken.
    pub violations: Vec<String>,
    /// The profile that was found, as flags.
    pub profile: Option<String>,
    /// Samples read.
    pub samples: u64,
    /// Their rate in Hz.
    pub sample_rate_hz: f64,
    /// The frequency of the centre carrier in Hz.
    pub centre_hz: f64,
    /// The spectrum is mirrored.
    pub inverted: bool,
    /// Level, peaks and their distribution.
    pub power: Power,
    /// The margins to the mask that was asked for, or else to each of the standard's.
    pub masks: Vec<MaskMargins>,
    /// The modulation error ratio, if a frame could be demodulated.
    pub mer: Option<Mer>,
    /// The spectrum's resolution bandwidth.
    pub resolution_hz: f64,
    /// Whether the spectrum was judged, and how far a margin may then lie below zero for the file's shortness.
    pub uncertainty_db: Option<f64>,
    /// Offsets from the centre in Hz, and the power there in dB from that in the band.
    #[serde(skip)]
    spectrum: Vec<(f64, f64)>,
}

/// Measures a whole file in constant memory.
pub fn measure(reader: &mut IqReader, options: &Options) -> Result<Measurement> {
    let tuning = options.tuning.clone().unwrap_or(Tuning::new(DEFAULT_STANDARD));
    let (like, first) = (tuning.candidates()?.swap_remove(0), reader.read(BLOCK)?);
    if first.len() < FEWEST_SAMPLES {
        return Err(too_short(reader, first.len(), FEWEST_SAMPLES));
    }
    let mut measurement = match crate::standards::layout(like) {
        Some(standard) => ofdm(reader, first, standard, tuning.sample_rate_hz, options.mask)?,
        None if options.mask.is_some() => {
            return Err(FlagError::NotFor {
                flag: "--mask",
                applies_to: "OFDM",
                instead: format!("{} has one spectrum", tuning.standard),
            }
            .into());
        }
        None => single_carrier::measure(reader, first, &tuning)?,
    };
    let Measurement { violations, masks, mer, uncertainty_db, .. } = &mut measurement;
    violations.extend(masks.iter().filter_map(|mask| mask.violation((*uncertainty_db)?)));
    match (mer, options.least_mer_db) {
        (None, _) => violations.push(format!(
            "no {} frame could be demodulated; the MER needs at least one whole frame",
            tuning.standard.to_string().to_uppercase()
        )),
        (Some(mer), Some(least)) if mer.db < least => {
            violations.push(format!("the MER is {:.1} dB, below {least} dB", mer.db))
        }
        _ => {}
    }
    Ok(measurement)
}

/// The file and its format, since a wrong format is the likeliest reason for a refusal.
fn described(reader: &IqReader) -> String {
    format!("{}, read as {},", reader.name(), reader.format())
}

fn too_short(reader: &IqReader, samples: usize, needed: usize) -> Error {
    SignalError::TooShort { name: described(reader), samples, needed }.into()
}

fn widen(samples: &[Complex32]) -> Vec<Complex64> {
    samples.iter().copied().map(crate::points::widen).collect()
}

/// The spectrum of a stretch of signal: offsets in Hz, and dB from the `flat_hz` on each side of the centre.
pub(crate) fn spectrum_of(
    samples: &[Complex32],
    sample_rate_hz: f64,
    flat_hz: f64,
) -> Vec<(f64, f64)> {
    let mut analyzer = Analyzer::new(250.0);
    analyzer.add(&widen(samples));
    analyzer.relative_to_band(&Placement { sample_rate_hz, centre_hz: 0.0, flat_hz, real: false })
}

/// Takes the spectrum and the power of the file that starts with `block`, and shows `each` every block.
fn survey(
    reader: &mut IqReader,
    mut block: Vec<Complex32>,
    band: &Placement,
    resolution_hz: f64,
    each: &mut dyn FnMut(&[Complex32], &[Complex64]),
) -> Result<Measurement> {
    let (mut analyzer, mut power, mut samples) =
        (Analyzer::new(band.sample_rate_hz / resolution_hz), power::Histogram::default(), 0);
    while !block.is_empty() {
        samples += block.len() as u64;
        for part in block.chunks(PART) {
            let wide = widen(part);
            analyzer.add(&wide);
            power.add(&wide);
            each(part, &wide);
        }
        block = reader.read(PART)?;
    }
    Ok(Measurement {
        violations: Vec::new(),
        profile: None,
        samples,
        sample_rate_hz: band.sample_rate_hz,
        centre_hz: band.centre_hz,
        inverted: false,
        power: power.finish(),
        masks: Vec::new(),
        mer: None,
        resolution_hz,
        uncertainty_db: None,
        spectrum: analyzer.relative_to_band(band),
    })
}

fn ofdm(
    reader: &mut IqReader,
    first: Vec<Complex32>,
    standard: layout::Standard,
    rate: Option<f64>,
    wanted: Option<Mask>,
) -> Result<Measurement> {
    let (like, wide): (Settings, _) = (standard.like.clone(), widen(&first));
    let factor = |hz: f64| {
        let found = [1, 2, 4, 8]
            .into_iter()
            .find(|&factor| (hz / like.sample_rate_hz() / factor as f64 - 1.0).abs() < 1e-3);
        found.ok_or(SignalError::Rate { given_hz: hz, base_hz: like.sample_rate_hz() })
    };
    let masks = Mask::ALL.into_iter().filter(|&mask| wanted.is_none_or(|wanted| wanted == mask));
    let masks: Vec<_> = masks
        .map(|mask| (mask, like.shaping().mask_points(mask)))
        .filter(|(_, points)| !points.is_empty())
        .collect();
    if let (Some(mask), true) = (wanted, masks.is_empty()) {
        return Err(SignalError::NoSuchMask { standard: like.standard(), mask }.into());
    }
    let band = Band::find(&wide, &like, rate.map(factor).transpose()?, described(reader))?;
    let (mut demodulator, mut meter) =
        (Demodulator::find(&wide, &band, &standard.shapes), mer::Meter::new(standard));
    drop(wide);
    let placement = Placement {
        sample_rate_hz: band.sample_rate(),
        centre_hz: band.centre_hz(),
        flat_hz: 0.4845 * like.bandwidth_hz(),
        real: band.real,
    };
    let mut measurement = survey(reader, first, &placement, RESOLUTION_HZ, &mut |_, block| {
        if let Some(demodulator) = &mut demodulator {
            let timing = demodulator.timing;
            demodulator.add(block, &mut |carriers| meter.add(timing, carriers));
        }
    })?;
    measurement.masks = masks
        .iter()
        .map(|(mask, points)| {
            MaskMargins::new(mask.to_string(), points, Side::Below, &measurement.spectrum)
        })
        .collect();
    measurement.uncertainty_db = wanted.map(|_| 0.0);
    if let Some((profile, inverted, mer)) = meter.finish() {
        measurement.profile = Some(profile);
        measurement.inverted = inverted;
        measurement.mer = Some(mer);
    }
    Ok(measurement)
}

/// A power ratio in dB, to a hundredth. The limits keep a perfect or an empty measurement a number.
fn decibels(ratio: f64) -> f64 {
    (1000.0 * ratio.clamp(1e-30, 1e30).log10()).round() / 100.0
}
