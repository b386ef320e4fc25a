//! Profiles against the standard's tables and rules.

mod common;

use common::profile;

/// Tables 4 and 5, row by row: packets per segment in mode 1, then for guard intervals 1/4 to 1/32
/// the rate of a segment in 10 bit/s and of all thirteen in kbit/s. The tables truncate.
const RATES: [(usize, [u64; 4], [u64; 4]); 15] = [
    (12, [28085, 31206, 33042, 34043], [3651, 4056, 4295, 4425]),
    (16, [37447, 41608, 44056, 45391], [4868, 5409, 5727, 5900]),
    (18, [42128, 46809, 49563, 51065], [5476, 6085, 6443, 6638]),
    (20, [46809, 52010, 55070, 56739], [6085, 6761, 7159, 7376]),
    (21, [49150, 54611, 57823, 59576], [6389, 7099, 7517, 7744]),
    (24, [56171, 62413, 66084, 68087], [7302, 8113, 8590, 8851]),
    (32, [74895, 83217, 88112, 90782], [9736, 10818, 11454, 11801]),
    (36, [84257, 93619, 99126, 102130], [10953, 12170, 12886, 13276]),
    (40, [93619, 104021, 110140, 113478], [12170, 13522, 14318, 14752]),
    (42, [98300, 109222, 115647, 119152], [12779, 14198, 15034, 15489]),
    (36, [84257, 93619, 99126, 102130], [10953, 12170, 12886, 13276]),
    (48, [112343, 124826, 132168, 136174], [14604, 16227, 17181, 17702]),
    (54, [126386, 140429, 148690, 153195], [16430, 18255, 19329, 19915]),
    (60, [140429, 156032, 165211, 170217], [18255, 20284, 21477, 22128]),
    (63, [147450, 163834, 173471, 178728], [19168, 21298, 22551, 23234]),
];

#[test]
fn packet_counts_and_bit_rates_equal_tables_4_and_5() {
    let rows =
        ["qpsk", "16qam", "64qam"].map(|m| ["1/2", "2/3", "3/4", "5/6", "7/8"].map(|r| (m, r)));
    for ((modulation, rate), (packets, segment, total)) in rows.concat().into_iter().zip(RATES) {
        for (column, guard) in ["1/4", "1/8", "1/16", "1/32"].into_iter().enumerate() {
            for mode in 1..=3 {
                let profile = profile(&format!("{mode} {guard} 13:{modulation}:{rate}:0")).unwrap();
                let (bits, seconds) = profile.bit_rate(0);
                assert_eq!(profile.packets_per_frame(0), (13 * packets) << (mode - 1));
                assert_eq!(bits / seconds / 130, segment[column], "{profile}");
                assert_eq!(bits / seconds / 1000, total[column], "{profile}");
            }
        }
    }
}

#[test]
fn illegal_profiles_are_refused_with_their_clause() {
    for (text, cause, clause) in [
        ("4 1/4 13:qpsk:1/2:0", "use 1, 2 or 3", "5.4"),
        ("1 1/5 13:qpsk:1/2:0", "use 1/32, 1/16, 1/8 or 1/4", "6.1"),
        ("1 1/4", "0 layers", "5.2"),
        ("1 1/4 1:qpsk:1/2:0 1:qpsk:1/2:0 1:qpsk:1/2:0 10:qpsk:1/2:0", "4 layers", "5.2"),
        ("1 1/4 12:qpsk:1/2:0", "12 segments", "6.1"),
        ("1 1/4 0:qpsk:1/2:0 13:qpsk:1/2:0", "layer A: 0 segments", "6.16.6.9"),
        ("1 1/4 13:256qam:1/2:0", "256qam", "6.10"),
        ("1 1/4 13:qpsk:4/5:0", "4/5", "6.9"),
        (
            "3 1/4 1:qpsk:1/2:0 12:qpsk:1/2:8",
            "layer B: I=8 does not exist in mode 3; use 0, 1, 2 or 4",
            "6.12.1",
        ),
        ("1 1/4 partial 2:qpsk:1/2:0 11:qpsk:1/2:0", "exactly 1 segment", "5.3"),
        ("1 1/4 1:qpsk:1/2:0 12:dqpsk:1/2:0", "layer B: a DQPSK layer", "6.12.2.1"),
        ("1 1/4 partial 1:dqpsk:1/2:0 6:qpsk:1/2:0 6:dqpsk:1/2:0", "layer C", "6.12.2.1"),
    ] {
        let error = profile(text).unwrap_err();
        assert!(
            error.contains(cause) && error.contains(&format!("NBR 15601, {clause}")),
            "{error}"
        );
    }
}

#[test]
fn a_coherent_one_seg_layer_may_precede_a_differential_layer() {
    assert_eq!(profile("1 1/4 partial 1:qpsk:1/2:0 12:dqpsk:1/2:0").unwrap().layers().len(), 2);
}

#[test]
fn names_are_read_as_people_type_them() {
    for typed in ["64QAM", "64-qam", "QAM64", "qam_64"] {
        assert_eq!(profile(&format!("1 1/4 13:{typed}:1/2:0")), profile("1 1/4 13:64qam:1/2:0"));
    }
}
