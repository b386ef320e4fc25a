//! DVB-S, all of whose blocks are shared.

impl super::single_carrier::System for exciter_golden::dvb_s::Profile {}
