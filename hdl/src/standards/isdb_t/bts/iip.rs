//! Reads every TSP as if it were an IIP, since only its trailer tells.

use super::Record;
use super::tsp::{Tsp, field};
use crate::rtl::{Sig, concat, counter, flag, linear, reg, with_reset};
use crate::services::sfn;
use crate::standards::isdb_t::Core;
use crate::standards::isdb_t::profile_check::{fits_fifos, is_legal, layer_words, total_fits};
use crate::standards::isdb_t::settings::Codes;
use exciter_golden::crc;
use exciter_golden::isdb_t::bts::iip::{
    self, CRC_BYTES, EQUIPMENT_BYTES, MCCI, SFN_LENGTH, SFN_LOOP, SFN_TIMES,
};
use exciter_golden::isdb_t::tmcc::NO_COUNTDOWN;
use exciter_golden::packet::PACKET_BYTES;

/// All of it holds from the end of the packet until the next TSP starts.
pub struct Iip {
    pub record: Record,
    /// The CRC holds, and the core can follow the profile.
    pub usable: Sig,
    pub sfn: Option<sfn::Fields>,
}

pub fn read(core: &Core, tsp: Tsp, equipment: Option<Sig>) -> Iip {
    let check = reg("crc", 32);
    let stepped = linear(concat(&[check.q, tsp.byte]), 32, |both| {
        crc::step((both >> 8) as u32, both as u8).into()
    })
    .named("crc_next");
    check.when(tsp.at(MCCI.start - 1) | tsp.at(SFN_TIMES - 1), crc::START).when(tsp.got, stepped);
    let crc_holds = check.q.is(0).named("crc_holds");
    let mcci = reg("mcci", 8 * MCCI.len() as u32);
    mcci.when(tsp.got & tsp.position.lt(MCCI.end), mcci.q.shift_in(tsp.byte));
    let intact = crc_holds.held("mcci_intact", tsp.at(MCCI.end + CRC_BYTES));

    let get = |which| field(mcci.q, which);
    let codes = Codes {
        mode: (get(iip::MODE) - 1).named("mode"),
        guard: get(iip::GUARD),
        configuration: get(iip::CURRENT),
    };
    let own = Codes::of(&core.settings().profile);
    let (record, followed) = if core.options().runtime {
        let fits_memory = core.runtime_budget().map_or(true.into(), |budget| {
            total_fits([0, 1, 2].map(|index| layer_words(codes, index)), budget)
        });
        let record = Record {
            codes,
            countdown: get(iip::COUNTDOWN),
            alarm: get(iip::ALARM),
            next: get(iip::NEXT),
        };
        (record, is_legal(codes) & fits_memory & fits_fifos(codes, core.bts_fifo_packets(0)))
    } else {
        (
            Record {
                codes: own,
                countdown: NO_COUNTDOWN.into(),
                alarm: get(iip::ALARM),
                next: own.configuration,
            },
            codes.all().is(own.all()),
        )
    };
    let sfn =
        equipment.map(|equipment| sfn_fields(tsp, crc_holds, equipment, !get(iip::ODD_FRAME)));
    Iip { record, usable: (intact & followed).delayed("usable"), sfn }
}

fn sfn_fields(tsp: Tsp, crc_holds: Sig, equipment: Sig, even_frame: Sig) -> sfn::Fields {
    let recent = reg("recent", 8 * (SFN_LOOP - 1 - SFN_TIMES) as u32);
    recent.when(tsp.got, recent.q.shift_in(tsp.byte));
    let end = tsp.byte.plus(SFN_LENGTH + 1).held("sfn_end", tsp.at(SFN_LENGTH));
    let present = tsp.byte.is(0).held("sfn_present", tsp.at(SFN_LENGTH + 1))
        & end.ge(SFN_LOOP + CRC_BYTES)
        & end.lt(PACKET_BYTES + 1);
    let intact = flag("sfn_intact", tsp.got & tsp.position.is(end) & crc_holds, tsp.at(0));
    let times = recent.q.held("times", tsp.at(SFN_LOOP - 1));

    let in_loop = tsp.position.ge(SFN_LOOP) & tsp.position.plus(CRC_BYTES).lt(end);
    let entry_ends = with_reset("loop_reset", tsp.at(0), || {
        counter("entry_byte", EQUIPMENT_BYTES - 1, tsp.got & in_loop).wraps
    });
    let entry = recent.q.bits(0, 8 * EQUIPMENT_BYTES as u32);
    let own = reg("own_entry", entry.width() - equipment.width());
    own.when(tsp.at(0), 0).when(
        entry_ends.strobe("entry_ended") & entry.above(own.q.width()).is(equipment),
        entry.bits(0, own.q.width()),
    );
    sfn::Fields {
        usable: (present & intact & even_frame).delayed("sfn_usable"),
        time_stamp: times.above(24),
        maximum_delay: times.bits(0, 24),
        static_delay: own.q.bit(26),
        negative: own.q.bit(24),
        offset: own.q.bits(0, 24),
    }
}
