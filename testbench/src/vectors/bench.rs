//! The testbench of a vector set, with the core that it checks.

use crate::files::OutputFolder;
use crate::template::{fill, range};
use crate::{Result, project};
use exciter_golden::tap::{StageInfo, Tap, layer_letter};
use exciter_hdl::{Core, Port, VerilogFile};

/// `stages` come with their numbers of words.
pub(super) fn write(
    core: &Core,
    stages: &[(StageInfo, u64)],
    symbols: u64,
    folder: &OutputFolder,
) -> Result<()> {
    // What a live input sends and when an SFN gate opens depend on clock edges, so the bench leaves them out.
    let mut options = core.options().clone();
    (options.live, options.sfn_delay_us) = (false, None);
    let core = Core::new(core.settings().clone(), options)?;
    let verilog = core.generate();
    // The bench's modules give way to a core that has one of their names.
    let is_taken = |file: &VerilogFile| ["tb", "tb_source", "tb_checker"].contains(&&*file.module);
    let tb = if verilog.files.iter().any(is_taken) { "bench" } else { "tb" };

    let declare = |port: &Port| {
        let value = match port.name.as_str() {
            "m_axis_tready" => " = 1",
            name if name.starts_with("s_axil") && !port.output => " = 0",
            _ => "",
        };
        format!("    wire {}{}{value};\n", range(port.bits), port.name)
    };
    let ports = (0..core.inputs())
        .map(|layer| (layer_letter(layer).to_string(), Tap::INPUT.of(layer).to_string()));
    let ports: Vec<_> =
        if core.options().bts { vec![("bts".into(), "bts".into())] } else { ports.collect() };
    let source = |(letter, tap): &(String, String)| {
        format!(
            "    {tb}_source #(\"{tap}.hex\") source_{letter} (clk, rst, s_axis_{letter}_tready, s_axis_{letter}_tvalid, s_axis_{letter}_tdata);\n"
        )
    };
    let checker = |(stage, words): &(StageInfo, u64)| {
        let (tap, bits, frame) = (stage.tap, stage.format.bits(), stage.words_per_frame.max(1));
        let signals = match tap {
            Tap::OUTPUT => {
                "m_axis_tvalid, m_axis_tready, {m_axis_tlast, m_axis_tuser, m_axis_tdata}".into()
            }
            _ => format!("dut.{tap}_out_valid, dut.{tap}_out_ready, dut.{tap}_out_data"),
        };
        format!(
            "    {tb}_checker #(\"{tap}.hex\", {bits}, 64'd{words}, {frame}) check_{tap}\n        (clk, rst, {signals});\n"
        )
    };
    let checkers = |output: bool| {
        stages
            .iter()
            .filter(|(stage, _)| stage.in_rtl && (stage.tap == Tap::OUTPUT) == output)
            .map(checker)
            .collect::<String>()
    };
    let memory = match core.external_memory_bytes() {
        0 => String::new(),
        bytes => fill(
            include_str!("../../templates/vectors_memory.v"),
            &[("WORDS", &(bytes / 4).to_string())],
        ),
    };
    let bench = fill(
        include_str!("../../templates/vectors_tb.v"),
        &[
            ("NAME", &core.options().name),
            ("TB", tb),
            ("FLAGS", &core.flags()),
            ("SYMBOLS", &symbols.to_string()),
            ("SYMBOLS_PER_FRAME", &core.settings().symbols_per_frame().to_string()),
            (
                "SIGNALS",
                &verilog
                    .ports
                    .iter()
                    .filter(|port| port.name.contains('_'))
                    .map(declare)
                    .collect::<String>(),
            ),
            ("CONNECTIONS", &project::connections(&verilog.ports, |port| port.name.clone())),
            ("MEMORY", &memory),
            ("SOURCES", &ports.iter().map(source).collect::<String>()),
            ("CHECKERS", &checkers(false)),
            ("OUTPUT_CHECKER", &checkers(true)),
        ],
    );

    let mut files = project::rtl_files(&verilog);
    files.push(("tb.v".into(), bench));
    files.push(("files.f".into(), files.iter().map(|(path, _)| format!("{path}\n")).collect()));
    files.iter().try_for_each(|(path, text)| folder.write(path, text))
}
