//! Seeded random legal profiles.

use exciter_golden::convolutional::CodeRate;
use exciter_golden::guard::Guard;
use exciter_golden::isdb_t::{Layer, Mode, Modulation, Profile};
use proptest::prelude::*;
use proptest::sample::{select, subsequence};
use proptest::test_runner::{Config, RngSeed};

pub fn any_profile() -> impl Strategy<Value = Profile> {
    let coding = (select(&Modulation::ALL[..]), select(&CodeRate::ALL[..]), 0..4_usize);
    let cuts = subsequence((1..13).collect::<Vec<usize>>(), 0..=2);
    let parts = (
        select(&Mode::ALL[..]),
        select(&Guard::ALL[..]),
        any::<bool>(),
        cuts,
        [coding.clone(), coding.clone(), coding],
    );
    parts.prop_map(|(mode, guard, partial, mut cuts, mut codings)| {
        let partial = partial && !cuts.is_empty();
        if partial {
            cuts[0] = 1;
        }
        codings[usize::from(partial)..].sort_by_key(|coding| coding.0 != Modulation::Dqpsk);
        let edges = [&[0], &cuts[..], &[13]].concat();
        let layer = |(edge, (modulation, rate, length)): (&[usize], (_, _, usize))| Layer {
            segments: edge[1] - edge[0],
            modulation,
            rate,
            interleave: mode.interleaver_lengths()[length],
        };
        Profile::new(
            mode,
            guard,
            partial,
            &edges.windows(2).zip(codings).map(layer).collect::<Vec<_>>(),
        )
        .unwrap()
    })
}

/// `cases` from a fixed seed; `PROPTEST_CASES` and `PROPTEST_RNG_SEED` make a longer sweep.
pub fn seeded(cases: u32) -> Config {
    Config {
        cases,
        rng_seed: RngSeed::Fixed(2026),
        max_shrink_iters: 0,
        failure_persistence: None,
        ..Config::default()
    }
}
