"""Any block with stalls, beside the model: on the model's stimulus, and on the bench's own."""

import os
import random
from collections import deque
from collections.abc import Callable
from pathlib import Path
from typing import Any

import cocotb
from cocotb.clock import Clock
from cocotb.triggers import RisingEdge
from exciter_model import Model, Port

WORDS = 3000
PROFILE = Path(os.environ["EXCITER_PROFILE"]).read_text()

Source = Callable[[Port], int | None]


async def feed(dut: Any, port: Port, stimulus: Source) -> None:
    data, valid, ready = (dut[f"{port.name}_t{name}"] for name in ("data", "valid", "ready"))
    while True:
        data.value = stimulus(port)
        valid.value = 1
        await RisingEdge(dut.clk)
        while not ready.value:
            await RisingEdge(dut.clk)


async def check(dut: Any, model: Model, stimulus: Source, expected: Source) -> None:
    dut.rst.value = 1
    dut.m_axis_tready.value = 0
    for port in model.inlets:
        dut[f"{port.name}_tvalid"].value = 0
    Clock(dut.clk, 10, "ns").start(start_high=False)
    await RisingEdge(dut.clk)
    dut.rst.value = 0
    for port in model.inlets:
        cocotb.start_soon(feed(dut, port, stimulus))

    checked = 0
    while checked < WORDS:
        await RisingEdge(dut.clk)
        if dut.m_axis_tvalid.value and dut.m_axis_tready.value:
            word = int(dut.m_axis_tdata.value)
            if hasattr(dut, "m_axis_tlast"):
                marks = int(dut.m_axis_tlast.value) << 1 | int(dut.m_axis_tuser.value)
                word |= marks << len(dut.m_axis_tdata)
            assert word == expected(model.output), f"word {checked} differs"
            checked += 1
        dut.m_axis_tready.value = random.random() < 0.75
    cocotb.log.info(f"{checked} words equal")


@cocotb.test(timeout_time=1000 * WORDS, timeout_unit="ns")
async def the_block_equals_the_model_on_test_packets(dut: Any) -> None:
    model = Model(PROFILE, seed=1)
    await check(dut, model, model.word, model.word)


@cocotb.test(timeout_time=1000 * WORDS, timeout_unit="ns")
async def the_block_equals_the_model_on_random_words(dut: Any) -> None:
    model = Model(PROFILE)
    # The model and the block get the same words, whichever of them is ahead.
    queued: dict[Port, deque[int]] = {port: deque() for port in model.inlets}

    def make_word(port: Port) -> None:
        queued[port].append(random.getrandbits(port.bits))
        model.push_word(port, queued[port][-1])

    def stimulus(port: Port) -> int:
        if not queued[port]:
            make_word(port)
        return queued[port].popleft()

    def expected(output: Port) -> int:
        while (word := model.word(output)) is None:
            for port in model.inlets:
                for _ in range(model.wanted_words(port)):
                    make_word(port)
        return word

    await check(dut, model, stimulus, expected)
