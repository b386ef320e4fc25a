"""Checks the loader on one frame of ISDB-T in mode 1, guard 1/32, in the folders bin and hex."""

import json
from pathlib import Path

import numpy as np
from exciter_vectors import VectorSet

SIZE, GUARD, CARRIERS, CELLS, SYMBOLS = 2048, 64, 1405, 1248, 204

# The first release's manifests have no window.
manifest = json.loads(Path("hex/manifest.json").read_text())
del manifest["first_frame"]
for stage in manifest["stages"]:
    del stage["first_word"]
Path("hex/manifest.json").write_text(json.dumps(manifest))

vectors, from_hex = VectorSet("bin"), VectorSet("hex")
assert list(vectors) == ["frequency_interleaver", "carriers", "ifft", "output"]
assert all(np.array_equal(vectors[name], from_hex[name]) for name in vectors)
assert from_hex.first_word("ifft") == 0 and vectors.full_scale("output") == 32768

bins = np.zeros((SYMBOLS, SIZE), complex)
bins[:, np.arange(CARRIERS) - CARRIERS // 2] = vectors["carriers"].reshape(SYMBOLS, CARRIERS)
ideal = np.fft.ifft(bins).ravel()
sent = vectors["output"].reshape(SYMBOLS, GUARD + SIZE)[:, GUARD:].ravel()
assert np.vdot(ideal, sent).real > 0.9999 * np.linalg.norm(ideal) * np.linalg.norm(sent)

starts_frame, ends_symbol = vectors.markers()
assert np.flatnonzero(starts_frame).tolist() == [0]
assert np.array_equal(np.flatnonzero(ends_symbol) + 1, (GUARD + SIZE) * np.arange(1, SYMBOLS + 1))
assert sorted(vectors["frequency_interleaver"]["position"][:CELLS]) == list(range(CELLS))

Path("bin/ifft.bin").write_bytes(bytes(8))
try:
    vectors["ifft"]
except ValueError as error:
    assert "has 2 words" in str(error)
else:
    raise AssertionError("a cut file was read")
