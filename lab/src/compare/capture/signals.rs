//! The named signals of a table or a dump, made of its columns or variables.

use super::value::Value;
use std::collections::HashMap;

/// A column or a variable.
pub(super) struct Source {
    pub name: String,
    /// Its width, where the file gives one apart from the name.
    pub bits: Option<u32>,
    /// What the reader knows it by.
    pub index: usize,
}

/// `bits` of a source, which are the signal's from bit `low` up.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Part {
    pub source: usize,
    pub bits: Option<u32>,
    low: i64,
}

#[derive(Clone)]
pub(super) struct Signal {
    /// With its scopes, and without its range.
    pub name: String,
    pub parts: Vec<Part>,
}

/// `bus[7:0]`, `bus[7..0]` or `bus[3]` as the name, the lowest index and the width.
pub(super) fn split_range(name: &str) -> Option<(&str, i64, u32)> {
    let (base, range) = name.strip_suffix(']')?.rsplit_once('[')?;
    let (left, right) = range.split_once(':').or(range.split_once("..")).unwrap_or((range, range));
    let left: i16 = left.trim().parse().ok()?;
    let right: i16 = right.trim().parse().ok()?;
    Some((base.trim_end(), left.min(right).into(), u32::from(left.abs_diff(right)) + 1))
}

/// Joins the pieces of each bus. Where a file has a bus both whole and bit by bit, the bits are
/// taken, since they need no radix.
pub(super) fn gather(sources: Vec<Source>) -> Vec<Signal> {
    let mut signals: Vec<Signal> = Vec::new();
    let mut places = HashMap::new();
    for Source { name, bits, index } in sources {
        let range = split_range(&name).filter(|range| bits.is_none_or(|bits| bits == range.2));
        let part = Part {
            source: index,
            bits: range.map(|range| range.2).or(bits),
            low: range.map_or(0, |range| range.1),
        };
        let base = range.map_or(&name[..], |range| range.0);
        let place = *places.entry(base.to_owned()).or_insert(signals.len());
        if place == signals.len() {
            signals.push(Signal { name: base.into(), parts: Vec::new() });
        }
        signals[place].parts.push(part);
    }
    for signal in &mut signals {
        let single = |part: &Part| part.bits == Some(1);
        if Some(signal.parts.iter().filter(|part| single(part)).count() as u32) == signal.bits() {
            signal.parts.retain(single);
        }
    }
    signals
}

impl Signal {
    /// The index of its lowest bit.
    pub fn low(&self) -> i64 {
        self.parts.iter().map(|part| part.low).min().unwrap_or(0)
    }

    pub fn bits(&self) -> Option<u32> {
        let top = |top: i64, part: &Part| Some(top.max(part.low + i64::from(part.bits?)));
        self.parts.iter().try_fold(i64::MIN, top).map(|top| (top - self.low()) as u32)
    }

    pub fn value(&self, sources: &[Value]) -> Value {
        let low = self.low();
        self.parts.iter().fold(Value::default(), |value, part| {
            let piece = sources[part.source].slice(0, part.bits.unwrap_or(128));
            value.with(piece, (part.low - low) as u32)
        })
    }

    /// Its scopes, and its own name.
    pub fn split(&self) -> (&str, &str) {
        self.name.split_at(self.name.rfind(['/', '.', '|']).map_or(0, |at| at + 1))
    }

    pub fn depth(&self) -> usize {
        self.name.matches(['/', '.', '|']).count()
    }

    /// Whether `name` is its name, with as many of its scopes as the user cares to give.
    pub fn answers_to(&self, name: &str) -> bool {
        let own = self.name.to_lowercase();
        let scopes = own.strip_suffix(&name.to_lowercase());
        scopes.is_some_and(|scopes| scopes.is_empty() || scopes.ends_with(['/', '.', '|', ':']))
    }
}

/// The names of `signals`, for a message.
pub(super) fn listed<'a>(signals: impl IntoIterator<Item = &'a Signal>) -> String {
    const MOST: usize = 30;
    let mut signals: Vec<&Signal> = signals.into_iter().collect();
    signals.sort_by_key(|signal| signal.depth());
    let names: Vec<&str> = signals.iter().take(MOST).map(|signal| &signal.name[..]).collect();
    match signals.len() {
        0 => "no signal".into(),
        1..=MOST => names.join(", "),
        all => format!("{} and {} more", names.join(", "), all - MOST),
    }
}
