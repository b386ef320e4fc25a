//! Why a co-simulation cannot start.

/// Verilog, a suite or options that cannot be co-simulated.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message describes its variant and its fields")]
pub enum CosimError {
    #[error("{folder} holds no .v or .sv file")]
    NoVerilog { folder: String },
    #[error("{folder} holds more than {mebibytes} MiB of Verilog")]
    TooMuchVerilog { folder: String, mebibytes: u64 },
    #[error("the Verilog has no module `{top}`; give the top module's name with --name")]
    NoTop { top: String },
    #[error("module `{top}` lacks the port(s) {}, which a core with these flags has: {flags}", ports.join(", "))]
    MissingPorts { top: String, ports: Vec<String>, flags: String },
    #[error(
        "live inputs and SFN timing can be checked only through the generated taps, such as `{net}`"
    )]
    MissingTap { net: String },
    #[error(
        "in {frames} frame(s) no packet reaches a word that is compared, so only start-up fill would be checked; \
         that needs {needed} frames, and a full check needs {full} frames, the default"
    )]
    OnlyFill { frames: u64, needed: u64, full: u64 },
    #[error("the input to starve does not exist; this core has {inputs}")]
    NoSuchInput { inputs: usize },
    #[error("a port cannot pause while the output has a DAC's pace")]
    PauseWhilePaced,
    #[error("the suite has no .toml profile and no generated folder{}", skipped.iter().map(|why| format!("; {why}")).collect::<String>())]
    EmptySuite { skipped: Vec<String> },
    #[error("{} could not be checked", cases.join(", "))]
    BrokenCases { cases: Vec<String> },
    #[error("there is no home folder for the build cache; set EXCITER_CACHE")]
    NoCache,
}
