//! The one list of the standards that have a stream format of their own.

use crate::Result;
use crate::files::TransportReader;
use crate::inputs::{Inputs, Opened};
use crate::isdb_t::{self, BtsFile};
use exciter_config::Config;
use exciter_config::isdb_t::RemuxError;
use exciter_golden::Standard;
use exciter_hdl::Core;

pub use isdb_t::inspect::{Framing, LayerUse, inspect};
pub(crate) use isdb_t::remux::Options as RemuxOptions;

/// A file that carries all the inputs of a modulator.
pub(crate) enum Multiplexed {
    Bts(BtsFile),
}

/// Takes such a file out of `readers`, if they are just that and `standard` is its own or not known.
pub(crate) fn recognize(
    readers: &mut Vec<TransportReader>,
    standard: Option<Standard>,
) -> Result<Option<Multiplexed>> {
    let is_bts = match (standard, &mut readers[..]) {
        (None | Some(Standard::IsdbT), [only]) => only.is_bts()?,
        _ => false,
    };
    Ok(readers.pop_if(|_| is_bts).map(BtsFile::new).transpose()?.map(Multiplexed::Bts))
}

/// Such a file has a framing that a seam would break.
pub(crate) fn refuse_looping(reader: &mut TransportReader) -> Result<()> {
    if reader.is_bts()? {
        return Err(RemuxError::Looped { name: reader.report().name.clone() }.into());
    }
    Ok(())
}

/// See [`Opened::complete`].
pub(crate) fn complete(file: &Multiplexed, config: &mut Config, new_core: bool) -> Result<()> {
    match file {
        Multiplexed::Bts(file) => isdb_t::complete(file, config, new_core),
    }
}

/// See [`Opened::feed`].
pub(crate) fn feed(
    opened: Opened,
    core: &Core,
    any_profile: bool,
    seed: u64,
    options: RemuxOptions,
) -> Result<Inputs> {
    match core.isdb_t() {
        Some(own) => isdb_t::feed(opened, core, own, any_profile, seed, options),
        None if options.has_rules() || opened.multiplexed.is_some() => {
            Err(RemuxError::OtherStandard { given: core.settings().standard() }.into())
        }
        None => opened.separately(core.settings(), seed),
    }
}
