//! Measures an ISDB-T signal: MER, peak-to-average power ratio and spectrum mask.
//!
//! The signal describes itself. Its bandwidth gives the oversampling and the frequency shift, its
//! guard interval the mode and timing, and TMCC the layers. Its clock must be the transmitter's, as
//! it is in a file from the model or a simulator: nothing here tracks a drifting frequency.

mod acquisition;
mod mer;
mod plots;
mod power;
mod spectrum;

pub use mer::{LayerMer, Mer};
pub use power::Power;
pub use spectrum::{MaskMargins, MaskPoint};

use crate::files::IqReader;
use crate::{Error, Result};
use acquisition::{Band, Demodulator};
use exciter_golden::shaping::Mask;
use serde::Serialize;

/// Samples read at a time. The first block, which the search works on, holds 25 of the longest symbols.
const BLOCK: usize = 1 << 21;
/// The IFFT rate in Hz.
const IFFT_RATE: f64 =
    exciter_golden::isdb_t::IFFT_RATE_HZ.0 as f64 / exciter_golden::isdb_t::IFFT_RATE_HZ.1 as f64;

/// What is known beforehand.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// Samples to an IFFT-rate sample; by default, found from the bandwidth.
    pub oversample: Option<usize>,
    /// The mask to judge by.
    pub mask: Option<Mask>,
    /// The lowest MER that passes, in dB.
    pub least_mer_db: Option<f64>,
}

impl Options {
    /// Sets `oversample` from a sample rate, which must be 1, 2, 4 or 8 times 512/63 MHz.
    pub fn set_sample_rate(&mut self, hz: f64) -> Result<()> {
        self.oversample = [1, 2, 4, 8]
            .into_iter()
            .find(|&factor| (hz / IFFT_RATE / factor as f64 - 1.0).abs() < 1e-3);
        self.oversample.map(drop).ok_or_else(|| {
            Error::Input(format!("a sample rate of {hz} Hz is not 1, 2, 4 or 8 times 512/63 MHz"))
        })
    }
}

/// The results.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Measurement {
    /// Each limit that was asked for and is broken.
    pub violations: Vec<String>,
    /// The profile that TMCC and the guard interval give, as flags.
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
    /// The margins to the mask that was asked for, or else to all three.
    pub masks: Vec<MaskMargins>,
    /// The modulation error ratio, if a frame could be demodulated.
    pub mer: Option<Mer>,
    /// Offsets from the centre in Hz, and the power in 10 kHz there in dB from that in the band.
    #[serde(skip)]
    spectrum: Vec<(f64, f64)>,
}

/// Measures a whole file in constant memory.
pub fn measure(reader: &mut IqReader, options: &Options) -> Result<Measurement> {
    let mut block = reader.read(BLOCK)?;
    let band = Band::find(&block, options.oversample).map_err(|why| {
        Error::Input(format!("{}, read as {}, {why}", reader.name(), reader.format()))
    })?;
    let mut analyzer = spectrum::Analyzer::new(band.sample_rate());
    let mut power = power::Histogram::default();
    let mut demodulator = Demodulator::find(&block, &band);
    let mut errors = mer::Meter::default();
    let mut samples = 0;
    while !block.is_empty() {
        samples += block.len() as u64;
        analyzer.add(&block);
        power.add(&block);
        if let Some(demodulator) = &mut demodulator {
            let timing = demodulator.timing;
            demodulator.add(&block, &mut |carriers| errors.add(timing, carriers));
        }
        block = reader.read(BLOCK)?;
    }

    let spectrum = analyzer.relative_to_band(&band);
    let masks: Vec<_> = Mask::ALL
        .into_iter()
        .filter(|&mask| options.mask.is_none_or(|wanted| wanted == mask))
        .map(|mask| MaskMargins::new(mask, &spectrum))
        .collect();
    let locked = errors.finish();
    let mut violations: Vec<String> = masks
        .iter()
        .filter(|_| options.mask.is_some())
        .filter_map(MaskMargins::violation)
        .collect();
    match (&locked, options.least_mer_db) {
        (None, _) => violations.push(
            "no ISDB-T frame could be demodulated; the MER needs at least one whole frame".into(),
        ),
        (Some((_, _, mer)), Some(least)) if mer.db < least => {
            violations.push(format!("the MER is {:.1} dB, below {least} dB", mer.db))
        }
        _ => {}
    }
    Ok(Measurement {
        violations,
        profile: locked.as_ref().map(|(profile, ..)| profile.to_string()),
        samples,
        sample_rate_hz: band.sample_rate(),
        centre_hz: band.centre_hz(),
        inverted: locked.as_ref().is_some_and(|&(_, inverted, _)| inverted),
        power: power.finish(),
        masks,
        mer: locked.map(|(.., mer)| mer),
        spectrum,
    })
}

/// A power ratio in dB, to a hundredth. The limits keep a perfect or an empty measurement a number.
fn decibels(ratio: f64) -> f64 {
    (1000.0 * ratio.clamp(1e-30, 1e30).log10()).round() / 100.0
}
