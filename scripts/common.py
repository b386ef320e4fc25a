"""What the benchmark scripts share."""

import json
import os
import subprocess
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
EXCITER = os.environ.get("EXCITER", str(ROOT / "target/release/exciter"))


def exciter(*arguments: str | Path, check: bool = True) -> Any:
    """Runs a command that takes --json, and returns its report."""
    command = [EXCITER, *map(str, arguments), "--json"]
    return json.loads(subprocess.run(command, check=check, stdout=subprocess.PIPE).stdout)


def print_row(*cells: object) -> None:
    """Prints one row of a Markdown table."""
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def print_heading(*names: str) -> None:
    """Starts a Markdown table."""
    print_row(*names)
    print_row(*["---"] * len(names))
