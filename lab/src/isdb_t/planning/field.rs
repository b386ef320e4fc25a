//! The least field strength for reception (NBR 15608-1, Tables 31, 32 and 35).

use super::{decibels, thermal_noise_dbm};
use serde::Serialize;
use std::f64::consts::PI;

/// The gain of a half-wave dipole in dBi.
const DIPOLE_DB: f64 = 2.15;

/// A column of the tables.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Band {
    /// Channels 2 to 6.
    LowVhf,
    /// Channels 7 to 13.
    HighVhf,
    /// Channels 14 to 69.
    Uhf,
}

/// Where the antenna is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reception {
    /// On the roof (Table 31).
    Outdoor,
    /// In a room on the second floor (Table 32).
    Indoor,
}

/// A receiving installation. Levels are in dB.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Site {
    /// f_b.
    pub frequency_mhz: f64,
    /// N_r.
    pub noise_figure_db: f64,
    /// The C/N that the receiver needs.
    pub cn_db: f64,
    /// G, over a dipole.
    pub antenna_gain_db: f64,
    /// L_f.
    pub cable_loss_db: f64,
    /// M_m, for man-made noise.
    pub noise_margin_db: f64,
    /// M_h, for a low antenna.
    pub height_margin_db: f64,
    /// M_p, for the walls.
    pub penetration_margin_db: f64,
    /// The correction from 50% to 70% of locations.
    pub location_margin_db: f64,
}

/// The rows that follow from a [`Site`].
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct FieldBudget {
    /// N_t, in 6 MHz at 290 K.
    pub thermal_noise_dbm: f64,
    /// P_s.
    pub minimum_power_dbm: f64,
    /// λ.
    pub wavelength_m: f64,
    /// A_i, in dB from 1 m².
    pub isotropic_area_db: f64,
    /// K_d, in dBm for 0 dBµV/m.
    pub dipole_factor_db: f64,
    /// E_min, in dBµV/m.
    pub minimum_field_dbuv: f64,
    /// E_min with the margin for locations, which Table 35 rounds up to a whole dB.
    pub contour_field_dbuv: f64,
}

impl Site {
    /// The tables' installation.
    pub fn new(band: Band, reception: Reception) -> Self {
        let (column, indoor) = (band as usize, reception == Reception::Indoor);
        let by_place = |outdoors: [f64; 3], indoors: [f64; 3]| {
            if indoor { indoors[column] } else { outdoors[column] }
        };
        Self {
            frequency_mhz: [69.0, 194.0, 592.0][column],
            noise_figure_db: 10.0,
            cn_db: 19.0,
            antenna_gain_db: by_place([4.5, 6.5, 10.0], [-2.2, -2.2, 0.0]),
            cable_loss_db: by_place([1.0, 2.0, 4.0], [0.0; 3]),
            noise_margin_db: [6.0, 1.0, 0.0][column],
            height_margin_db: by_place([0.0; 3], [5.0, 5.0, 6.0]),
            penetration_margin_db: by_place([0.0; 3], [8.0, 8.0, 7.0]),
            location_margin_db: [2.5, 2.5, 3.0][column],
        }
    }

    /// Works the budget out.
    pub fn budget(&self) -> FieldBudget {
        let (thermal_noise_dbm, wavelength_m) =
            (thermal_noise_dbm(290.0, 6e6), 300.0 / self.frequency_mhz);
        let minimum_power_dbm = thermal_noise_dbm + self.noise_figure_db + self.cn_db;
        let isotropic_area_db = decibels(wavelength_m.powi(2) / (4.0 * PI));
        // 90 dB takes watts for 1 V/m to milliwatts for 1 µV/m.
        let dipole_factor_db = isotropic_area_db + DIPOLE_DB - decibels(120.0 * PI) - 90.0;
        let margins = self.cable_loss_db
            + self.noise_margin_db
            + self.height_margin_db
            + self.penetration_margin_db;
        let minimum_field_dbuv =
            minimum_power_dbm + margins - self.antenna_gain_db - dipole_factor_db;
        FieldBudget {
            thermal_noise_dbm,
            minimum_power_dbm,
            wavelength_m,
            isotropic_area_db,
            dipole_factor_db,
            minimum_field_dbuv,
            contour_field_dbuv: minimum_field_dbuv + self.location_margin_db,
        }
    }
}
