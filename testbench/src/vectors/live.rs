//! Vectors for a live input: a fixed script of events, and the packets that answer it.

use super::Recording;
use crate::Result;
use crate::inputs::Inputs;
use exciter_golden::live::{Event, LiveInput, TIME_BITS, eighth_ticks, fifo_slots};
use exciter_golden::packet::{NULL_PACKET, Packet, PacketSource};
use exciter_golden::tap::{Format, Tap};
use exciter_hdl::Core;

/// Before every request but each eighth, one packet arrives.
const GAP_INTERVAL: usize = 8;

pub(super) struct Scripted {
    model: LiveInput,
    frame_samples: usize,
    packets: usize,
    requests: usize,
    pub events: Recording,
}

impl Scripted {
    /// `start` begins the recording of its events.
    pub fn new(
        core: &Core,
        input: usize,
        start: impl Fn(String, Format) -> Result<Recording>,
    ) -> Result<Self> {
        let time_base = core.settings().time_base(input).expect("a live input has a time base");
        let packets = time_base.packets.expect("each input of the profile is on air");
        Ok(Self {
            model: LiveInput::new(fifo_slots((!core.options().runtime).then_some(packets))),
            frame_samples: time_base.frame_samples,
            packets,
            requests: 0,
            events: start(Tap::new("events").of(input).to_string(), Format::Bits(Event::BITS))?,
        })
    }

    fn step(&mut self, request: bool, byte: Option<(u8, bool)>) -> Option<Packet> {
        let now = (self.requests * eighth_ticks(self.frame_samples) / (8 * self.packets)
            % (1 << TIME_BITS)) as u32;
        let event = Event { now, idle: false, request, byte };
        self.events.record(&mut [event.pack()].into_iter());
        self.model.step(event, self.frame_samples, self.packets)
    }
}

/// A layer's next packet, through its live input if it has one.
pub(super) fn next_packet(live: &mut [Scripted], inputs: &mut Inputs, layer: usize) -> Packet {
    let Some(live) = live.get_mut(layer) else { return inputs.next_packet(layer) };
    live.requests += 1;
    if !live.requests.is_multiple_of(GAP_INTERVAL) {
        for (n, byte) in inputs.next_packet(layer).into_iter().enumerate() {
            live.step(false, Some((byte, n == 0)));
        }
    }
    live.step(true, None).unwrap_or(NULL_PACKET)
}
