//! The shaping chain and the output port.

mod crest;
mod gain;
mod window;

use crate::guard::SymbolTiming;
use crate::qformat::{Iq, round};
use crate::rtl::{
    OutputRegister, Sig, Stream, counter, flag, handshake, input, lit, module, output, reg,
};
use crate::{fir, nco};
use exciter_golden::shaping::{Block, Shaping};
use exciter_golden::tap::Tap;

/// Clocks to an IFFT-rate sample for which the filters' multipliers are sized.
pub const CLOCKS_PER_SAMPLE: usize = 8;

/// Returns the shaped samples, and adds each block's saturation pulse to `clips`.
pub fn chain(
    mut stream: Stream,
    shaping: &Shaping,
    timing: Option<SymbolTiming>,
    clips: &mut Vec<Sig>,
) -> Stream {
    for block in shaping.blocks() {
        let name = block.tap();
        let (shaped, clipped) = match block {
            Block::Gain => {
                module(name, "Gain and spectrum inversion.", || gain::gain(stream, shaping))
            }
            Block::Window => module(name, "Raised-cosine fade between symbols.", || {
                (
                    window::window(
                        stream,
                        shaping.window_samples(),
                        timing.expect("only OFDM has a window"),
                    ),
                    false.into(),
                )
            }),
            Block::HalfBand(n) => module(name, "Half-band interpolation by two.", || {
                fir::half_band(stream, &shaping.filters().half_band(n), CLOCKS_PER_SAMPLE >> n)
            }),
            Block::Crest => {
                module(name, "Crest-factor reduction by filtered peak cancellation.", || {
                    crest::reduce(stream, shaping, CLOCKS_PER_SAMPLE / 2)
                })
            }
            Block::Nco => module(name, "Frequency shift.", || {
                nco::shift(stream, shaping.nco_step(), shaping.nco_period())
            }),
        };
        stream = shaped;
        clips.push(clipped);
    }
    stream
}

/// The DAC words with their markers, not yet connected to `m_axis`.
pub struct Port {
    out: Stream,
    first: Sig,
    last: Sig,
    ends_frame: Sig,
    clipped: Sig,
}

/// What happens at the output port.
pub struct PortEvents {
    /// A sample leaves.
    pub sent: Sig,
    /// The last sample of a frame leaves.
    pub frame_sent: Sig,
    /// The sink is ready and there is no sample, though there has been one.
    pub underflow: Sig,
    pub clipped: Sig,
}

/// Rounds to the DAC's width and marks frames and symbols. `ends_symbol` gets a pulse with each sample.
pub fn port(
    stream: Stream,
    shaping: &Shaping,
    symbols_per_frame: usize,
    ends_symbol: impl FnOnce(Sig) -> Sig,
) -> Port {
    let (out, [first, last, ends_frame, clipped]) =
        module(Tap::OUTPUT, "DAC word, frame and symbol markers.", || {
            let (input, out) = (stream.enter("in"), OutputRegister::new());
            let take = input.take_when(out.free());
            let last = ends_symbol(take).named("ends_symbol");
            let symbol = counter("symbol", symbols_per_frame - 1, take & last);
            let first = reg("opens_frame", 1)
                .reset(1)
                .when(take, last & symbol.at_last)
                .q
                .held("first_of_frame", take);

            let (x, bits) = (Iq::unpack(input.data), shaping.dac_bits());
            let x = if shaping.options().real {
                Iq { q: lit(0, x.q.width()).signed(), ..x }
            } else {
                x
            };
            let (word, over) = x
                .map("rounded", |axis, name| round(axis, axis.width() - bits).named(name))
                .saturate(bits);
            let word = word.map("", |axis, _| axis.shifted_up(shaping.lane_bits() - bits));
            let marks = [
                first,
                last.held("last_of_symbol", take),
                (last & symbol.at_last).held("last_of_frame", take),
                (take & over).strobe("clipped"),
            ];
            (out.load(take, word.pack()), marks)
        });
    Port { out, first, last, ends_frame, clipped }
}

impl Port {
    pub fn offered(&self) -> Sig {
        self.out.valid
    }

    /// The last sample of a frame leaves at this clock.
    pub fn frame_leaves(&self) -> Sig {
        self.out.valid & self.out.ready.sig & self.ends_frame
    }

    /// Drives `m_axis`. Samples go there while `pass`, and are thrown away while `discard`.
    pub fn drive(self, (pass, discard): (Sig, Sig)) -> PortEvents {
        let (ready, out) = (input("m_axis_tready", 1) & pass, self.out);
        out.ready.drive(ready | discard);
        output("m_axis_tdata", out.data);
        handshake("m_axis_tvalid", out.valid & pass);
        output("m_axis_tuser", self.first);
        output("m_axis_tlast", self.last);
        let sent = (out.valid & ready).strobe("sample_sent");
        let underflow = (ready & !out.valid & flag("on_air", sent, false)).strobe("underflow");
        PortEvents {
            sent,
            frame_sent: self.frame_leaves().strobe("frame_sent"),
            underflow,
            clipped: self.clipped,
        }
    }
}
