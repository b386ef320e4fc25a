#!/usr/bin/env python3
"""buses.py VECTORS SYMBOLS: cocotbext-axi's models on every bus of a core, with random pauses.

VECTORS is a vector set of a core with AXI4-Stream inputs and 16-bit lanes. The first SYMBOLS
symbols have to equal the set's. If the core has registers and external memory, the memory then
starts to fail.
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
from cocotb.triggers import ClockCycles, ReadOnly, RisingEdge, Timer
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


class Bench:
    """A core with a model on each of its buses."""

    def __init__(self, dut: Any, vectors: Path) -> None:
        def attach(model: Any, bus: Any, prefix: str, **options: int) -> Any:
            return model(bus.from_prefix(dut, prefix), dut.clk, dut.rst, **options)

        self.dut = dut
        self.vectors = vectors
        self.words = struct.iter_unpack("<II", (vectors / "output.bin").read_bytes())
        self.bytes_taken = 0
        self.sources = {
            letter: attach(axi.AxiStreamSource, axi.AxiStreamBus, f"s_axis_{letter}")
            for letter in "abc"
            if hasattr(dut, f"s_axis_{letter}_tdata")
        }
        self.sink = attach(axi.AxiStreamSink, axi.AxiStreamBus, "m_axis", byte_lanes=1)
        channels = [*self.sources.values(), self.sink]
        self.has_all_buses = hasattr(dut, "s_axil_awaddr") and hasattr(dut, "m_axi_awaddr")
        if self.has_all_buses:
            self.host = attach(axi.AxiLiteMaster, axi.AxiLiteBus, "s_axil")
            self.ram = attach(axi.AxiRam, axi.AxiBus, "m_axi", size=MEMORY_BYTES)
            for write, read in ((x.write_if, x.read_if) for x in (self.host, self.ram)):
                channels += [write.aw_channel, write.w_channel, write.b_channel]
                channels += [read.ar_channel, read.r_channel]
        cocotb.start_soon(pause_at_random(channels))

    async def send_packets(self, letter: str) -> None:
        """Checks them in the input's register too, since ISDB-T takes long to pass any on."""
        packets = (self.vectors / f"input_{letter}.bin").read_bytes()
        if packets:
            await self.sources[letter].send(packets)
        for byte in packets:
            await RisingEdge(getattr(self.dut, f"input_{letter}_out_valid"))
            await ReadOnly()
            assert getattr(self.dut, f"input_{letter}_out_data").value == byte
            self.bytes_taken += 1

    async def next_symbol_is_right(self) -> bool:
        symbol = await self.sink.recv()
        return all([word == next(self.words)[0] for word in symbol.tdata])

    async def check_registers(self) -> None:
        assert await self.host.read_dword(ID) == int.from_bytes(b"EXCT")
        assert (await self.host.write(ID, bytes(4))).resp == axi.AxiResp.SLVERR
        for value in (1, 0):
            await self.host.write_dword(ALARM, value)
            assert await self.host.read_dword(ALARM) == value

    async def check_memory_errors(self) -> None:
        assert await self.host.read_dword(MEMORY_ERRORS) == 0
        fail(self.ram.write_if, "_write", 1)
        fail(self.ram.read_if, "_read", 5)
        # A failed read gives zeros. They reach the output, so the samples do depend on the memory.
        while await self.next_symbol_is_right():
            pass
        assert await self.host.read_dword(MEMORY_ERRORS) == 6
        assert self.dut.memory_errors.value == 6
        cocotb.log.info("6 errors counted")


@cocotb.test(timeout_time=10, timeout_unit="ms")
async def the_core_works_with_cocotbext_axi(dut: Any) -> None:
    logging.getLogger(f"cocotb.{dut._name}").setLevel(logging.ERROR)
    warnings.filterwarnings("ignore", category=DeprecationWarning)
    dut.rst.value = 1
    Clock(dut.clk, PERIOD_NS, "ns", impl="gpi").start(start_high=False)
    await ClockCycles(dut.clk, 1)
    bench = Bench(dut, Path(os.environ["EXCITER_VECTORS"]))
    await ClockCycles(dut.clk, 2)
    dut.rst.value = 0
    await ClockCycles(dut.clk, 1)

    for letter in bench.sources:
        cocotb.start_soon(bench.send_packets(letter))
    if bench.has_all_buses:
        await bench.check_registers()
    symbols = int(os.environ["EXCITER_SYMBOLS"])
    for n in range(symbols):
        assert await bench.next_symbol_is_right(), f"symbol {n} differs"
    assert bench.bytes_taken > 0
    cocotb.log.info(f"{symbols} symbols equal, and {bench.bytes_taken} bytes taken")
    if bench.has_all_buses:
        await bench.check_memory_errors()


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
