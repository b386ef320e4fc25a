//! The two tops of a graph: a transmitter, and a run of blocks on its own.

use crate::Core;
use crate::blocks::Outputs;
use crate::chain::{Chain, clipped_port};
use crate::rtl::{Sig, Stream, Wire, flag, module, wire};
use crate::services::control::{Bus, Registers, map};
use crate::services::memory_port::{Memory, Requests};
use crate::services::{admission, axis, live, sfn};
use crate::standards::hardware;
use exciter_golden::graph::Kind;
use exciter_golden::live::fifo_slots;
use exciter_golden::tap::{StageInfo, layer_letter};

/// What a standard's circuits can use.
pub struct Shell {
    pub registers: Registers,
    /// The external memory, and what the block that uses it asks of it.
    pub memory: Option<Memory>,
    pub requests: Option<Requests>,
    sample_sent: Wire,
    frame_sent: Wire,
}

impl Shell {
    /// A pulse: a frame's last sample has left.
    pub fn frame_sent(&self) -> Sig {
        self.frame_sent.sig
    }
}

/// Describes the top module of `core`.
pub fn describe(core: &Core) {
    let options = core.options();
    let mut shell = Shell {
        registers: Registers::default(),
        memory: options.external_memory.then(Memory::inputs),
        requests: None,
        sample_sent: wire("sample_sent", 1),
        frame_sent: wire("frame_sent", 1),
    };
    let circuits = hardware(core.settings()).circuits(options, &mut shell);
    let chain = Chain::new(core, circuits, shell);
    if options.block.is_some() { run(core, chain) } else { transmitter(core, chain) }
}

/// The blocks between plain ports.
fn run(core: &Core, mut chain: Chain) {
    for inlet in core.inlets() {
        let mut stream = axis::slave(&inlet.port, inlet.stage.format.bits());
        if core.stages().contains(&inlet.stage) {
            stream = chain.block(&inlet.stage, &Kind::Input, vec![stream]).stream;
        }
        chain.feed(inlet.stage.tap, stream);
    }
    let Outputs { stream, clips, marks } = chain.describe(&core.graph());
    stream.ready.drive(axis::master(stream, marks, true.into()));
    clipped_port(clips);
}

/// The blocks with their inputs, the SFN gate, the DAC's port, counters and registers.
fn transmitter(core: &Core, mut chain: Chain) {
    let graph = core.graph();
    let now = module("time_base", "27 MHz time, counted in output samples.", || {
        live::time_base(chain.shell.sample_sent.sig, core.settings().shaping().oversample())
    });
    for stage in graph.inlets() {
        let packets = packets(core, &mut chain, &stage, now);
        chain.feed(stage.tap, packets);
    }
    let Outputs { stream, clips, marks } = chain.describe(&graph);
    let Chain { circuits, shell, .. } = chain;

    let ends_frame = marks.expect("a graph ends with its output block").ends_frame;
    let frame_leaves = stream.valid & stream.ready.sig & ends_frame;
    let gate = circuits.sfn().map(|timing| {
        let reference = sfn::Reference::inputs();
        module("sfn", "SFN timing against 1 pps and 10 MHz.", || {
            sfn::gate(timing, reference, stream.valid, frame_leaves)
        })
    });
    let ready = axis::master(stream, marks, gate.map_or(true.into(), |gate| gate.pass));
    stream.ready.drive(ready | gate.map_or(false.into(), |gate| gate.discard));
    shell.sample_sent.drive((stream.valid & ready).strobe("sample_left"));
    shell.frame_sent.drive(frame_leaves.strobe("frame_left"));

    let mut registers = shell.registers;
    if let Some((memory, requests)) = shell.memory.zip(shell.requests) {
        registers.report(&map::MEMORY_ERRORS, &[memory.drive(requests)]);
    }
    if core.has_registers() {
        let on_air = flag("on_air", shell.sample_sent.sig, false);
        registers.count(&map::FRAMES, [shell.frame_sent.sig]);
        registers.count(&map::UNDERFLOWS, [(ready & !stream.valid & on_air).strobe("underflow")]);
        registers.count(&map::CLIPS, clips);
        circuits.report(&mut registers);
        if let Some(gate) = gate {
            registers.report(&map::SFN, &[gate.pass]);
            registers.count(&map::LATE_FRAMES, [gate.late]);
        }
        registers.finish(Bus::inputs());
    }
}

/// The packets of one input: from the standard's own port, a live input, or AXI4-Stream.
fn packets(core: &Core, chain: &mut Chain, stage: &StageInfo, now: Sig) -> Stream {
    let input = stage.tap.layer.expect("an input has a letter");
    let letter = layer_letter(input);
    let admission = chain.circuits.admission(input);
    let idle = admission.map(|_| wire(&format!("idle_{letter}"), 1));
    let packets = if let Some(packets) = chain.circuits.packets(input) {
        packets
    } else if let Some(pace) = chain.circuits.pace(input).filter(|_| core.options().live) {
        let idle = idle.map_or(false.into(), |idle| idle.sig);
        let clock = live::PacketClock { now, frame: pace.frame, packets: pace.packets, idle };
        let slots = fifo_slots(pace.packets.value().map(|packets| packets as usize));
        let (packets, report) = live::live_input(input, clock, slots);
        let registers = &mut chain.shell.registers;
        registers.locked(report.locked);
        registers.count(&map::NULLS, [report.null]);
        registers.count(&map::SYNC_LOSSES, [report.lost]);
        registers.count(&map::OVERFLOWS, [report.overflow]);
        packets
    } else {
        let port = axis::slave(&format!("s_axis_{letter}"), stage.format.bits());
        chain.block(stage, &Kind::Input, vec![port]).stream
    };
    let Some((admission, idle)) = admission.zip(idle) else { return packets };
    let (packets, is_idle) =
        module(format!("gate_{letter}"), "Admits a frame's packets for each frame.", || {
            admission::gate(packets, admission)
        });
    idle.drive(is_idle);
    packets
}
