#!/usr/bin/env python3
"""Times `modulate` on the Brazilian profile, and gives its signal to gr-isdbt's receiver.

gr-isdbt's transmitter is timed in the same run. Both peers are left out, with a note, where
gr-isdbt is not installed. GNURADIO_PYTHON names the Python that has it (default /usr/bin/python3).
"""

import os
import random
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from common import EXCITER, ROOT, exciter, print_heading, print_row

PEER = [os.environ.get("GNURADIO_PYTHON", "/usr/bin/python3"), str(ROOT / "scripts/gr_isdbt.py")]
FRAMES, RUNS = 20, 3


def packet(layer: int, number: int) -> bytes:
    head = bytes([0x47, 1, layer, 0x10 | number % 16]) + number.to_bytes(4, "big")
    return head + random.Random(3 * number + layer).randbytes(180)


def timed(command: list[str]) -> tuple[float, float, float]:
    """Wall seconds, CPU seconds and peak memory in MB."""
    start = time.perf_counter()
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status != 0:
        sys.exit(f"{command} failed")
    return time.perf_counter() - start, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def print_speed(name: str, command: list[str], seconds: float) -> None:
    runs = [timed(command) for _ in range(RUNS)]
    wall, cpu, memory = (statistics.median(column) for column in zip(*runs, strict=True))
    print_row(name, f"{seconds / wall:.1f}", f"{cpu / seconds:.2f}", f"{memory:.0f}")


def check_reception(modulate: list[str], folder: Path, counts: list[int]) -> bool:
    samples, streams = folder / "signal.cf32", [folder / "got-a.ts", folder / "got-b.ts"]
    subprocess.run([*modulate, "-o", samples], check=True, stdout=subprocess.DEVNULL)
    for letter, stream in zip("ab", streams, strict=True):
        receive = [*PEER, "receive", str(samples), letter, str(stream)]
        subprocess.run(receive, check=True, stdout=subprocess.DEVNULL)
    print_heading("Layer", "Sent", "Returned", "First returned", "Missing after it", "Wrong")
    good = True
    for layer, (stream, sent) in enumerate(zip(streams, counts, strict=True)):
        data = stream.read_bytes()
        packets = [data[at : at + 188] for at in range(0, len(data), 188)]
        packets = [one for one in packets if one[1:3] != b"\x1f\xff"]
        numbers = [int.from_bytes(one[4:8], "big") for one in packets]
        right = {n for n, one in zip(numbers, packets, strict=True) if one == packet(layer, n)}
        first, wrong = min(right, default=sent), len(packets) - len(right)
        print_row("AB"[layer], sent, len(right), first, sent - first - len(right), wrong)
        good &= wrong == 0 and len(right) > sent / 2
    return good


def main() -> None:
    profile = exciter("info", "--preset", "brazil")
    seconds = FRAMES * profile["frame_ms"] / 1000
    counts = [FRAMES * layer["packets_per_frame"] for layer in profile["layers"]]
    has_peer = (
        Path(PEER[0]).exists()
        and not subprocess.run([*PEER, "check"], capture_output=True).returncode
    )
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        streams = [str(folder / "a.ts"), str(folder / "b.ts")]
        for layer, stream in enumerate(streams):
            with open(stream, "wb") as file:
                file.writelines(packet(layer, n) for n in range(counts[layer]))
        modulate = [EXCITER, "modulate", "--preset", "brazil", "--format", "cf32", "-i", *streams]

        print_heading("Transmitter", "Times real time", "CPU s per s of signal", "Peak MB")
        for label, frames, flags in [
            ("Exciter", FRAMES, []),
            ("Exciter, ten times as long", 10 * FRAMES, []),
            ("Exciter, critical mask at 4x", FRAMES // 4, ["--mask", "critical"]),
        ]:
            command = [*modulate, *flags, "--frames", str(frames), "-o", os.devnull]
            print_speed(label, command, seconds * frames / FRAMES)
        if not has_peer:
            print("\ngr-isdbt is not installed, so its transmitter and receiver were not run.")
            return
        print_speed("gr-isdbt", [*PEER, "transmit", *streams, str(FRAMES), os.devnull], seconds)
        print()
        sys.exit(0 if check_reception(modulate, folder, counts) else 1)


if __name__ == "__main__":
    main()
