#!/usr/bin/env python3
"""Prints the mask margin and MER of every mode and guard interval, over two frames."""

import tempfile
from pathlib import Path

from common import exciter, print_heading, print_row

MASKS = ("non-critical", "sub-critical", "critical")


def measure(flags: str, samples: Path) -> str:
    exciter("modulate", *flags.split(), "--frames", "2", "-o", samples)
    report = exciter("measure", *flags.split(), samples, check=False)
    return f"{report['masks'][0]['margin_db']:.1f} / {report['mer']['db']:.1f}"


def main() -> None:
    print_heading("Mode", "Guard", *MASKS)
    with tempfile.TemporaryDirectory() as folder:
        for mode in (1, 2, 3):
            length = 16 >> (mode - 1)
            layers = f"--partial --layer 1:qpsk:2/3:{length} --layer 12:64qam:3/4:{length // 2}"
            for guard in ("1/4", "1/8", "1/16", "1/32"):
                flags = [f"--mode {mode} --guard {guard} {layers} --mask {mask}" for mask in MASKS]
                print_row(mode, guard, *(measure(one, Path(folder, "s.cf32")) for one in flags))


if __name__ == "__main__":
    main()
