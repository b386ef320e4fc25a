//! `exciter cosim`.

use super::{Verdict, frame_and_profile, refuse_clashes, stream, up_to_a_second, warn_about};
use crate::profile::{Consumer, CoreFlags, InputFlags};
use crate::terminal::{self, Progress, or_dash, table};
use exciter_golden::isdb_t::Switch;
use exciter_testbench::cosim::{self, Action, LiveFeed, Pause, Report, Stalls, Step, suite::Shard};
use exciter_testbench::files::OutputFile;
use exciter_testbench::{Error, Result, project};
use std::path::PathBuf;

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    inputs: InputFlags,
    /// Check this folder's Verilog; its manifest gives the profile unless you do
    #[arg(long, value_name = "DIR")]
    rtl: Option<PathBuf>,
    /// Compare only the output port, as for a netlist
    #[arg(long)]
    output_only: bool,
    /// Stall the inputs and the output at random
    #[arg(long)]
    stall: bool,
    /// Take the output at a DAC's pace, and fail on a missing sample
    #[arg(long, conflicts_with = "stall")]
    paced: bool,
    /// Give an input nothing for a time, as in a:50000:200000
    #[arg(long, value_name = "INPUT:START:CLOCKS", value_parser = starved)]
    starve: Option<Pause>,
    /// Take nothing from the output for a time, as in 50000:200000
    #[arg(long, value_name = "START:CLOCKS", value_parser = held, conflicts_with = "starve")]
    hold: Option<Pause>,
    /// First run this many clocks on noise, and reset the core wherever it is then
    #[arg(long, value_name = "CLOCKS", default_value_t = 0, value_parser = clap::value_parser!(u64).range(..=MOST_CLOCKS))]
    reset_after: u64,
    /// Count the Verilog's lines and toggles that the run reaches
    #[arg(long)]
    coverage: bool,
    /// Check many profiles on all cores: TOML files, generated folders, or folders of those
    #[arg(long, value_name = "PATH", num_args = 1.., conflicts_with_all = ["input", "rtl", "switch", "vcd", "feed", "samples"])]
    suite: Vec<PathBuf>,
    /// Run only share I of N of the suite
    #[arg(long, value_name = "I/N", requires = "suite")]
    shard: Option<Shard>,
    /// What live inputs get: nominal, starved, overfed or unplugged
    #[arg(long, value_name = "FEED")]
    feed: Option<LiveFeed>,
    /// During a frame, commit another profile (a TOML file or a preset) to a run-time core
    #[arg(long, value_name = "FRAME=PROFILE")]
    switch: Vec<String>,
    /// Announce each switch with TMCC's 15-frame countdown
    #[arg(long, requires = "switch")]
    announce: bool,
    /// The delay of the link that brings a BTS in real time (--paced or --sfn)
    #[arg(long, value_name = "TIME", default_value = "0", value_parser = up_to_a_second)]
    link_delay: f64,
    /// When the core leaves reset, after that BTS starts
    #[arg(long, value_name = "TIME", default_value = "0", value_parser = up_to_a_second)]
    reset_at: f64,
    /// An SFN core's equipment id
    #[arg(long, value_name = "N", default_value_t = 0, value_parser = clap::value_parser!(u16).range(..4096))]
    equipment_id: u16,
    /// Write the samples that leave the Verilog, as `modulate` would
    #[arg(long, value_name = "FILE")]
    samples: Option<PathBuf>,
    /// Write a JUnit report, with a test case for each stage
    #[arg(long, value_name = "FILE")]
    junit: Option<PathBuf>,
    /// Where the waveform around a failure goes [default: mismatch.vcd, numbered if that exists]
    #[arg(long, value_name = "FILE")]
    vcd: Option<PathBuf>,
    /// Print the report as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    profile: CoreFlags,
}

/// The longest pause, and the latest.
const MOST_CLOCKS: u64 = 10_000_000_000;

fn held(text: &str) -> Result<Pause> {
    let clocks = |text: &str| text.trim().parse().ok().filter(|&clocks| clocks <= MOST_CLOCKS);
    let pause = text.split_once(':').and_then(|(start, length)| {
        Some(Pause { input: None, start: clocks(start)?, clocks: clocks(length)? })
    });
    pause.ok_or_else(|| {
        Error::Input(format!("{text:?} is not START:CLOCKS, each up to {MOST_CLOCKS}"))
    })
}

fn starved(text: &str) -> Result<Pause> {
    let (input, times) = text.split_once(':').unwrap_or((text, ""));
    Ok(Pause { input: Some(stream(input)?), ..held(times)? })
}

fn step(text: &str, switch: Switch) -> Result<Step> {
    frame_and_profile(text)
        .map(|(frame, profile)| Step { frame, action: Action::switch_to(&profile, switch) })
}

fn options(arguments: &Arguments) -> Result<cosim::Options> {
    let mut options = cosim::Options::default();
    options.frames = arguments.inputs.frames;
    (options.rtl, options.samples) = (arguments.rtl.clone(), arguments.samples.clone());
    options.output_only = arguments.output_only;
    options.stalls = if arguments.stall {
        Stalls::Random
    } else if arguments.paced {
        Stalls::Dac
    } else {
        Stalls::None
    };
    (options.site.link_us, options.site.reset_us, options.site.equipment_id) =
        (arguments.link_delay, arguments.reset_at, arguments.equipment_id);
    options.seed = arguments.inputs.seed;
    options.feed = arguments.feed.unwrap_or_default();
    let switch = if arguments.announce { Switch::Announced } else { Switch::NextFrame };
    options.steps =
        arguments.switch.iter().map(|text| step(text, switch)).collect::<Result<_>>()?;
    options.steps.sort_by_key(|step| step.frame);
    (options.pause, options.clocks_before_reset, options.coverage) =
        (arguments.starve.or(arguments.hold), arguments.reset_after, arguments.coverage);
    Ok(options)
}

