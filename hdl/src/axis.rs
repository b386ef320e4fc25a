//! The AXI4-Stream inputs.

use crate::rtl::{OutputRegister, Stream, handshake, input, module, wire};
use exciter_golden::tap::{Tap, layer_letter};

/// The port `s_axis_a`, `s_axis_b`, … behind its register.
pub fn packets(index: usize) -> Stream {
    let letter = layer_letter(index);
    let (data, valid) =
        (input(&format!("s_axis_{letter}_tdata"), 8), input(&format!("s_axis_{letter}_tvalid"), 1));
    let ready = wire(&format!("ready_{letter}"), 1);
    handshake(&format!("s_axis_{letter}_tready"), ready.sig);
    module(Tap::INPUT.of(index), "Input register.", || {
        let (input, out) = (Stream { valid, ready, data }.enter("in"), OutputRegister::new());
        let take = input.take_when(out.empty());
        out.load(take, input.data)
    })
}
