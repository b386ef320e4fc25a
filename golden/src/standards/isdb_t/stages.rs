//! The names of the stages that only this standard has.

use super::{Settings, framer};
use crate::tap::{Format, StageInfo, Tap};

/// The byte delay adjustment; one to a layer.
pub const DELAY: Tap = Tap::new("delay");
/// The AC data of a BTS input.
pub const AC_DATA: Tap = Tap::new("ac_data");
/// The layer combiner.
pub const COMBINER: Tap = Tap::new("combiner");
/// The time interleaver.
pub const TIME_INTERLEAVER: Tap = Tap::new("time_interleaver");
/// The frequency interleaver.
pub const FREQUENCY_INTERLEAVER: Tap = Tap::new("frequency_interleaver");
/// A view: the interleaved data segments in the standard's order.
pub const DATA_SEGMENTS: Tap = Tap::new("data_segments");

/// The stages of a modulator. A core that can switch profiles has those of `any_profile`; a layer
/// that it is not using has no words. Only a core with a `bts` input has AC data.
pub fn list(settings: &Settings, any_profile: bool, bts: bool) -> Vec<StageInfo> {
    let mut stages = settings.graph_for(any_profile).stages();
    if bts {
        let bytes = framer::ac_bytes(&settings.profile);
        let summary = "AC bytes of each frame from frame 1 on";
        let after_coders = stages.partition_point(|stage| stage.tap.layer.is_some());
        stages.insert(after_coders, StageInfo::new(AC_DATA, Format::Bits(8), bytes, summary));
    }
    stages
}
