//! What each layer is asked to carry, against what it can.

use super::capacity;
use super::plan::letter;
use super::source::Source;
use crate::Result;
use crate::psi::TICKS_PER_SECOND;
use exciter_config::isdb_t::RemuxError;
use exciter_golden::convolutional::CodeRate;
use exciter_golden::guard::Guard;
use exciter_golden::isdb_t::{Layer, Modulation, Profile, SEGMENTS};
use exciter_golden::packet::PACKET_BYTES;

/// The longest that a packet may wait for its layer. Encoders send a picture about 0.7 s before it
/// is decoded, so a longer wait would make it late.
const LONGEST_WAIT_SECONDS: f64 = 0.6;
/// The shortest stretch whose mean rate is judged.
const SHORTEST_SPAN_SECONDS: f64 = 0.5;

/// One layer's timed packets.
#[derive(Clone, Default)]
pub(super) struct Load {
    /// Packets a second of tables and added PCRs.
    pub overhead: f64,
    packets: u64,
    /// Since when the layer has had no rest, the packets since then, and when it will have sent them.
    busy: (f64, u64, f64),
}

impl Load {
    /// Adds a packet of `time` in ticks. Returns the rate that overloads the layer, if one does.
    pub fn add(&mut self, time: f64, capacity: f64) -> Option<f64> {
        let seconds = time / TICKS_PER_SECOND;
        let (since, count, done) =
            if self.busy.2 < seconds { (seconds, 0, seconds) } else { self.busy };
        self.busy = (since, count + 1, done + 1.0 / (capacity - self.overhead).max(1.0));
        self.packets += 1;
        (self.busy.2 - seconds > LONGEST_WAIT_SECONDS)
            .then(|| self.busy.1 as f64 / (seconds - since).max(0.01) + self.overhead)
    }

    /// The mean packets a second over `span` ticks.
    pub fn mean(&self, span: f64) -> f64 {
        self.packets as f64 / (span / TICKS_PER_SECOND).max(SHORTEST_SPAN_SECONDS) + self.overhead
    }
}

/// Refuses `needs`, in packets a second for each layer, if one is over its layer's capacity.
pub(super) fn check(profile: &Profile, sources: &[Source], needs: &[f64]) -> Result<()> {
    let Some(layer) = (0..needs.len()).find(|&layer| needs[layer] > capacity(profile, layer))
    else {
        return Ok(());
    };
    let packet_bits = 8.0 * PACKET_BYTES as f64;
    Err(RemuxError::Overload {
        layer: letter(layer),
        inputs: sources.iter().map(|source| source.name().into()).collect(),
        needed_bps: needs[layer] * packet_bits,
        capacity_bps: capacity(profile, layer) * packet_bits,
        fitting: fitting(profile, needs),
    }
    .into())
}

/// The nearest profile that carries `needs`: other coding first, then other shares of the segments,
/// then a shorter guard interval.
fn fitting(profile: &Profile, needs: &[f64]) -> Option<Profile> {
    let own: Vec<usize> = profile.layers().iter().map(|layer| layer.segments).collect();
    let mut splits: Vec<Vec<usize>> = (0..SEGMENTS.pow(own.len() as u32))
        .map(|code| (0..own.len() as u32).map(|n| code / SEGMENTS.pow(n) % SEGMENTS + 1).collect())
        .collect();
    splits.retain(|split| split.iter().sum::<usize>() == SEGMENTS);
    splits.sort_by_key(|split| split.iter().zip(&own).map(|(a, b)| a.abs_diff(*b)).sum::<usize>());
    let guards = Guard::ALL.into_iter().rev().filter(|&guard| guard <= profile.guard());
    let shapes = [profile.partial(), false]
        .into_iter()
        .flat_map(|partial| guards.clone().map(move |guard| (partial, guard)));
    shapes.flat_map(|shape| splits.iter().map(move |split| (shape, split))).find_map(
        |((partial, guard), split)| {
            let coded = |(index, &segments): (usize, &usize)| {
                let old = Layer { segments, ..profile.layers()[index] };
                let others =
                    [Modulation::Qpsk, Modulation::Qam16, Modulation::Qam64].into_iter().flat_map(
                        |modulation| CodeRate::ALL.map(|rate| Layer { modulation, rate, ..old }),
                    );
                let per_second = |layer: &Layer| {
                    let whole = Profile::new(
                        profile.mode(),
                        guard,
                        false,
                        &[Layer { segments: SEGMENTS, ..*layer }],
                    );
                    whole.map_or(0.0, |whole| {
                        capacity(&whole, 0) * segments as f64 / SEGMENTS as f64
                    })
                };
                std::iter::once(old).chain(others).find(|layer| per_second(layer) >= needs[index])
            };
            Profile::new(
                profile.mode(),
                guard,
                partial,
                &split.iter().enumerate().map(coded).collect::<Option<Vec<_>>>()?,
            )
            .ok()
        },
    )
}
