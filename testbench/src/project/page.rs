//! The page that comes with a generated block.

use super::Frequency;
use crate::Result;
use crate::blocks::{self, Block, Latency, Stream};
use crate::template::{fill, range};
use exciter_hdl::{Core, Port};

pub(super) fn markdown(core: &Core, ports: &[Port]) -> Result<String> {
    let blocks = blocks::list(core)?;
    let mut streams = Stream::inputs(core);
    streams.extend(blocks.last().map(|block| block.output.clone()));
    let values: [(&str, &str); _] = [
        ("NAME", &core.options().name),
        ("BLOCK", core.options().block.as_deref().unwrap_or_default()),
        ("STANDARD", core.settings().title()),
        ("FLAGS", &core.flags()),
        ("PORTS", &ports.iter().map(port_row).collect::<String>()),
        ("STREAMS", &streams.iter().map(stream_row).collect::<String>()),
        ("LATENCY", &Latency::of(core).to_string()),
        ("CLOCK", &Frequency::lowest(core).to_string()),
        ("BLOCKS", &blocks.iter().map(section).collect::<String>()),
    ];
    Ok(fill(include_str!("../../templates/block.md"), &values).trim_end().to_owned() + "\n")
}

fn port_row(port: &Port) -> String {
    let meaning = match port.name.rsplit('_').next().unwrap_or_default() {
        "clk" => "The clock",
        "rst" => "Synchronous reset, active high; one clock is enough",
        "tdata" => "A word, in the low bits",
        "tvalid" => "A word is offered",
        "tready" => "A word can be taken",
        "tuser" => "The first sample of a frame",
        "tlast" => "The last sample of a symbol",
        "clipped" => "A pulse: a sample has saturated",
        _ => unreachable!("a block has no port {}", port.name),
    };
    let direction = if port.output { "out" } else { "in" };
    format!("| `{}{}` | {direction} | {meaning} |\n", port.name, range(port.bits).trim_end())
}

fn stream_row(stream: &Stream) -> String {
    let Stream { port, format, order, words_per_frame, .. } = stream;
    format!("| `{port}` | `{format}` | {order} | {words_per_frame} |\n")
}

fn section(block: &Block) -> String {
    let fact = |(label, fact): (&str, String)| format!("- **{label}:** {fact}\n");
    let facts: String = block.facts().into_iter().map(fact).collect();
    format!("\n## `{}`\n\n{}\n\n{facts}", block.name, block.title)
}
