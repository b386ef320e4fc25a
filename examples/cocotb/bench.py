"""Random packets and stalls into a core with one input and 16-bit lanes, beside the model."""

import os
import random
from collections import deque
from pathlib import Path
from typing import Any

import cocotb
from cocotb.clock import Clock
from cocotb.triggers import RisingEdge
from exciter_model import Model

SAMPLES = 20000


class Packets:
    """Gives the model and the core the same bytes, whichever of them is ahead."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self.queued: deque[int] = deque()

    def make_packet(self) -> None:
        packet = b"\x47" + random.randbytes(self.model.packet_bytes - 1)
        self.queued.extend(packet)
        self.model.push(packet)

    def next_byte(self) -> int:
        if not self.queued:
            self.make_packet()
        return self.queued.popleft()

    def next_word(self) -> int:
        while self.model.wanted():
            self.make_packet()
        i, q = self.model.sample()
        return (q & 0xFFFF) << 16 | i & 0xFFFF


@cocotb.test(timeout_time=1000 * SAMPLES, timeout_unit="ns")
async def the_core_equals_the_model(dut: Any) -> None:
    packets = Packets(Model(Path(os.environ["EXCITER_PROFILE"]).read_text()))
    dut.rst.value, dut.s_axis_a_tvalid.value, dut.m_axis_tready.value = 1, 0, 0
    Clock(dut.clk, 10, "ns").start(start_high=False)
    await RisingEdge(dut.clk)
    dut.rst.value, dut.s_axis_a_tvalid.value, dut.s_axis_a_tdata.value = 0, 1, packets.next_byte()
    checked = 0
    while checked < SAMPLES:
        await RisingEdge(dut.clk)
        if dut.s_axis_a_tready.value:
            dut.s_axis_a_tdata.value = packets.next_byte()
        if dut.m_axis_tvalid.value and dut.m_axis_tready.value:
            assert dut.m_axis_tdata.value == packets.next_word(), f"sample {checked} differs"
            checked += 1
        dut.m_axis_tready.value = random.random() < 0.75
    cocotb.log.info(f"{checked} samples equal")
