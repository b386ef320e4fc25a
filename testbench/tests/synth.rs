//! One small design from Verilog to a bitstream.

mod common;

use exciter_testbench::files::OutputFolder;
use exciter_testbench::synth::{self, Options, Target};

#[test]
fn a_small_core_meets_timing_on_the_smallest_device_and_gives_a_bitstream() {
    let (folder, mut options) = (tempfile::tempdir().unwrap(), Options::default());
    (options.target, options.estimates) = (Target::Ecp5_25f, false);
    let output = OutputFolder::create(folder.path(), false).unwrap();
    let report =
        synth::run(&common::core("1 1/32 13:qpsk:1/2:0"), &options, Some(output), &mut |_| {})
            .unwrap();
    assert!(report.failure.is_none() && report.fmax_mhz.unwrap() > 65.02, "{report:?}");
    // Two multipliers to a rotator, and every memory in RAM and not in registers.
    assert!(report.total.multipliers == 10 && report.total.registers < 6000, "{:?}", report.total);
    assert_eq!(
        report.stages.iter().map(|stage| stage.resources.luts).sum::<u64>(),
        report.total.luts
    );
    assert!(
        report
            .stages
            .iter()
            .all(|stage| stage.fmax_mhz.is_none_or(|fmax| fmax > report.fmax_mhz.unwrap() - 0.1))
    );
    assert!(
        std::fs::read(folder.path().join("exciter_ulx3s.bit"))
            .unwrap()
            .windows(9)
            .any(|part| part == b"LFE5U-25F")
    );
}
