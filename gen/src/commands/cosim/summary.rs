//! A co-simulation's report, for the console.

use crate::terminal::{or_dash, table};
use exciter_testbench::cosim::{GapKind, Report, StageReport};

pub fn of(report: &Report) -> String {
    let row = |stage: &StageReport| {
        [
            stage.name.clone(),
            stage.words.to_string(),
            stage.packet_words.to_string(),
            or_dash(stage.first_word_clock.map(|clock| clock as f64), 0),
        ]
    };
    let headings = ["stage", "words equal", "from packets", "first at clock"];
    let mut lines =
        vec![format!("{}\n", report.profile), table(headings, report.stages.iter().map(row))];
    if !report.counters.is_empty() {
        let counters: Vec<_> =
            report.counters.iter().map(|(name, count)| format!("{name} {count}")).collect();
        lines.push(format!("Counters: {}", counters.join(", ")));
    }
    for frame in &report.on_air {
        lines.push(format!("On air at {:.3} us: frame with SHA-256 {}", frame.at_us, frame.sha256));
    }
    lines.extend(
        report.pcr_jitter_ns.map(|jitter| format!("PCR jitter: {jitter:.0} ns peak to peak")),
    );
    if let Some(coverage) = &report.coverage {
        lines.push(format!(
            "Coverage: {} of {} lines, {} of {} toggles",
            coverage.lines[0], coverage.lines[1], coverage.toggles[0], coverage.toggles[1]
        ));
    }
    lines.extend(gaps(report));
    let Report { frames, clocks, clipped, seconds, seed, .. } = report;
    lines.push(format!(
        "{clocks} clocks in {seconds:.1} s, {} to a sample, {clipped} clipped, seed {seed}",
        or_dash(report.clocks_per_sample, 2)
    ));
    let stages = report.stages.len();
    lines.push(match (&report.failure, report.gaps.len()) {
        (Some(failure), _) => format!("FAIL: {failure}"),
        (None, 0) => format!("PASS: {frames} frame(s) bit-exact at {stages} stage(s)"),
        (None, gaps) => format!("PASS: {frames} frame(s) bit-exact at {stages} stage(s), with {gaps} thing(s) not checked"),
    });
    lines.extend(waveform(report));
    lines.join("\n")
}

/// A line for each gap. The stages that `--output-only` leaves out share one.
pub fn gaps(report: &Report) -> Vec<String> {
    let (inner, others): (Vec<_>, Vec<_>) =
        report.gaps.iter().partition(|gap| gap.kind == GapKind::OutputOnly);
    let names: Vec<_> = inner.iter().map(|gap| gap.name.as_str()).collect();
    let shared = inner.first().map(|gap| format!("{}: {}", names.join(", "), gap.message));
    shared
        .into_iter()
        .chain(others.iter().map(ToString::to_string))
        .map(|gap| format!("not checked: {gap}"))
        .collect()
}

pub fn waveform(report: &Report) -> Option<String> {
    report.waveform.as_ref().map(|path| format!("The clocks around it are in {path}."))
}
