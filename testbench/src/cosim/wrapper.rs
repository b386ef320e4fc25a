//! The Verilog under test, and the wrapper that brings its taps out to the harness.

use super::{Options, link};
use crate::error::Doing;
use crate::template::range;
use crate::{Error, Result};
use exciter_golden::live::Event;
use exciter_golden::tap::{Format, StageInfo, Tap, layer_letter};
use exciter_hdl::Core;
use std::fmt::Write;
use std::path::Path;

/// The word that a tap gives when its layer restarts. No stage's word is this wide.
pub(super) const RESTART: u64 = u64::MAX;
/// The most Verilog that is read from a folder.
const SOURCE_LIMIT: u64 = 256 << 20;

/// What a tap of the wrapper shows.
#[derive(Clone, Debug)]
pub(super) enum Probed {
    Stage(StageInfo),
    /// The events at a layer's live input.
    Events(usize),
    /// The `m_axis` port of an SFN core, whose output stage also makes frames that are thrown away.
    Air(Format),
}

impl Probed {
    pub fn name(&self) -> String {
        match self {
            Self::Stage(stage) => stage.tap.to_string(),
            Self::Events(layer) => format!("events_{}", layer_letter(*layer)),
            Self::Air(_) => "m_axis".into(),
        }
    }

    pub fn format(&self) -> Format {
        match self {
            Self::Stage(stage) => stage.format,
            Self::Events(_) => Format::Bits(Event::BITS),
            Self::Air(format) => *format,
        }
    }

    /// Valid, ready and data, as signals of the top module.
    fn signals(&self) -> [String; 3] {
        match self {
            Self::Air(_) => ["valid", "ready", "data"].map(|part| format!("m_axis_t{part}")),
            Self::Stage(stage) => {
                ["valid", "ready", "data"].map(|part| format!("{}_out_{part}", stage.tap))
            }
            Self::Events(layer) => ["valid", "valid", "data"]
                .map(|part| format!("{}_event_{part}", Tap::INPUT.of(*layer))),
        }
    }
}

/// Whether a stage is reset when its layer restarts.
pub(super) fn restarts(tap: Tap) -> bool {
    tap.layer.is_some() && tap.block != Tap::INPUT.block
}

pub(super) struct Design {
    /// File names and contents; the wrapper is among them.
    pub sources: Vec<(String, String)>,
    /// The output port is the last.
    pub taps: Vec<Probed>,
    /// The bytes that each tap's words take on their way from the simulator.
    pub word_bytes: Vec<usize>,
}

impl Design {
    pub fn new(core: &Core, options: &Options) -> Result<Self> {
        let (verilog, top) = (core.generate(), &core.options().name);
        let mut sources = match &options.rtl {
            Some(folder) => read_sources(folder)?,
            None => verilog
                .files
                .into_iter()
                .map(|file| (format!("{}.v", file.module), file.text))
                .collect(),
        };
        let inside: Vec<&str> =
            sources.iter().find_map(|(_, text)| module_words(text, top)).ok_or_else(|| {
                Error::Input(format!(
                    "the Verilog has no module `{top}`; give the top module's name with --name"
                ))
            })?;
        let declared = |signals: &[String]| {
            !options.output_only && signals.iter().all(|signal| inside.contains(&signal.as_str()))
        };

        let live_inputs = if core.options().live { core.inputs() } else { 0 };
        let sfn = core
            .options()
            .sfn_delay_us
            .map(|_| Probed::Air(Format::Port(core.settings().shaping().lane_bits())));
        let events: Vec<Probed> = (0..live_inputs).map(Probed::Events).chain(sfn.clone()).collect();
        if !events.iter().all(|events| declared(&events.signals())) {
            return Err(Error::Input(
                "live inputs and SFN timing can be checked only through the generated taps".into(),
            ));
        }
        let stages = core.stages().into_iter().filter(|stage| stage.in_rtl).map(Probed::Stage);
        let is_output =
            |tap: &Probed| matches!(tap, Probed::Stage(stage) if stage.tap == Tap::OUTPUT);
        let taps: Vec<Probed> = events
            .into_iter()
            .chain(stages.filter(|tap| is_output(tap) || declared(&tap.signals())))
            .collect();

        let mut text = String::from("module cosim_top (\n");
        for port in &verilog.ports {
            let _ = writeln!(
                text,
                "    {} wire {}{},",
                if port.output { "output" } else { "input" },
                range(port.bits),
                port.name
            );
        }
        let connections: Vec<String> = verilog
            .ports
            .iter()
            .filter(|port| !port.is_optional())
            .map(|port| format!(".{0}({0})", port.name))
            .collect();
        let _ = writeln!(
            text,
            "    output reg [63:0] tap_valid, tap_ready,\n    output reg [63:0] tap_data [{}]\n);",
            taps.len()
        );
        let _ = writeln!(text, "    {top} dut ({});", connections.join(", "));
        let mut shown = Vec::new();
        for (n, tap) in taps.iter().enumerate() {
            let [mut valid, mut ready, mut data] =
                tap.signals().map(|signal| format!("dut.{signal}"));
            match tap {
                _ if sfn.is_some() && (is_output(tap) || matches!(tap, Probed::Air(_))) => {
                    data = "{m_axis_tlast, m_axis_tuser, m_axis_tdata}".into()
                }
                _ if is_output(tap) => {
                    [valid, ready, data] = [
                        "m_axis_tvalid",
                        "m_axis_tready",
                        "{m_axis_tlast, m_axis_tuser, m_axis_tdata}",
                    ]
                    .map(String::from)
                }
                Probed::Stage(StageInfo { tap: tap @ Tap { layer: Some(layer), .. }, .. })
                    if core.options().runtime && restarts(*tap) =>
                {
                    let restart = format!("dut.switching_restart_tap_{}", layer_letter(*layer));
                    let _ = writeln!(
                        text,
                        "    reg was_{n};\n    always @(posedge clk) was_{n} <= {restart};\n    wire ends_{n} = was_{n} & !{restart};"
                    );
                    [valid, ready, data] = [
                        format!("{valid} | ends_{n}"),
                        format!("{ready} | ends_{n}"),
                        format!("ends_{n} ? ~64'd0 : 64'({data})"),
                    ];
                }
                _ => {}
            }
            shown.push([valid, ready, data]);
        }
        sources.push(("cosim_top.sv".into(), text + &sampling(&shown) + "endmodule\n"));
        // In a run-time core, a word can be a `RESTART`.
        let bits =
            |tap: &Probed| if core.options().runtime { u64::BITS } else { tap.format().bits() };
        let word_bytes = taps.iter().map(bits).map(link::word_bytes).collect();
        Ok(Self { sources, taps, word_bytes })
    }
}

