//! `exciter modulate`.

use super::{Verdict, warn_about};
use crate::profile::{Consumer, InputFlags, ProfileFlags};
use crate::terminal::{self, Progress};
use exciter_golden::isdb_t::SYMBOLS_PER_FRAME;
use exciter_testbench::files::{IqFormat, OutputFile, is_standard_stream, refuse_same_file};
use exciter_testbench::{Error, Result, project};
use std::io::IsTerminal;
use std::path::PathBuf;

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    inputs: InputFlags,
    /// The file of samples (- is standard output)
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,
    /// cs16, cf32 or cs8 [default: the file's extension, else cs16]
    #[arg(long)]
    format: Option<IqFormat>,
    /// Print the summary as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    profile: ProfileFlags,
}

pub fn run(arguments: Arguments) -> Result<Verdict> {
    let to_pipe = is_standard_stream(&arguments.output);
    if to_pipe && std::io::stdout().is_terminal() {
        return Err(Error::Input(
            "samples are not written to a terminal; pipe them, or give -o FILE".into(),
        ));
    }
    refuse_same_file(
        &arguments.output,
        arguments.inputs.input.iter().chain(&arguments.profile.config),
    )?;
    let (core, mut inputs) = arguments.inputs.open(arguments.profile.config()?, Consumer::Model)?;
    let (settings, format) = (
        core.settings(),
        arguments.format.or(IqFormat::of_path(&arguments.output)).unwrap_or(IqFormat::Cs16),
    );

    let (mut file, mut progress) = (OutputFile::create(&arguments.output)?, Progress::new());

    let (mut modulator, mut bytes, mut samples) = (core.model(), Vec::new(), 0);
    while let Some(total) = inputs.remaining(&modulator, arguments.inputs.frames) {
        progress.symbols(modulator.symbols(), total);
        bytes.clear();
        inputs.prepare(&mut modulator);
        format.encode(modulator.next_symbol(&mut inputs, &mut ()), &mut bytes);
        inputs.check()?;
        file.write(&bytes)?;
        samples += (bytes.len() / (2 * format.axis_bytes())) as u64;
    }
    file.finish()?;
    drop(progress);

    warn_about(&inputs);
    let (oversample, dac_bits, clipped) =
        (settings.shaping.oversample(), settings.shaping.dac_bits(), modulator.clipped());
    if format == IqFormat::Cs16 && dac_bits > 16 {
        terminal::note(format!(
            "warning: cs16 rounds the {dac_bits}-bit DAC word to 16 bits, which raises the noise floor; --format cf32 keeps it whole"
        ));
    }
    let (frames, mhz) =
        (modulator.symbols() / SYMBOLS_PER_FRAME as u64, project::clock_mhz(oversample));

    let summary = if arguments.json {
        let summary = serde_json::json!({
            "profile": core.flags(), "frames": frames, "samples": samples, "sample_rate_hz": mhz * 1e6,
            "format": format.to_string(), "clipped": clipped, "inputs": inputs.reports(),
        });
        format!("{summary:#}")
    } else {
        format!(
            "Wrote {frames} frame(s): {samples} {format} samples at {mhz:.6} MHz, {clipped} clipped."
        )
    };
    if to_pipe {
        terminal::note(summary)
    } else {
        terminal::print(summary)?
    }
    Ok(Verdict::Good)
}
