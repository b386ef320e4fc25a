#!/usr/bin/env python3
"""buses.py VECTORS SYMBOLS: cocotbext-axi's models on every bus of a core, with random pauses.

VECTORS is a vector set of a core made with --runtime --external-memory and 16-bit lanes. The first
SYMBOLS symbols have to equal the set's. Then the memory starts to fail.
"""

import logging
import os
import random
import struct
import sys
import tempfile
import warnings
from pathlib import Path
from typing import Any

import cocotb
from cocotb.clock import Clock
from cocotb.triggers import ClockCycles, Timer
from cocotb_tools.check_results import get_results
from cocotb_tools.runner import get_runner
from cocotbext import axi

PERIOD_NS = 10
MEMORY_BYTES = 12 << 20
ID, ALARM, MEMORY_ERRORS = 0x00, 0x30, 0x64


async def pause_at_random(channels: list[Any]) -> None:
    while True:
        for channel in channels:
            channel.pause = random.random() < 0.2
        await Timer(PERIOD_NS * random.randint(1, 30), "ns")


def fail(port: Any, method: str, times: int) -> None:
    """Makes the next accesses raise, which AxiRam answers with SLVERR."""
    working = getattr(port, method)

    async def failing(*_: object) -> None:
        nonlocal times
        times -= 1
        if times == 0:
            setattr(port, method, working)
        raise OSError

    setattr(port, method, failing)


@cocotb.test(timeout_time=10, timeout_unit="ms")
async def the_core_works_with_cocotbext_axi(dut: Any) -> None:
    logging.getLogger(f"cocotb.{dut._name}").setLevel(logging.ERROR)
    warnings.filterwarnings("ignore", category=DeprecationWarning)
    vectors = Path(os.environ["EXCITER_VECTORS"])
    dut.rst.value = 1
    Clock(dut.clk, PERIOD_NS, "ns", impl="gpi").start(start_high=False)
    await ClockCycles(dut.clk, 1)

    def attach(model: Any, bus: Any, prefix: str, **options: int) -> Any:
        return model(bus.from_prefix(dut, prefix), dut.clk, dut.rst, **options)

    sources = [attach(axi.AxiStreamSource, axi.AxiStreamBus, f"s_axis_{x}") for x in "abc"]
    sink = attach(axi.AxiStreamSink, axi.AxiStreamBus, "m_axis", byte_lanes=1)
    host = attach(axi.AxiLiteMaster, axi.AxiLiteBus, "s_axil")
    ram = attach(axi.AxiRam, axi.AxiBus, "m_axi", size=MEMORY_BYTES)
    channels = [*sources, sink]
    for model in (host, ram):
        channels += [model.write_if.aw_channel, model.write_if.w_channel, model.write_if.b_channel]
        channels += [model.read_if.ar_channel, model.read_if.r_channel]
    cocotb.start_soon(pause_at_random(channels))
    await ClockCycles(dut.clk, 2)
    dut.rst.value = 0
    await ClockCycles(dut.clk, 1)

    for source, letter in zip(sources, "abc", strict=True):
        if packets := (vectors / f"input_{letter}.bin").read_bytes():
            await source.send(packets)
    assert await host.read_dword(ID) == int.from_bytes(b"EXCT")
    assert (await host.write(ID, bytes(4))).resp == axi.AxiResp.SLVERR
    for value in (1, 0):
        await host.write_dword(ALARM, value)
        assert await host.read_dword(ALARM) == value

    words = struct.iter_unpack("<II", (vectors / "output.bin").read_bytes())

    async def next_symbol_is_right() -> bool:
        symbol = await sink.recv()
        return all([word == next(words)[0] for word in symbol.tdata])

    symbols = int(os.environ["EXCITER_SYMBOLS"])
    for n in range(symbols):
        assert await next_symbol_is_right(), f"symbol {n} differs"
    assert await host.read_dword(MEMORY_ERRORS) == 0

    # A failed read gives zeros. They reach the output, so its samples do come through the memory.
    fail(ram.write_if, "_write", 1)
    fail(ram.read_if, "_read", 5)
    while await next_symbol_is_right():
        pass
    assert await host.read_dword(MEMORY_ERRORS) == 6
    assert dut.memory_errors.value == 6
    cocotb.log.info(f"{symbols} symbols equal, and 6 errors counted")


def main() -> None:
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    vectors = Path(sys.argv[1]).resolve()
    variables = {"EXCITER_VECTORS": str(vectors), "EXCITER_SYMBOLS": sys.argv[2]}
    runner = get_runner("icarus")
    sources = sorted(vectors.glob("rtl/*.v"))
    with tempfile.TemporaryDirectory() as work:
        runner.build(
            sources=sources, hdl_toplevel="exciter", build_dir=work, timescale=("1ns", "1ps")
        )
        tests, failures = get_results(runner.test("buses", "exciter", seed=1, extra_env=variables))
    sys.exit(0 if tests > 0 and failures == 0 else 1)


if __name__ == "__main__":
    main()
