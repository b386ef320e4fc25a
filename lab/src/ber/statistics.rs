//! Confidence intervals for errors that come in bursts.
//!
//! The spread between batches gives the size of an independent event, and the count of such events
//! has Poisson's interval.

use exciter_receiver::Count;
use serde::Serialize;

/// The most batches; at that number neighbours are joined, so a batch outgrows any burst.
const BATCHES: usize = 64;
/// Student's t for 95% and the fewest batches of a long run.
const DEVIATIONS: f64 = 2.04;

/// An error ratio with its 95% confidence interval.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Estimate {
    /// The wrong bits.
    pub errors: u64,
    /// All bits.
    pub bits: u64,
    /// Their ratio.
    pub ber: f64,
    /// The interval's lower end.
    pub low: f64,
    /// Its upper end.
    pub high: f64,
}

/// Counts in order of time, in constant memory.
#[derive(Clone, Debug, Default)]
pub(super) struct Batches {
    pub counts: Vec<Count>,
    pub total: Count,
    /// A batch holds 2 to this power of the counts that are added.
    doublings: u32,
    added: u64,
}

impl Batches {
    pub fn add(&mut self, count: Count) {
        if self.added == (BATCHES as u64) << self.doublings {
            self.counts = self
                .counts
                .chunks(2)
                .map(|pair| Count {
                    errors: pair[0].errors + pair[1].errors,
                    bits: pair[0].bits + pair[1].bits,
                })
                .collect();
            self.doublings += 1;
        }
        let batch = (self.added >> self.doublings) as usize;
        self.counts.resize(batch + 1, Count::default());
        self.counts[batch] += count;
        self.total += count;
        self.added += 1;
    }
}

pub(super) fn estimate(runs: &[Batches], least_burst: f64) -> Option<Estimate> {
    let mut total = Count::default();
    runs.iter().for_each(|run| total += run.total);
    let (ber, batches) = (total.ratio()?, || runs.iter().flat_map(|run| &run.counts));
    let spread: f64 =
        batches().map(|count| (count.errors as f64 - ber * count.bits as f64).powi(2)).sum();
    let unbiased = batches().count() as f64 / (batches().count() as f64 - 1.0).max(1.0);
    let burst = (spread * unbiased / (total.errors as f64).max(1.0)).max(least_burst);
    // Wilson and Hilferty's form of the chi-squared quantiles.
    let bound = |events: f64, deviations: f64| {
        (events * (1.0 - 1.0 / (9.0 * events) + deviations / (3.0 * events.sqrt())).powi(3))
            .max(0.0)
            * burst
            / total.bits as f64
    };
    let events = total.errors as f64 / burst;
    Some(Estimate {
        errors: total.errors,
        bits: total.bits,
        ber,
        low: bound(events, -DEVIATIONS),
        high: bound(events + 1.0, DEVIATIONS).min(1.0),
    })
}

#[test]
fn intervals_cover_the_true_ratio_of_bursty_errors() {
    use rand::{Rng, SeedableRng};
    let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(1);
    let covers = |_: &u32| {
        let mut batches = Batches::default();
        (0..2000).for_each(|_| {
            batches.add(Count {
                errors: if random.random_bool(0.02) { random.random_range(1..=39) } else { 0 },
                bits: 1000,
            })
        });
        let estimate = estimate(&[batches], 1.0).unwrap();
        (estimate.low..estimate.high).contains(&4e-4)
    };
    let covered = (0..1000).filter(covers).count();
    assert!((935..=985).contains(&covered), "{covered}");
}
