//! The Verilog under test, and the wrapper that brings its ports and taps out to the harness.

mod outline;
mod sources;
mod taps;
mod wrapper;

pub(super) use sources::Sources;
pub(super) use taps::{Probed, RESTART, restarts};
pub(super) use wrapper::WRAPPER;

use super::link::{self, BATCHES_PER_PERMIT};
use super::{Gap, Options};
use crate::{CosimError, Result};
use exciter_golden::tap::StageInfo;
use exciter_hdl::{Core, Verilog};
use outline::Outline;
use std::path::{Path, PathBuf};
use taps::Wired;
use wrapper::{INSTANCE, Wrapper};

pub(super) const WRAPPER_FILE: &str = "_cosim.sv";
/// Verilator keeps this name for itself, so a top module that has it gets the second.
const RESERVED: (&str, &str) = ("TOP", "_TOP");

pub(super) struct Design {
    /// All of it, with nothing left to include.
    pub verilog: String,
    pub wrapper: String,
    /// `design.h`: what the harness has to know.
    pub defines: String,
    /// Where the design's own files are.
    pub folder: Option<PathBuf>,
    /// The number of its input ports.
    pub inputs: usize,
    /// The last stage is the last.
    pub taps: Vec<Probed>,
    /// The bytes that each tap's words take on their way from the simulator.
    pub word_bytes: Vec<usize>,
    /// The stages that cannot be compared.
    pub untapped: Vec<Gap>,
    top: String,
}

impl Design {
    pub fn new(core: &Core, options: &Options, cache: &Path) -> Result<Self> {
        let generated = core.generate();
        let sources = options.rtl.as_deref().map(Sources::of).transpose()?;
        let mut verilog =
            sources.as_ref().map_or_else(|| Ok(joined(&generated)), Sources::preprocess)?;
        let mut top = core.options().name.as_str();
        if top == RESERVED.0 {
            top = RESERVED.1;
            verilog = renamed(&verilog, RESERVED);
        }
        let outline = sources.as_ref().map(|_| Outline::of(&verilog, top, cache)).transpose()?;

        let mut wrapper = Wrapper::new(&generated.ports);
        let missing =
            wrapper.fit(|name| outline.as_ref().is_none_or(|own| own.ports.contains(name)));
        if !missing.is_empty() {
            return Err(CosimError::MissingPorts {
                top: core.options().name.clone(),
                ports: missing.into_iter().map(String::from).collect(),
                flags: core.flags(),
            }
            .into());
        }

        let mut wired = Vec::new();
        let mut untapped = Vec::new();
        for tap in Wired::all(core, &generated.ports) {
            let hidden = |net: &&String| {
                options.output_only || outline.as_ref().is_some_and(|own| !own.nets.contains(*net))
            };
            let lacking = tap.nets().find(hidden).cloned();
            match lacking {
                None => wired.push(tap),
                Some(net) if tap.essential => {
                    return Err(CosimError::MissingTap { net }.into());
                }
                Some(net) => {
                    let net = Some(net).filter(|_| !options.output_only);
                    untapped.push(Gap::not_tapped(tap.probed.name(), net));
                }
            }
        }

        // In a run-time core, a word can be a `RESTART`.
        let bits = |tap: &Wired| {
            if core.options().runtime { u64::BITS } else { tap.probed.format().bits() }
        };
        let word_bytes: Vec<_> = wired.iter().map(bits).map(link::word_bytes).collect();
        Ok(Self {
            verilog,
            wrapper: wrapper.text(top, &wired),
            defines: defines(core, wrapper.inputs, &word_bytes),
            folder: sources.map(|sources| sources.folder),
            inputs: wrapper.inputs,
            taps: wired.into_iter().map(|tap| tap.probed).collect(),
            word_bytes,
            untapped,
            top: core.options().name.clone(),
        })
    }

    /// The stages that are compared.
    pub fn stages(&self) -> impl Iterator<Item = &StageInfo> {
        self.taps
            .iter()
            .filter_map(|tap| if let Probed::Stage(stage) = tap { Some(&**stage) } else { None })
    }

    /// A message of the design, with its scopes counted from its own top module.
    pub fn in_own_terms(&self, message: &str) -> String {
        let scope = format!("{WRAPPER}.{INSTANCE}");
        message.replace(&format!("TOP.{scope}"), &self.top).replace(&scope, &self.top)
    }
}

/// The files as one text. Their comments name the profile, and without those equal blocks share a build.
fn joined(verilog: &Verilog) -> String {
    let mut text = String::new();
    for file in &verilog.files {
        text += &format!("`line 1 \"{}.v\" 0\n", file.module);
        for line in file.text.lines() {
            text += if line.starts_with("//") && !line.contains("verilator") { "" } else { line };
            text.push('\n');
        }
    }
    text
}

/// `text` with the identifier `old` replaced.
fn renamed(text: &str, (old, new): (&str, &str)) -> String {
    let ends_name = |c: char| !c.is_ascii_alphanumeric() && c != '_' && c != '$';
    let rename = |piece: &str| {
        if piece.trim_end_matches(ends_name) == old {
            piece.replacen(old, new, 1)
        } else {
            piece.into()
        }
    };
    text.split_inclusive(ends_name).map(rename).collect()
}

fn defines(core: &Core, inputs: usize, word_bytes: &[usize]) -> String {
    let options = core.options();
    let values = [
        ("TAPS", word_bytes.len()),
        ("HANDSHAKE_BYTES", link::word_bytes(word_bytes.len() as u32)),
        ("BATCHES_PER_PERMIT", BATCHES_PER_PERMIT as usize),
        ("INPUTS", inputs),
        ("LIVE", options.live.into()),
        ("REGISTERS", core.has_registers().into()),
        ("MEMORY", options.external_memory.into()),
        ("SFN", options.sfn_delay_us.is_some().into()),
    ];
    let sizes: String = word_bytes.iter().map(|size| format!("{size}, ")).collect();
    let each: String = (0..inputs).map(|n| format!(" X({n})")).collect();
    values.map(|(name, value)| format!("#define {name} {value}\n")).concat()
        + &format!("#define WORD_BYTES {sizes}\n#define EACH_INPUT(X){each}\n")
}
