"""Reads a vector set that `exciter vectors` wrote, as NumPy arrays.

from exciter_vectors import VectorSet

vectors = VectorSet("path/to/set")
samples = vectors["ifft"]
"""

import json
import os
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

SAMPLES = re.compile(r"\{(?:tlast, tuser, )?Q, I\} Q1\.(\d+)")
PLACED = re.compile(r"\{position\[\d+\], cell\[(\d+)\]\}")


class VectorSet(Mapping[str, NDArray[Any]]):
    """Each stream of the set by its name, from the inputs to the output."""

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        self.folder = Path(folder)
        self.manifest: dict[str, Any] = json.loads((self.folder / "manifest.json").read_bytes())
        if (self.manifest.get("format"), self.manifest.get("version")) != ("exciter-vectors", 1):
            raise ValueError(f"{self.folder} is not a vector set of version 1")
        self._streams = {stream["name"]: stream for stream in self.manifest["stages"]}

    def __iter__(self) -> Iterator[str]:
        return iter(self._streams)

    def __len__(self) -> int:
        return len(self._streams)

    def __getitem__(self, name: str) -> NDArray[Any]:
        """Samples as I + jQ in whole steps, placed cells as records of `position` and `cell`, and
        anything else as unsigned words."""
        words = self.words(name)
        layout = self._streams[name]["format"]
        if samples := SAMPLES.fullmatch(layout):
            bits = int(samples[1]) + 1
            wide = words.astype(np.int64)
            i, q = (wide << (64 - bits - low) >> (64 - bits) for low in (0, bits))
            return np.asarray(i + 1j * q)
        if placed := PLACED.fullmatch(layout):
            position, cell = np.divmod(words, 1 << int(placed[1]))
            return np.rec.fromarrays([position, cell], dtype=[("position", "u4"), ("cell", "u4")])
        return words

    def words(self, name: str) -> NDArray[Any]:
        """The words as they are in the files."""
        stream = self._streams[name]
        size = stream["bytes_per_word"]
        path = self.folder / stream["bin" if "bin" in stream else "hex"]["file"]
        if "bin" in stream:
            words = np.frombuffer(path.read_bytes(), f"<u{size}").copy()
        else:
            with path.open() as lines:
                words = np.fromiter((int(line, 16) for line in lines), f"<u{size}")
        if len(words) != stream["words"]:
            raise ValueError(f"{path} has {len(words)} words, and should have {stream['words']}")
        return words

    def full_scale(self, name: str) -> int:
        """The steps that make 1.0 in a stream of samples."""
        if samples := SAMPLES.fullmatch(self._streams[name]["format"]):
            return 1 << int(samples[1])
        raise ValueError(f"{name} does not hold samples")

    def first_word(self, name: str) -> int:
        """The words of the stream that came before the set's window."""
        return int(self._streams[name].get("first_word", 0))

    def markers(self) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
        """Which samples of `output` start a frame (tuser), and which end a symbol (tlast)."""
        marks = self.words("output") >> (self._streams["output"]["bits"] - 2)
        return (marks & 1).astype(np.bool_), (marks >> 1).astype(np.bool_)