/// Keeps each tap's valid, ready and data at the falling edge, with which the inputs change. As wires
/// they would be worked out three times in a clock.
fn sampling(taps: &[[String; 3]]) -> String {
    // As a sum, a bit costs the processor less than in a concatenation.
    let bits = |part: usize| {
        taps.iter().rfold("64'd0".to_owned(), |above, tap| {
            format!("(({above}) << 1) + {{63'd0, {}}}", tap[part])
        })
    };
    let words: String = taps
        .iter()
        .enumerate()
        .map(|(n, [.., data])| format!("        tap_data[{n}] = {data};\n"))
        .collect();
    format!(
        "    always @(negedge clk) begin\n        tap_valid = {};\n        tap_ready = {};\n{words}    end\n",
        bits(0),
        bits(1)
    )
}

/// The identifiers inside module `name`, if `text` has it.
fn module_words<'a>(text: &'a str, name: &str) -> Option<Vec<&'a str>> {
    let code = text.lines().map(|line| line.split("//").next().unwrap_or_default());
    let words: Vec<&str> = code
        .flat_map(|line| line.split(|c: char| !c.is_ascii_alphanumeric() && c != '_'))
        .filter(|word| !word.is_empty())
        .collect();
    let start = words.windows(2).position(|pair| pair == ["module", name])?;
    Some(words[start..].iter().copied().take_while(|&word| word != "endmodule").collect())
}

/// The Verilog files of `folder/rtl`, or of `folder` itself, with their headers.
fn read_sources(folder: &Path) -> Result<Vec<(String, String)>> {
    let folder = Some(folder.join("rtl")).filter(|rtl| rtl.is_dir()).unwrap_or(folder.to_owned());
    let (mut sources, mut size) = (Vec::new(), 0);
    for entry in std::fs::read_dir(&folder).doing("read", folder.display())? {
        let path = entry.doing("read", folder.display())?.path();
        let wanted = path.extension().is_some_and(|extension| {
            ["v", "sv", "vh", "svh"].iter().any(|known| extension.eq_ignore_ascii_case(known))
        });
        let name = path.file_name().unwrap_or_default().to_string_lossy().into_owned();
        if wanted && path.is_file() && !name.starts_with('.') {
            size += path.metadata().doing("read", path.display())?.len();
            if size > SOURCE_LIMIT {
                return Err(Error::Input(format!(
                    "{} holds more than 256 MiB of Verilog",
                    folder.display()
                )));
            }
            sources.push((
                name,
                crate::files::decode_text(&std::fs::read(&path).doing("read", path.display())?),
            ));
        }
    }
    if sources.is_empty() {
        return Err(Error::Input(format!("{} holds no .v or .sv file", folder.display())));
    }
    sources.sort();
    Ok(sources)
}
