//! A design's port, or some bits of one.

use super::Pin;
use std::fmt;

/// Some bits of a design's port.
#[derive(Clone, PartialEq)]
pub(super) struct Part {
    pub pin: String,
    /// The highest bit and the lowest, counted from 0 at the port's right end.
    pub range: Option<(u32, u32)>,
    pub inverted: bool,
    pub bits: u32,
}

impl Part {
    pub fn whole(pin: &Pin, inverted: bool) -> Self {
        Self { pin: pin.name.clone(), range: None, inverted, bits: pin.bits }
    }

    /// Reads `NAME`, `!NAME`, `NAME[3]` or `NAME[7:0]`, with the port that it names.
    pub fn parse<'a>(text: &str, pins: &'a [Pin]) -> Result<(Self, &'a Pin), String> {
        let bare = text.trim_start_matches(['!', '~']).trim_start();
        let (name, range) = bare
            .split_once('[')
            .map_or((bare, None), |(name, range)| (name.trim_end(), Some(range)));
        // VHDL's names have no case.
        let pin = pins
            .iter()
            .find(|pin| pin.name == name)
            .or_else(|| pins.iter().find(|pin| pin.name.eq_ignore_ascii_case(name)));
        let pin = pin.ok_or_else(|| {
            let names: Vec<_> = pins.iter().map(|pin| pin.name.as_str()).collect();
            format!("the design has no port `{name}`; it has {}", names.join(", "))
        })?;
        let mut part = Self::whole(pin, bare.len() < text.len());
        if let Some(range) = range {
            let inside = range.strip_suffix(']').unwrap_or_default();
            let (high, low) = inside.split_once(':').unwrap_or((inside, inside));
            let ends = high.trim().parse().ok().zip(low.trim().parse().ok());
            let (high, low) =
                ends.filter(|&(high, low)| low <= high && high < pin.bits).ok_or_else(|| {
                    format!(
                        "give bits of `{name}` from {} down to 0, as in {name}[{}:0]",
                        pin.bits - 1,
                        pin.bits - 1
                    )
                })?;
            part.range = Some((high, low));
            part.bits = high - low + 1;
        }
        Ok((part, pin))
    }

    pub fn has_bit(&self, pin: &str, bit: u32) -> bool {
        self.pin == pin && self.range.is_none_or(|(high, low)| (low..=high).contains(&bit))
    }

    /// Its lowest `bits`, and as many above those.
    pub fn halves(&self, bits: u32) -> [Self; 2] {
        let low = self.range.map_or(0, |(_, low)| low);
        [low, low + bits].map(|low| Self {
            range: Some((low + bits - 1, low)),
            bits,
            ..self.clone()
        })
    }
}

impl fmt::Display for Part {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}{}", if self.inverted { "!" } else { "" }, self.pin)?;
        self.range.map_or(Ok(()), |(high, low)| write!(f, "[{high}:{low}]"))
    }
}