pub fn run(arguments: Arguments) -> Result<Verdict> {
    let options = options(&arguments)?;
    if !arguments.suite.is_empty() {
        if !arguments.profile.is_empty() {
            return Err(Error::Input(
                "a suite's profiles come from its files; leave the profile's flags out".into(),
            ));
        }
        refuse_clashes(&arguments.junit, &arguments.suite)?;
        return super::suite::run(
            &arguments.suite,
            arguments.shard.unwrap_or_default(),
            &options,
            arguments.junit.as_ref(),
            arguments.json,
        );
    }
    let config = arguments
        .profile
        .config_or(|| arguments.rtl.as_deref().map_or(Ok(None), project::read_profile))?;
    let (core, mut inputs) = arguments.inputs.open(
        config,
        if arguments.rtl.is_some() { Consumer::ExistingCore } else { Consumer::NewCore },
    )?;
    if arguments.feed.is_some() && !core.options().live {
        return Err(Error::Input("--feed applies to live inputs; add --live".into()));
    }

    // A report that cannot be written is found out now, and not after a long run.
    let written: Vec<_> =
        [&arguments.junit, &arguments.vcd, &arguments.samples].into_iter().flatten().collect();
    refuse_clashes(
        written.iter().copied(),
        arguments
            .inputs
            .input
            .iter()
            .chain(&arguments.profile.signal.config)
            .chain(&super::switch_files(&arguments.switch)),
    )?;
    let create = |path: &Option<PathBuf>| path.as_deref().map(OutputFile::create).transpose();
    let (junit, vcd) = (create(&arguments.junit)?, create(&arguments.vcd)?);

    let mut progress = Progress::new();
    let report = cosim::run(&core, &mut inputs, &options, &mut |state| match state {
        cosim::Progress::Blocks(done, total) => {
            progress.blocks(done, total, core.settings().blocks_per_frame())
        }
        _ => progress.say("building with Verilator"),
    })?;
    drop(progress);
    warn_about(&inputs);

    let mut text =
        if arguments.json { format!("{:#}", serde_json::json!(report)) } else { summary(&report) };
    if let Some(mut junit) = junit {
        junit.write(cosim::junit(std::slice::from_ref(&report)).as_bytes())?;
        junit.finish()?;
    }
    if let Some(failure) = &report.failure {
        let names = std::iter::once("mismatch.vcd".into())
            .chain((2..).map(|n| format!("mismatch-{n}.vcd")));
        let path = arguments
            .vcd
            .clone()
            .or(names.map(PathBuf::from).find(|path| !path.exists()))
            .unwrap_or_default();
        let saved = vcd
            .map_or_else(|| OutputFile::create(&path), Ok)
            .and_then(|mut file| file.write(&failure.vcd).and_then(|()| file.finish()));
        match saved {
            Ok(()) if !arguments.json => {
                text += &format!("\nThe clocks around it are in {}.", path.display())
            }
            Ok(()) => {}
            Err(error) => terminal::note(format!("warning: {error}")),
        }
    }
    terminal::print_beside(written, text)?;
    Ok(Verdict::of(report.passed))
}

fn summary(report: &Report) -> String {
    let rows = report.stages.iter().map(|stage| {
        [
            stage.name.clone(),
            stage.words.to_string(),
            or_dash(stage.first_word_clock.map(|clock| clock as f64), 0),
        ]
    });
    let mut text = format!(
        "{}\n\n{}\n",
        report.profile,
        table(["stage", "words equal", "first at clock"], rows)
    );
    if !report.counters.is_empty() {
        text += &format!(
            "Counters: {}\n",
            report
                .counters
                .iter()
                .map(|(name, count)| format!("{name} {count}"))
                .collect::<Vec<_>>()
                .join(", ")
        );
    }
    for frame in &report.on_air {
        text += &format!("On air at {:.3} us: frame with SHA-256 {}\n", frame.at_us, frame.sha256);
    }
    if let Some(jitter) = report.pcr_jitter_ns {
        text += &format!("PCR jitter: {jitter:.0} ns peak to peak\n");
    }
    if let Some(coverage) = &report.coverage {
        text += &format!(
            "Coverage: {} of {} lines, {} of {} toggles\n",
            coverage.lines[0], coverage.lines[1], coverage.toggles[0], coverage.toggles[1]
        );
    }
    let Report { frames, clocks, clipped, seconds, seed, .. } = report;
    text += &format!(
        "{clocks} clocks in {seconds:.1} s, {} to a sample, {clipped} clipped, seed {seed}\n",
        or_dash(report.clocks_per_sample, 2)
    );
    text + &match &report.failure {
        None => format!("PASS: {frames} frame(s) bit-exact at {} stage(s)", report.stages.len()),
        Some(failure) => format!("FAIL: {failure}"),
    }
}
