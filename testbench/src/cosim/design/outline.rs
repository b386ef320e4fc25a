//! The names that a top module declares, as Verilator elaborates it.

use crate::cosim::build::{self, LANGUAGE, VERILATOR};
use crate::cosim::cache::{self, key, touch};
use crate::error::Doing;
use crate::files::Scratch;
use crate::{CosimError, Result};
use quick_xml::events::{BytesStart, Event};
use serde::{Deserialize, Serialize};
use std::collections::BTreeSet;
use std::fs::{self, File};
use std::io::{self, BufReader};
use std::path::Path;

/// The first release that writes its tree as JSON. Later ones no longer write XML.
const FIRST_WITH_JSON: (u32, u32) = (5, 22);

#[derive(Default, Deserialize, Serialize)]
pub(super) struct Outline {
    pub ports: BTreeSet<String>,
    /// The ports too.
    pub nets: BTreeSet<String>,
}

impl Outline {
    pub fn of(verilog: &str, top: &str, cache: &Path) -> Result<Self> {
        let cached = cache.join(key(["outline", &build::verilator_identity()?, top, verilog]));
        let kept = touch(&cached).then(|| serde_json::from_slice(&fs::read(&cached).ok()?).ok());
        if let Some(outline) = kept.flatten() {
            return Ok(outline);
        }
        let work = Scratch::temporary()?;
        let outline = Self::elaborate(&work, verilog, top)?;
        work.write("outline", serde_json::json!(outline).to_string())?;
        cache::store(&work.path().join("outline"), &cached, cache)?;
        Ok(outline)
    }

    fn elaborate(work: &Scratch, verilog: &str, top: &str) -> Result<Self> {
        work.write("design.sv", verilog)?;
        let json = build::verilator_release(&build::verilator_version()?) >= Some(FIRST_WITH_JSON);
        let form = if json { "--json-only --json-only-output" } else { "--xml-only --xml-output" };
        // A net that is not public may be optimized away before the tree is written.
        let flags = format!("{LANGUAGE} {form} tree --public-flat-rw --top-module {top} design.sv");
        VERILATOR.run(work.path(), &flags.split_whitespace().collect::<Vec<_>>()).map_err(
            |error| {
                if error.to_string().contains(&format!("--top-module '{top}' was not found")) {
                    CosimError::NoTop { top: top.into() }.into()
                } else {
                    error
                }
            },
        )?;
        File::open(work.path().join("tree"))
            .map(BufReader::new)
            .and_then(|tree| if json { Self::from_json(tree, top) } else { Self::from_xml(tree) })
            .doing("read", "Verilator's tree of the design")
    }

    fn add(&mut self, name: String, is_port: bool) {
        self.ports.extend(is_port.then(|| name.clone()));
        self.nets.insert(name);
    }

    fn from_json(tree: BufReader<File>, top: &str) -> io::Result<Self> {
        #[derive(Deserialize)]
        struct Netlist {
            modulesp: Vec<Module>,
        }
        #[derive(Deserialize)]
        struct Module {
            name: String,
            #[serde(default)]
            stmtsp: Vec<Statement>,
        }
        #[derive(Deserialize)]
        struct Statement {
            name: String,
            /// Only a variable has one.
            direction: Option<String>,
        }

        let netlist: Netlist = serde_json::from_reader(tree)?;
        let mut outline = Self::default();
        let tops = netlist.modulesp.into_iter().filter(|module| module.name == top);
        for Statement { name, direction } in tops.flat_map(|module| module.stmtsp) {
            if let Some(direction) = direction {
                outline.add(name, direction != "NONE");
            }
        }
        Ok(outline)
    }

    fn from_xml(tree: BufReader<File>) -> io::Result<Self> {
        let attribute = |element: &BytesStart, name: &str| {
            let value = element.try_get_attribute(name).ok()??.value;
            Some(String::from_utf8_lossy(&value).into_owned())
        };
        let mut reader = quick_xml::Reader::from_reader(tree);
        reader.config_mut().expand_empty_elements = true;
        let mut outline = Self::default();
        let mut buffer = Vec::new();
        // The elements that are open, from the top module's on.
        let mut depth = 0;
        loop {
            buffer.clear();
            match reader.read_event_into(&mut buffer).map_err(io::Error::other)? {
                Event::Start(element)
                    if depth > 0 || attribute(&element, "topModule").is_some() =>
                {
                    depth += 1;
                    let declared = depth == 2 && element.name().as_ref() == b"var";
                    if let Some(name) = attribute(&element, "name").filter(|_| declared) {
                        outline.add(name, attribute(&element, "dir").is_some());
                    }
                }
                Event::End(_) if depth > 0 => depth -= 1,
                Event::Eof => return Ok(outline),
                _ => {}
            }
        }
    }
}
