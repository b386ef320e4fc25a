#!/usr/bin/env python3
"""run.py CORE LIBRARY [BLOCK.toml]

CORE is generated from BLOCK.toml, or else from ../dvb-s.toml. LIBRARY holds libexciter_model.so.
"""

import sys
import tempfile
from pathlib import Path

from cocotb_tools.check_results import get_results
from cocotb_tools.runner import get_runner


def main() -> None:
    if len(sys.argv) not in (3, 4):
        sys.exit(__doc__)
    core, library, *block = (Path(argument).resolve() for argument in sys.argv[1:])
    examples = Path(__file__).resolve().parent.parent
    # cocotb hands this path to the simulator's Python.
    sys.path.append(str(examples.parent / "python"))
    bench = "block" if block else "bench"
    variables = {
        "EXCITER_LIBRARY": str(library / "libexciter_model.so"),
        "EXCITER_PROFILE": str(block[0] if block else examples / "dvb-s.toml"),
    }
    runner, sources = get_runner("icarus"), sorted(core.glob("rtl/*.v"))
    with tempfile.TemporaryDirectory() as work:
        runner.build(
            sources=sources, hdl_toplevel="exciter", build_dir=work, timescale=("1ns", "1ps")
        )
        tests, failures = get_results(runner.test(bench, "exciter", seed=1, extra_env=variables))
    sys.exit(0 if tests > 0 and failures == 0 else 1)


if __name__ == "__main__":
    main()
