//! Files and pipes of transport streams.

mod looping;
mod transport;

pub use transport::{StreamReport, TransportReader};

use exciter_config::files::{is_standard_stream, open};
