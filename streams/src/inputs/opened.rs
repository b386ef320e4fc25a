//! Decides what the streams that were given are, and how they feed a core.

use super::broadcast::{Broadcast, BtsFile};
use super::{Inputs, Shared, TestPackets};
use crate::files::TransportReader;
use crate::remux::{self, Remultiplexer};
use crate::{Error, Result};
use exciter_golden::Settings;
use exciter_golden::isdb_t::Profile;
use exciter_golden::isdb_t::bts::iip::Sfn;
use exciter_golden::isdb_t::bts::{Limits, SFN_TICKS_PER_SECOND, Splitter};
use exciter_golden::packet::PACKET_BYTES;
use exciter_hdl::Core;
use std::path::PathBuf;

/// Streams that are open, before the core that they feed is known.
pub struct Opened {
    readers: Vec<TransportReader>,
    bts: Option<BtsFile>,
}

impl Opened {
    /// Opens files or a pipe, for `settings` if they are known yet. A single stream with ISDB trailers
    /// is a BTS. A `looped` file starts again at its end.
    pub fn files(paths: &[PathBuf], settings: Option<&Settings>, looped: bool) -> Result<Self> {
        let readers = TransportReader::open_inputs(
            paths,
            settings.map_or(PACKET_BYTES, |settings| settings.packet_bytes()),
            looped,
        )?;
        if settings.is_some_and(|settings| settings.isdb_t().is_none()) {
            Ok(Self { readers, bts: None })
        } else {
            Self::readers(readers)
        }
    }

    /// As [`files`](Self::files), for readers that are open.
    pub fn readers(mut readers: Vec<TransportReader>) -> Result<Self> {
        let is_bts = if let [only] = &mut readers[..] { only.is_bts()? } else { false };
        let bts = readers.pop_if(|_| is_bts).map(BtsFile::new).transpose()?;
        Ok(Self { readers, bts })
    }

    /// Whether the input is a BTS.
    pub fn is_bts(&self) -> bool {
        self.bts.is_some()
    }

    /// The profile in a BTS's first IIP.
    pub fn profile(&self) -> Option<&Profile> {
        self.bts.as_ref()?.iip.as_ref().map(|iip| &iip.control.profile)
    }

    /// Feeds `core`, or the model alone if `any_profile`. One stream for each layer is taken
    /// verbatim, any other number is remultiplexed, and none means test packets from `seed`.
    pub fn feed(
        self,
        core: &Core,
        any_profile: bool,
        seed: u64,
        options: remux::Options,
    ) -> Result<Inputs> {
        let (settings, mapped) =
            (core.settings(), !options.services.is_empty() || !options.pids.is_empty());
        let Some(isdb_t) = core.isdb_t() else {
            return match self.readers.len() {
                _ if mapped || self.bts.is_some() => {
                    Err(Error::Input("only isdb-t takes a BTS, --service or --pid".into()))
                }
                0 => Ok(Inputs::test(seed)),
                given if given == settings.inputs() => Inputs::verbatim(self.readers, settings),
                given => Err(Error::Input(format!(
                    "this profile takes {} stream(s), and {given} were given",
                    settings.inputs()
                ))),
            };
        };
        let profile = &isdb_t.settings().profile;
        let broadcast = match self.bts {
            Some(file) => {
                let own = file
                    .iip
                    .as_ref()
                    .map(|iip| &iip.control.profile)
                    .filter(|&own| own != profile && !core.options().runtime);
                if let Some(own) = own {
                    return Err(Error::Input(format!(
                        "the IIP of {} gives another profile than the flags: {own}",
                        file.name()
                    )));
                }
                Broadcast::of_file(file, profile)
            }
            None if self.readers.is_empty() && !core.options().bts => {
                return Ok(Inputs::test(seed));
            }
            None if self.readers.is_empty() => {
                // The 1 pps comes 10 ms in, and the delay is in the middle of what the core can take.
                let sfn = isdb_t.sfn_delays_us().map(|us| Sfn {
                    time_stamp: SFN_TICKS_PER_SECOND - 100_000,
                    maximum_delay: 5 * (us.start() + us.end()),
                    equipment: Vec::new(),
                });
                Broadcast::of_test_packets(
                    TestPackets::for_all_layers(seed)
                        .take(exciter_golden::isdb_t::MAX_LAYERS)
                        .collect(),
                    profile,
                    sfn,
                )
            }
            None if self.readers.len() == profile.layers().len()
                && !core.options().bts
                && !mapped =>
            {
                return Inputs::verbatim(self.readers, settings);
            }
            None => Broadcast::remultiplexed(
                Remultiplexer::new(profile, self.readers, options)?,
                profile,
            ),
        };
        let limits = if any_profile { Limits::None } else { isdb_t.bts_limits() };
        let shared = Shared { broadcast, unread: Default::default(), two_readers: false };
        Ok(Inputs {
            feeds: Vec::new(),
            bts: Some(Box::new((Splitter::new(profile, limits), shared))),
            steers: any_profile || core.options().bts,
            error: None,
        })
    }
}
