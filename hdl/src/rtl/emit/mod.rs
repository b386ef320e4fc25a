//! From lowered modules to files: rust-hdl checks each, and a printer of our own walks its tree.
//!
//! rust-hdl's printer has no `assign`, clocked process, memory or ANSI port list.

mod check;
mod lines;
mod module;
mod printer;

use super::lower::{Design, Lowered};
use crate::{Port, VerilogFile};

pub(super) fn ports(design: &Design) -> Vec<Port> {
    let ports = design.modules[0].ports().into_iter();
    ports
        .map(|port| Port { name: port.name.clone(), bits: port.width, output: port.output })
        .collect()
}

/// One file to a module, each child before its parent.
pub(super) fn files(design: &Design, header: &str) -> Vec<VerilogFile> {
    let file = |lowered: &Lowered| {
        check::check(lowered, &design.composites);
        VerilogFile { module: lowered.name.clone(), text: module::print(lowered, design, header) }
    };
    design.modules.iter().rev().filter(|module| !module.is_empty()).map(file).collect()
}
