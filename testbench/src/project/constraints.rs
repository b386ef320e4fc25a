//! Timing constraints for the core.

use super::Frequency;
use crate::template::fill;
use exciter_hdl::{Core, Port};

/// One file, with what each live input adds to it, and what the SFN reference adds.
struct Template {
    suffix: &'static str,
    core: &'static str,
    live: &'static str,
    reference: &'static str,
}

const TEMPLATES: [Template; 4] = [
    Template {
        suffix: ".sdc",
        core: include_str!("../../constraints/core.sdc"),
        live: include_str!("../../constraints/live.sdc"),
        reference: include_str!("../../constraints/reference.sdc"),
    },
    Template {
        suffix: ".xdc",
        core: include_str!("../../constraints/core.xdc"),
        live: include_str!("../../constraints/live.xdc"),
        reference: include_str!("../../constraints/reference.xdc"),
    },
    Template {
        suffix: "_ooc.xdc",
        core: include_str!("../../constraints/core_ooc.xdc"),
        live: include_str!("../../constraints/live_ooc.xdc"),
        reference: "",
    },
    Template {
        suffix: ".lpf",
        core: include_str!("../../constraints/core.lpf"),
        live: include_str!("../../constraints/live.lpf"),
        reference: "",
    },
];

/// The fastest clock of a live input.
pub(super) fn live_clock(core: &Core) -> Frequency {
    Frequency::lowest(core).times(3, 4)
}

/// The files by path.
pub(super) fn files(core: &Core, ports: &[Port]) -> Vec<(String, String)> {
    let name = &core.options().name;
    let clock = Frequency::lowest(core);
    let filled = |template: &str, input: &str| {
        let values: [(&str, &str); _] = [
            ("NAME", name),
            ("INPUT", input),
            ("CLOCK", &clock.to_string()),
            ("PERIOD_NS", &clock.period_limit()),
            ("CLOCK_MHZ", &clock.mhz_limit()),
            ("TS_PERIOD_NS", &live_clock(core).period_limit()),
            ("TS_MHZ", &live_clock(core).mhz_limit()),
        ];
        fill(template, &values)
    };
    let live_inputs =
        ports.iter().filter_map(|port| port.name.strip_prefix("ts_")?.strip_suffix("_clk"));
    let has_reference = ports.iter().any(|port| port.name == "ref_pps");
    let file = |template: &Template| {
        let mut text = filled(template.core, "");
        text.extend(live_inputs.clone().map(|input| filled(template.live, input)));
        text.extend(has_reference.then(|| filled(template.reference, "")));
        (format!("constraints/{name}{}", template.suffix), text)
    };
    TEMPLATES.iter().map(file).collect()
}
