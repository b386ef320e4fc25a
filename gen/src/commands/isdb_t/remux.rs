//! `exciter remux`.

use super::frame_and_profile;
use crate::commands::{Verdict, switch_files, up_to_a_second};
use crate::profile::{MOST_FRAMES, ProfileFlags};
use crate::terminal::{self, Progress};
use exciter_golden::isdb_t::bts::iip::{Equipment, MOST_EQUIPMENT, Sfn};
use exciter_testbench::files::{
    OutputFile, StreamReport, TransportReader, is_standard_stream, read_bytes, refuse_same_file,
};
use exciter_testbench::remux::Remultiplexer;
use exciter_testbench::{Error, RemuxError, Result};
use std::ops::Range;
use std::path::PathBuf;

#[derive(clap::Args)]
pub struct Arguments {
    /// The streams (- is standard input); with one for each layer, each goes to its layer
    #[arg(short, long, value_name = "TS", num_args = 1.., required = true)]
    input: Vec<PathBuf>,
    /// Frames to write [default: until every packet is in]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..=MOST_FRAMES))]
    frames: Option<u64>,
    /// The BTS (- is standard output)
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,
    /// From a frame on, count down for 15 frames to another profile (a TOML file or a preset)
    #[arg(long, value_name = "FRAME=PROFILE")]
    switch: Vec<String>,
    /// Signal the emergency alarm from one frame on, or up to another, as in 3 or 3..10
    #[arg(long, value_name = "FRAMES", value_parser = frame_range)]
    alarm: Option<Range<u64>>,
    /// Send this file's bytes on the AC carriers (up to 1 MiB)
    #[arg(long, value_name = "FILE")]
    ac: Option<PathBuf>,
    /// Add SFN timing with this delay from the studio to the antennas, such as 30ms
    #[arg(long, value_name = "TIME", value_parser = up_to_a_second)]
    max_delay: Option<f64>,
    /// The time from a 1 pps edge to the first frame's head
    #[arg(long, value_name = "TIME", default_value = "0", value_parser = up_to_a_second, requires = "max_delay")]
    time_stamp: f64,
    /// One transmitter's offset, as in 7=-12.5us; 7=static:30ms is a fixed delay from arrival
    #[arg(long, value_name = "ID=TIME", value_parser = equipment, requires = "max_delay")]
    equipment: Vec<Equipment>,
    /// Print the summary as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    profile: ProfileFlags,
}

/// A time in the IIP's 100 ns.
fn ticks(us: f64) -> u32 {
    (us * 10.0).round() as u32
}

fn frame_range(text: &str) -> Result<Range<u64>> {
    let (first, end) = text.split_once("..").unwrap_or((text, ""));
    let range = first
        .parse()
        .ok()
        .zip(if end.is_empty() { Some(u64::MAX) } else { end.parse().ok() })
        .map(|(first, end)| first..end);
    range
        .filter(|range| !range.is_empty())
        .ok_or_else(|| Error::value(text, "a frame, or FIRST..END"))
}

fn equipment(text: &str) -> Result<Equipment> {
    let parts = text
        .split_once('=')
        .and_then(|(id, time)| Some((id.trim().parse().ok().filter(|&id| id < 4096)?, time)));
    let (id, time) =
        parts.ok_or_else(|| Error::value(text, "ID=TIME, with an id from 0 to 4095"))?;
    let (fixed, early) = (time.strip_prefix("static:"), time.strip_prefix('-'));
    let offset = ticks(up_to_a_second(fixed.or(early).unwrap_or(time))?) as i32;
    Ok(Equipment {
        id,
        static_delay: fixed.is_some(),
        offset: if early.is_some() { -offset } else { offset },
    })
}

pub fn run(arguments: Arguments) -> Result<Verdict> {
    let config = arguments.profile.config()?;
    let (profile, mut options) = (config.profile()?, config.remux()?);
    if arguments.equipment.len() > MOST_EQUIPMENT {
        return Err(RemuxError::TooManyTransmitters {
            given: arguments.equipment.len(),
            most: MOST_EQUIPMENT,
        }
        .into());
    }
    options.switches =
        arguments.switch.iter().map(|text| frame_and_profile(text)).collect::<Result<_>>()?;
    options.alarm = arguments.alarm.unwrap_or_default();
    options.ac = arguments.ac.as_deref().map_or(Ok(Vec::new()), read_bytes)?;
    options.sfn = arguments.max_delay.map(|delay| Sfn {
        time_stamp: ticks(arguments.time_stamp),
        maximum_delay: ticks(delay),
        equipment: arguments.equipment,
    });
    let mut read = switch_files(&arguments.switch);
    read.extend(arguments.ac.into_iter().chain(arguments.profile.signal.config));
    refuse_same_file(&arguments.output, arguments.input.iter().chain(&read))?;
    let mut remultiplexer =
        Remultiplexer::new(&profile, TransportReader::open_all(&arguments.input)?, options)?;

    let (mut file, mut progress) = (OutputFile::create(&arguments.output)?, Progress::new());
    loop {
        let slot = remultiplexer.slot();
        if slot.counter == 0
            && arguments.frames.map_or(slot.frame > 0 && remultiplexer.is_finished(), |frames| {
                slot.frame == frames
            })
        {
            break;
        }
        progress.blocks(slot.frame, arguments.frames, 1);
        file.write(&remultiplexer.next_tsp()?)?;
    }
    file.finish()?;
    drop(progress);

    let (end, cut) = (remultiplexer.slot(), !remultiplexer.is_finished());
    let warnings = remultiplexer
        .reports()
        .iter()
        .flat_map(StreamReport::warnings)
        .chain(remultiplexer.warnings().iter().cloned())
        .collect::<Vec<_>>();
    terminal::warn(warnings);
    let summary = if arguments.json {
        let choices = remultiplexer.choices();
        format!(
            "{:#}",
            serde_json::json!({"profile": profile.to_string(), "frames": end.frame, "tsps": end.index, "inputs_cut_short": cut, "choices": choices, "inputs": remultiplexer.reports()})
        )
    } else {
        let choices: String =
            remultiplexer.choices().iter().map(|choice| format!("{choice}\n")).collect();
        format!(
            "{choices}Wrote {} frame(s), {} TSPs{}.",
            end.frame,
            end.index,
            if cut { "; the inputs go on past them" } else { "" }
        )
    };
    if is_standard_stream(&arguments.output) {
        terminal::note(summary)
    } else {
        terminal::print(summary)?
    }
    Ok(Verdict::Good)
}
