//! The C/N along a chain of relay stations, and at a receiver of each (NBR 15608-1, Tables 40 and 41).

use super::{decibels, ratio, thermal_noise_dbm};
use serde::Serialize;
use std::f64::consts::PI;

const BANDWIDTH_HZ: f64 = 5.6e6;
const GROUND_KELVIN: f64 = 300.0;
/// From an open-circuit voltage to that across a matched load.
const TERMINATION_DB: f64 = 6.0;

/// The way to one relay station, and its service area.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct Hop {
    /// The field at its receiving antenna, in dBµV/m.
    pub field_dbuv: f64,
    /// The fading on the way there.
    pub fading_db: f64,
    /// The fading in its service area.
    pub area_fading_db: f64,
}

/// A main station and its relays. C/N figures are equivalent ones, in dB.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Chain {
    /// The channel's frequency.
    pub frequency_mhz: f64,
    /// The modulator's C/N; its MER will do.
    pub modulator_cn_db: f64,
    /// The relays, in order.
    pub hops: Vec<Hop>,
}

/// A column of Table 41, by the numbers of its rows.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct StageBudget {
    /// Row 2; none at the main station.
    pub received_dbm: Option<f64>,
    /// Row 4: that power over the head amplifier's noise.
    pub head_cn_db: Option<f64>,
    /// Row 6: at the transmitter's input.
    pub input_cn_db: f64,
    /// Row 9: on air.
    pub transmitted_cn_db: f64,
    /// Row 10: at a receiver on the edge of the area, in a fade.
    pub receiver_dbm: f64,
    /// Row 12: that power over the receiver's noise.
    pub receiver_cn_db: f64,
    /// Row 13: with the transmitter's noise.
    pub tuner_cn_db: f64,
    /// The last row: with echoes, interference and the receiver's own faults.
    pub demodulator_cn_db: f64,
}

/// The C/N of noises that add.
fn combined<const N: usize>(cn_db: [f64; N]) -> f64 {
    -decibels(cn_db.iter().map(|db| ratio(-db)).sum())
}

impl Default for Chain {
    /// Table 41's example. Three of its field strengths are misprinted, and are taken from the rows below them.
    fn default() -> Self {
        let fields = [
            (72.8, 13.1),
            (70.8, 8.7),
            (68.8, 8.4),
            (68.0, 7.3),
            (67.0, 8.5),
            (68.7, 6.7),
            (64.1, 4.1),
        ];
        let hop = |(n, (field_dbuv, fading_db))| Hop {
            field_dbuv,
            fading_db,
            area_fading_db: if n == 0 { 5.0 } else { 4.0 },
        };
        Self {
            frequency_mhz: 473.0,
            modulator_cn_db: 45.0,
            hops: fields.into_iter().enumerate().map(hop).collect(),
        }
    }
}

impl Chain {
    /// The main station's column, and each relay's.
    pub fn budget(&self) -> Vec<StageBudget> {
        let effective_length_db = 2.0 * decibels(300.0 / self.frequency_mhz / PI);
        let stage =
            |received_dbm, head_cn_db, input_cn_db, intermodulation_db, area_fading_db: f64| {
                let transmitted_cn_db = combined([input_cn_db, 50.0, intermodulation_db]);
                // 60 dBµV/m on a Yagi of 7 dBd into 75 Ω; 700 K of city noise, 1 dB of cable and a booster of 3.3 dB.
                let receiver_dbm =
                    60.0 - area_fading_db + 7.0 + effective_length_db - TERMINATION_DB - 109.0;
                let receiver_cn_db = receiver_dbm
                    - thermal_noise_dbm(700.0 + GROUND_KELVIN * ratio(3.3 + 1.0), BANDWIDTH_HZ);
                let tuner_cn_db = combined([transmitted_cn_db, receiver_cn_db]);
                StageBudget {
                    received_dbm,
                    head_cn_db,
                    input_cn_db,
                    transmitted_cn_db,
                    receiver_dbm,
                    receiver_cn_db,
                    tuner_cn_db,
                    demodulator_cn_db: combined([tuner_cn_db, 25.0, 28.0]),
                }
            };
        let mut stages = vec![stage(None, None, self.modulator_cn_db, 38.0, 9.0)];
        for hop in &self.hops {
            // A dish of 15 dBi, less 3.7 dB to a dipole in 50 Ω, and 2 dB of feeder; an amplifier of 3 dB.
            let received_dbm = hop.field_dbuv - hop.fading_db + 15.0 - 3.7 + effective_length_db
                - 2.0
                - TERMINATION_DB
                - 107.0;
            let head_cn_db = received_dbm - thermal_noise_dbm(GROUND_KELVIN, BANDWIDTH_HZ) - 3.0;
            let input_cn_db =
                combined([stages[stages.len() - 1].transmitted_cn_db, head_cn_db, 38.2]);
            stages.push(stage(
                Some(received_dbm),
                Some(head_cn_db),
                input_cn_db,
                48.0,
                hop.area_fading_db,
            ));
        }
        stages
    }
}
