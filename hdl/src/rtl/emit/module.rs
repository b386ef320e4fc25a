//! The frame of a module: ports, declarations, instances, memories and processes. With the printer,
//! it is the only Verilog that this crate spells.

use super::lines::Lines;
use super::printer::{Assignment, statements};
use crate::rtl::lower::{Composites, Declaration, Design, Kind, Lowered, literal};
use crate::rtl::netlist::Memory;

const ENTRIES_PER_LINE: usize = 4;
const BANK_WRITES: &str = "\
These follow every read of their banks, so they act as nonblocking writes would. A simulator
then has no pending write to look for in each bank at each clock.
verilator lint_off BLKSEQ";

pub(super) fn print(module: &Lowered, design: &Design, header: &str) -> String {
    let mut lines = Lines::default();
    lines.comment(&format!("{}\n\n{header}", module.summary));
    lines.end("\n`default_nettype none\n");

    let port = |port: &Declaration| {
        format!("{} {}", if port.output { "output" } else { "input" }, declared(port))
    };
    list(&mut lines, &format!("module {}", module.name), module.ports().into_iter().map(port));
    lines.level += 1;
    for (title, variables) in [("Wires", false), ("Registers and multiplexers", true)] {
        let locals = module.declarations.iter().filter(|signal| !signal.is_port());
        let chosen = locals.filter(|signal| is_variable(signal) == variables);
        section(&mut lines, title, chosen, |lines, signal| {
            lines.end(&format!("{};", declared(signal)))
        });
    }
    let children = module.children.iter().map(|&child| &design.modules[child]);
    section(&mut lines, "Instances", children.filter(|child| !child.is_empty()), instance);
    heading(&mut lines, "Logic");
    module
        .memories
        .iter()
        .for_each(|(name, width, contents)| memory(&mut lines, name, *width, contents));
    logic(&mut lines, module, &design.composites);
    lines.level -= 1;
    lines.end("endmodule\n\n`default_nettype wire");
    lines.finish()
}

fn is_variable(signal: &Declaration) -> bool {
    matches!(signal.kind, Kind::Procedural | Kind::Register)
}

/// `reg signed [7:0] name` and the like.
fn declared(signal: &Declaration) -> String {
    let kind = if is_variable(signal) { "reg" } else { "wire" };
    let sign = if signal.signed { " signed" } else { "" };
    let range = if signal.width > 1 { format!(" [{}:0]", signal.width - 1) } else { String::new() };
    format!("{kind}{sign}{range} {}", signal.name)
}

fn heading(lines: &mut Lines, title: &str) {
    lines.end("");
    lines.comment(title);
}

/// Nothing, if there are no `items`.
fn section<T>(
    lines: &mut Lines,
    title: &str,
    items: impl Iterator<Item = T>,
    print: impl Fn(&mut Lines, T),
) {
    for (n, item) in items.enumerate() {
        if n == 0 {
            heading(lines, title);
        }
        print(lines, item);
    }
}

/// `head (item, item);` with an item to a line.
fn list(lines: &mut Lines, head: &str, items: impl Iterator<Item = String>) {
    lines.end(&format!("{head} ("));
    lines.level += 1;
    let mut items = items.peekable();
    while let Some(item) = items.next() {
        lines.write(&item);
        lines.end(if items.peek().is_some() { "," } else { "" });
    }
    lines.level -= 1;
    lines.end(");");
}

fn instance(lines: &mut Lines, child: &Lowered) {
    let connection = |port: &Declaration| format!(".{0}({1}_{0})", port.name, child.instance);
    let head = format!("{} u_{}", child.name, child.instance);
    list(lines, &head, child.ports().into_iter().map(connection));
}

fn memory(lines: &mut Lines, name: &str, width: u32, memory: &Memory) {
    let style = match (memory.in_logic, memory.contents.is_empty()) {
        (false, _) => "",
        (true, true) => r#", ram_style = "distributed""#,
        (true, false) => r#", rom_style = "logic""#,
    };
    lines.end(&format!(
        "(* no_rw_check{style} *) reg [{}:0] {name} [0:{}];",
        width - 1,
        memory.depth - 1
    ));
    let entry = |(n, &word)| format!("{name}[{n}] = {};", literal(word, width));
    let entries: Vec<String> = memory.contents.iter().enumerate().map(entry).collect();
    let Some(longest) = entries.iter().map(String::len).max() else { return };
    lines.end("initial begin");
    lines.level += 1;
    let per_line = (lines.room() / (longest + 1)).clamp(1, ENTRIES_PER_LINE);
    entries.chunks(per_line).for_each(|line| lines.end(&line.join(" ")));
    lines.level -= 1;
    lines.end("end");
}

fn process(lines: &mut Lines, event: &str, body: impl FnOnce(&mut Lines)) {
    lines.end(&format!("always @({event}) begin"));
    lines.level += 1;
    body(lines);
    lines.level -= 1;
    lines.end("end");
}

fn logic(lines: &mut Lines, module: &Lowered, composites: &Composites) {
    for (name, width, value) in &module.power_up {
        lines.end(&format!("initial {name} = {};", literal(*value, *width)));
    }
    for (procedural, block) in &module.combinational {
        if *procedural {
            process(lines, "*", |lines| statements(lines, composites, Assignment::Blocking, block));
        } else {
            statements(lines, composites, Assignment::Continuous, block);
        }
    }
    for (clock, clocked) in &module.clocked {
        lines.end("");
        process(lines, &format!("posedge {clock}"), |lines| {
            statements(lines, composites, Assignment::Nonblocking, &clocked.statements());
            let writes = clocked.bank_writes();
            if !writes.is_empty() {
                lines.comment(BANK_WRITES);
                statements(lines, composites, Assignment::Blocking, &writes);
                lines.comment("verilator lint_on BLKSEQ");
            }
        });
    }
}
