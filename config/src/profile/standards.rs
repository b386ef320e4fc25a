//! The one list of what a configuration knows of particular standards.

use exciter_golden::Standard;

/// Plain profiles of a standard, as `key=value` words. Between them they complete every part of a
/// profile that can be completed, so that a part can be checked.
pub(super) fn examples(standard: Standard) -> &'static [&'static str] {
    match standard {
        Standard::IsdbT => &[
            "mode=3 guard=1/4 layer=1:qpsk:1/2:0,12:qpsk:1/2:0",
            "mode=2 guard=1/8 layer=1:qpsk:1/2:0,12:qpsk:1/2:0",
            "mode=1 guard=1/32 layer=1:qpsk:1/2:0,12:qpsk:1/2:0",
        ],
        Standard::DvbT => &[
            "mode=8k guard=1/4 modulation=64qam rate=1/2",
            "mode=8k guard=1/4 modulation=64qam rate=1/2 alpha=2 lp_rate=1/2",
        ],
        Standard::DvbS | Standard::Dss | Standard::Dcii => &["rate=1/2"],
        Standard::DvbC => &["modulation=64qam"],
        Standard::IsdbS => &["", "rate=1/2"],
        _ => &[""],
    }
}
