//! Symbol interleaving (4.3.4.2). Even symbols take bank 0, which is written in the order H(q), and
//! odd ones bank 1, which is read in it.

use crate::rtl::{Banks, Queue, Ram, Sig, Stream, concat, counter, linear, reg, wire};
use exciter_golden::dvb_t::Mode;
use exciter_golden::dvb_t::symbol_interleaver::{next_register, permuted};

/// One side's way through a symbol.
struct Walk {
    /// The position is inside the symbol; the generator takes a clock to pass one that is not.
    ready: Sig,
    position: Sig,
    ends: Sig,
}

fn walk(name: &str, mode: Mode, permutes: Sig, step: Sig) -> Walk {
    let (name, bits) = (|part: &str| format!("{name}_{part}"), mode.fft_size().ilog2() - 1);
    let cell = counter(&name("cell"), mode.cells() - 1, step);
    let (toggle, register) =
        (reg(&name("toggle"), 1).reset(0), reg(&name("register"), bits).reset(0));
    let candidate =
        concat(&[toggle.q, linear(register.q, bits, |x| permuted(mode, x as usize) as u128)])
            .named(&name("candidate"));
    let inside = candidate.lt(mode.cells()).named(&name("inside"));
    let next = register
        .q
        .any()
        .pick(linear(register.q, bits, |x| next_register(mode, x as usize) as u128), toggle.q);
    toggle.when(cell.wraps, 0).when(step | !inside, !toggle.q);
    register.when(cell.wraps, 0).when(step | !inside, next);
    Walk { ready: inside, position: permutes.pick(candidate, cell.value), ends: cell.wraps }
}

pub fn interleave(input: Stream, mode: Mode) -> Stream {
    let (input, queue, banks) = (input.enter("in"), Queue::new(3), Banks::new());
    let (cells, [take, launch]) = (
        Ram::new("cells", input.data.width(), 2 * mode.cells()),
        ["taken", "launch"].map(|name| wire(name, 1)),
    );
    let (writer, reader) = (
        walk("write", mode, !banks.write_bank, take.sig),
        walk("read", mode, banks.read_bank, launch.sig),
    );

    take.drive(input.take_when(banks.writable & writer.ready));
    banks.stored.drive(writer.ends);
    cells.write(
        take.sig.strobe("write"),
        concat(&[writer.position, banks.write_bank]).delayed("write_address"),
        input.data.delayed("write_bits"),
    );

    launch.drive(banks.readable & reader.ready & queue.room());
    banks.finished.drive(reader.ends);
    let valid = launch.sig.strobes("valid", 3);
    let cell =
        cells.read(valid[1], concat(&[reader.position, banks.read_bank]).delayed("read_address"));
    queue.finish(launch.sig, valid[3], cell.delayed("cell_bits"))
}
