//! What can be asked of the remultiplexer.

use crate::profile::format::Format;
use crate::profile::options::{self, Row, rows};
use crate::{ConfigError, Error, Result, Value};
use encoding_rs::ISO_8859_15;
use exciter_golden::isdb_t::Profile;
use exciter_golden::isdb_t::bts::iip::Sfn;
use exciter_golden::parse_choice;
use exciter_golden::tap::layer_letter;
use std::ops::Range;

pub(crate) const STATION: &[Row] = rows! {
    services => remux.services: RULES.called("[INPUT:]ID=LAYER…"),
        "Send a service to a layer, as in 1=b; 2:1=a is service 1 of the second input";
    pids => remux.pids: RULES.called("[INPUT:]PID=LAYER…"),
        "Send a PID to a layer, as in 0x101=a";
    network_name => remux.network.name: NAME,
        "The station's name in the NIT [default: Exciter]";
    network_id => remux.network.id: number_in::<0, 65535>(),
        "Its network and transport stream id [default: 1]";
    channel => remux.network.channel: CHANNEL,
        "Its channel, 7 to 69 [default: 14]";
    remote_key => remux.network.remote_key: number_in::<1, 99>(),
        "Its key on the remote control [default: 1]";
    area_code => remux.network.area_code: number_in::<0, 4095>(),
        "Its 12-bit area code [default: 0]";
};

const RULES: Format<Vec<Rule>> = Format {
    name: "RULE…",
    read: |value| value.items().iter().map(|rule| rule.parse()).collect(),
    write: |rules| Value::List(rules.iter().map(|rule| rule.to_string().into()).collect()),
};

const NAME: Format<Vec<u8>> = Format {
    name: "TEXT",
    read: |value| {
        let text = value.to_string();
        let (bytes, _, unmappable) = ISO_8859_15.encode(&text);
        let fits = !unmappable && bytes.len() <= 20 && !text.contains(char::is_control);
        fits.then(|| bytes.into()).ok_or_else(|| Error::value(value, "up to 20 Latin characters"))
    },
    write: |bytes| ISO_8859_15.decode_without_bom_handling(&bytes).0.as_ref().into(),
};

const CHANNEL: Format<u16> = Format {
    read: |value| {
        number(&value.to_string())
            .filter(|&channel| (7..=69).contains(&channel) && channel != 37)
            .ok_or_else(|| Error::value(value, "from 7 to 69 but 37 (NBR 15601, Tables 39 and 40)"))
    },
    ..number_in::<7, 69>()
};

const fn number_in<const LEAST: u16, const MOST: u16>() -> Format<u16> {
    Format {
        name: "N",
        read: |value| {
            number(&value.to_string())
                .filter(|number| (LEAST..=MOST).contains(number))
                .ok_or_else(|| Error::value(value, format!("from {LEAST} to {MOST}")))
        },
        write: |number| Value::Whole(number.into()),
    }
}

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

impl Options {
    /// Whether any service or PID is sent to a layer.
    pub fn has_rules(&self) -> bool {
        !self.services.is_empty() || !self.pids.is_empty()
    }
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

impl std::fmt::Display for Rule {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.input.iter().try_for_each(|input| write!(f, "{}:", input + 1))?;
        write!(f, "{}={}", self.number, layer_letter(self.layer))
    }
}

impl std::str::FromStr for Rule {
    type Err = Error;

    /// Reads `NUMBER=LAYER` or `INPUT:NUMBER=LAYER`, with inputs counted from 1.
    fn from_str(text: &str) -> Result<Self> {
        let wrong =
            || Error::value(text, "NUMBER=LAYER or INPUT:NUMBER=LAYER, as in 1=b or 2:0x100=a");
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
    pub remote_key: u16,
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
        let row = STATION.iter().find(|row| row.key == key && !row.value.ends_with('…'));
        let row = row.ok_or_else(|| ConfigError::UnknownKey { key: key.into() })?;
        let mut options = options::Options::default();
        options.remux.network = self.clone();
        (row.read)(&mut options, &text.into()).map_err(|error| error.of_key(key))?;
        *self = options.remux.network;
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
