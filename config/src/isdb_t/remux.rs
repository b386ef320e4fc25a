//! What can be asked of the remultiplexer.

use crate::{Error, Result};
use exciter_golden::isdb_t::Profile;
use exciter_golden::isdb_t::bts::iip::Sfn;
use exciter_golden::parse_choice;
use std::ops::Range;

/// How to remultiplex.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// Services that go to a given layer.
    pub services: Vec<Rule>,
    /// PIDs that do, whatever their service.
    pub pids: Vec<Rule>,
    /// What the NIT says.
    pub network: Network,
    /// SFN timing; the time stamp is that of the first frame's head.
    pub sfn: Option<Sfn>,
    /// Frames that start a countdown, and the profile after it. Only the layers' coding and sizes may change.
    pub switches: Vec<(u64, Profile)>,
    /// The frames that carry the emergency alarm; frame 0 never does.
    pub alarm: Range<u64>,
    /// Data for the AC carriers, sent once.
    pub ac: Vec<u8>,
}

/// A service or PID, and its layer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Rule {
    /// The input that it is in, from 0; none for any.
    pub input: Option<usize>,
    /// Its number there.
    pub number: u16,
    /// Its layer; A is 0.
    pub layer: usize,
}

/// A decimal or `0x` number.
fn number(text: &str) -> Option<u16> {
    let text = text.trim().to_lowercase();
    text.strip_prefix("0x")
        .map_or_else(|| text.parse(), |digits| u16::from_str_radix(digits, 16))
        .ok()
}

impl std::str::FromStr for Rule {
    type Err = Error;

    /// Reads `NUMBER=LAYER` or `INPUT:NUMBER=LAYER`, with inputs counted from 1.
    fn from_str(text: &str) -> Result<Self> {
        let wrong = || {
            Error::Input(format!(
                "{text:?} is not NUMBER=LAYER or INPUT:NUMBER=LAYER, as in 1=b or 2:0x100=a"
            ))
        };
        let (what, layer) = text.split_once('=').ok_or_else(wrong)?;
        let (input, what) = match what.split_once(':') {
            Some((input, what)) => (
                Some(
                    number(input)
                        .and_then(|input| usize::from(input).checked_sub(1))
                        .ok_or_else(wrong)?,
                ),
                what,
            ),
            None => (None, what),
        };
        let layer = parse_choice(layer, &['a', 'b', 'c'], "layer", "")?;
        Ok(Self {
            input,
            number: number(what).ok_or_else(wrong)?,
            layer: layer as usize - 'a' as usize,
        })
    }
}

/// A station's identity.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Network {
    /// In ISO 8859-15.
    #[doc(hidden)]
    pub name: Vec<u8>,
    #[doc(hidden)]
    pub id: u16,
    channel: u16,
    #[doc(hidden)]
    pub remote_key: u8,
    #[doc(hidden)]
    pub area_code: u16,
}

impl Default for Network {
    fn default() -> Self {
        Self { name: b"Exciter".to_vec(), id: 1, channel: 14, remote_key: 1, area_code: 0 }
    }
}

impl Network {
    /// Sets `network_name`, `network_id`, `channel`, `remote_key` or `area_code` from text.
    pub fn set(&mut self, key: &str, text: &str) -> Result<()> {
        let refuse =
            |allowed: &str| Error::Input(format!("{key}: {text:?} is not allowed; use {allowed}"));
        let within = |allowed: &str, holds: fn(&u16) -> bool| {
            number(text).filter(holds).ok_or_else(|| refuse(allowed))
        };
        match key {
            "network_name" => {
                let (bytes, _, unmappable) = encoding_rs::ISO_8859_15.encode(text);
                let fits = !unmappable && bytes.len() <= 20 && !text.contains(char::is_control);
                self.name = fits
                    .then(|| bytes.into_owned())
                    .ok_or_else(|| refuse("up to 20 Latin characters"))?;
            }
            "network_id" => self.id = within("0 to 65535", |_| true)?,
            "channel" => {
                self.channel = within("7 to 69 but 37 (NBR 15601, Tables 39 and 40)", |&n| {
                    (7..=69).contains(&n) && n != 37
                })?
            }
            "remote_key" => self.remote_key = within("1 to 99", |n| (1..=99).contains(n))? as u8,
            "area_code" => self.area_code = within("0 to 4095", |&n| n < 4096)?,
            _ => return Err(Error::Input(format!("unknown key `{key}`"))),
        }
        Ok(())
    }

    /// The centre frequency in sevenths of a MHz, with its offset of one (NBR 15601, 7.3).
    #[doc(hidden)]
    pub fn frequency_code(&self) -> u16 {
        let mhz = if self.channel < 14 {
            177 + 6 * (self.channel - 7)
        } else {
            473 + 6 * (self.channel - 14)
        };
        7 * mhz + 1
    }
}
