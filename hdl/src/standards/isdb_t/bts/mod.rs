//! The BTS input: one stream of 204-byte TSPs in; each layer's packets, AC data and settings out.

mod fifo;
mod iip;
mod splitter;
mod tsp;

pub use splitter::Faults;

use super::settings::Codes;
use crate::rtl::{
    Queue, Sig, Stream, Wire, flag, input, module, pack_varying, reg, unpack_varying, wire,
};
use crate::services::{axis, sfn};
use crate::standards::isdb_t::Core;
use exciter_golden::isdb_t::bts::buffering::{FRAME_QUARTERS, QUARTERS};
use exciter_golden::isdb_t::bts::{SAMPLES_PER_TSP, SFN_TICKS_PER_SECOND};
use exciter_golden::isdb_t::{IFFT_RATE_HZ, Mode, SEGMENTS, framer, stages};
use exciter_golden::tap::{Tap, layer_letter};

/// Bytes that the input takes while the splitter is busy between two TSPs.
const INPUT_BYTES: usize = 120;
/// A pause of the combiner that is longer than any coder takes to start.
const STARVED_BITS: u32 = 12;

/// The time of one TSP, after which its trailer has told that it is a frame's head.
const TSP_TICKS: u64 =
    SAMPLES_PER_TSP as u64 * IFFT_RATE_HZ.1 * SFN_TICKS_PER_SECOND as u64 / IFFT_RATE_HZ.0;

/// The settings of one frame.
#[derive(Clone, Copy)]
pub struct Record {
    pub codes: Codes,
    pub countdown: Sig,
    pub alarm: Sig,
    pub next: Sig,
}

impl Record {
    fn fields(self) -> [Sig; 6] {
        [
            self.codes.mode,
            self.codes.guard,
            self.codes.configuration,
            self.countdown,
            self.alarm,
            self.next,
        ]
    }

    fn from_fields([mode, guard, configuration, countdown, alarm, next]: [Sig; 6]) -> Self {
        Self { codes: Codes { mode, guard, configuration }, countdown, alarm, next }
    }

    /// Applies `change` to each field and its name, leaving constants as they are.
    fn map(self, name: &str, mut change: impl FnMut(usize, Sig, &str) -> Sig) -> Self {
        let (names, fields) =
            (["mode", "guard", "configuration", "countdown", "alarm", "next"], self.fields());
        Self::from_fields(std::array::from_fn(|n| {
            if fields[n].value().is_some() {
                fields[n]
            } else {
                change(n, fields[n], &format!("{name}_{}", names[n]))
            }
        }))
    }
}

pub struct BtsInput {
    pub packets: Vec<Stream>,
    pub ac: Stream,
    /// One word for each frame from OFDM frame 1 on, which `record` spells out.
    pub records: Stream,
    pub record: Record,
    pub faults: Faults,
    pub timing: Option<sfn::Timing>,
}

/// `starved` is high while the combiner waits for data.
pub fn input_of(core: &Core, starved: Sig) -> BtsInput {
    let port = axis::slave("s_axis_bts", 8);
    let equipment = core.options().sfn_delay_us.map(|_| input("equipment_id", 12));
    let layers: Vec<_> =
        (0..core.inputs()).map(|index| wire(&format!("room_{}", layer_letter(index)), 1)).collect();
    let ac_room = wire("ac_room", 1);

    let (split, records, record, timing) =
        module("bts", "BTS input: frame lock, layer split and IIP (NBR 15608-1, 8.5).", || {
            // Frame 0 is start-up fill. A source that cannot wait would overrun the FIFOs during it.
            let waited = reg("waited", STARVED_BITS).reset(0);
            waited.otherwise(starved.pick(waited.q + 1, 0));
            let (port, bytes) = (port.enter("in"), Queue::local("byte", INPUT_BYTES));
            let take = port.take_when(flag("open", waited.q.all(), false) & bytes.room());
            let (bytes, busy) = (bytes.pushed(take, port.data), wire("busy", 1));
            let tsp =
                module("tsp", "Byte sync, trailer and parity.", || tsp::receive(bytes, busy.sig));
            let iip = module("iip", "The IIP's fields, CRCs and profile check.", || {
                iip::read(core, tsp, equipment)
            });

            let records = Queue::local("record", 2);
            let rooms = splitter::Rooms {
                layers: layers.iter().map(|room| room.sig).collect(),
                ac: ac_room.sig,
                records: records.room(),
            };
            let split = module("splitter", "Gives each layer its share of each frame.", || {
                splitter::split(core, tsp, iip.record, iip.usable, &rooms)
            });
            busy.drive(split.busy);

            let fields = split.record.fields();
            let records = records.pushed(split.frame_starts, pack_varying(fields));
            let record = Record::from_fields(unpack_varying(fields, records.data))
                .map("record", |_, field, name| field.named(name));
            let timing = iip.sfn.map(|fields| sfn::Timing {
                fields,
                taken: split.iip_taken,
                even_head: split.even_head,
                head_ticks: TSP_TICKS,
            });
            (split, records, record, timing)
        });

    let fifo = |(index, (room, write)): (usize, (&Wire, &fifo::Write))| {
        let build = || fifo::packets(*write, core.bts_fifo_packets(index), split.released);
        let (packets, has_room) = module(Tap::INPUT.of(index), "The layer's packet FIFO.", build);
        room.drive(has_room);
        packets
    };
    let packets = layers.iter().zip(&split.layers).enumerate().map(fifo).collect();
    let ac = module(stages::AC_DATA, "The FIFO of AC data.", || {
        let queue = Queue::new(ac_fifo_bytes(core));
        ac_room.drive(queue.room());
        queue.pushed(split.ac_push, split.ac_byte)
    });
    BtsInput { packets, ac, records, record, faults: split.faults, timing }
}

/// A frame's AC data may all come at its start, while the last frame's is still going out.
fn ac_fifo_bytes(core: &Core) -> usize {
    let (bytes, lead) = if core.options().runtime {
        (framer::ac_bytes_of(Mode::Three, SEGMENTS), 2 * FRAME_QUARTERS)
    } else {
        (framer::ac_bytes(&core.settings().profile), core.buffering().longest_lead() + 4 * QUARTERS)
    };
    bytes + (bytes * lead).div_ceil(FRAME_QUARTERS)
}
