//! Files and pipes of transport streams.

mod looping;
mod transport;

pub(crate) use transport::LOOK_AHEAD;
pub use transport::{StreamReport, TransportReader};

use exciter_config::files::{is_standard_stream, open};
