"""Exciter's model for Python benches: a whole modulator, or any block of one.

It calls libexciter_model, which capi/include/exciter_model.h describes.
"""

import ctypes
import os
import weakref
from ctypes import POINTER, c_char_p, c_int, c_ulonglong, c_void_p
from dataclasses import dataclass
from typing import Any, Self

__all__ = ["Model", "ModelError", "Port"]

# The result of each function that takes a model, and its other arguments.
_FUNCTIONS: dict[str, tuple[Any, list[Any]]] = {
    "close": (None, []),
    "inputs": (c_int, []),
    "packet_bytes": (c_int, []),
    "wanted": (c_int, [c_int]),
    "push": (c_int, [c_int, c_int]),
    "sample": (c_int, [POINTER(c_int), POINTER(c_int)]),
    "seed": (c_int, [c_ulonglong]),
    "ports": (c_int, []),
    "port_name": (c_char_p, [c_int]),
    "port_format": (c_char_p, [c_int]),
    "port_bits": (c_int, [c_int]),
    "word": (c_int, [c_int, POINTER(c_ulonglong)]),
    "push_word": (c_int, [c_int, c_ulonglong]),
    "wanted_words": (c_int, [c_int]),
}


class ModelError(Exception):
    """The library refused a profile or a call."""


@dataclass(frozen=True)
class Port:
    """An AXI4-Stream port, whose signals are NAME_tdata, NAME_tvalid and NAME_tready."""

    index: int
    name: str
    bits: int
    format: str


def _load(path: str | os.PathLike[str]) -> ctypes.CDLL:
    library = ctypes.CDLL(os.fspath(path))
    library.exciter_open.restype = c_void_p
    library.exciter_open.argtypes = [c_char_p]
    library.exciter_error.restype = c_char_p
    for name, (result, arguments) in _FUNCTIONS.items():
        function = getattr(library, f"exciter_{name}")
        function.restype = result
        function.argtypes = [c_void_p, *arguments]
    return library


def _unsigned(value: int) -> int:
    """ctypes would drop the bits that do not fit."""
    if not 0 <= value < 1 << 64:
        raise ModelError(f"{value} is not an unsigned number of up to 64 bits")
    return value


class Model:
    """A modulator just out of reset, or the block that the profile names.

    `profile` is the text of a TOML file. With a `seed`, the model takes test packets in place of
    pushed ones. `library` defaults to $EXCITER_LIBRARY, and then to the system's search path.
    """

    def __init__(
        self,
        profile: str,
        *,
        seed: int | None = None,
        library: str | os.PathLike[str] | None = None,
    ) -> None:
        self._library = _load(library or os.environ.get("EXCITER_LIBRARY", "libexciter_model.so"))
        self._model: int | None = self._library.exciter_open(profile.encode())
        if self._model is None:
            raise self._error()
        self._close = weakref.finalize(self, self._library.exciter_close, self._model)
        if seed is not None:
            self._call("seed", _unsigned(seed))
        ports = [self._port(index) for index in range(self._call("ports"))]
        self.inlets: list[Port] = ports[:-1]
        self.output: Port = ports[-1]
        self.inputs: int = self._call("inputs")
        self.packet_bytes: int = self._call("packet_bytes")

    def _error(self) -> ModelError:
        return ModelError(self._library.exciter_error().decode())

    def _call(self, name: str, *arguments: object) -> int:
        if self._model is None:
            raise ModelError("the model is closed")
        result: int = getattr(self._library, f"exciter_{name}")(self._model, *arguments)
        if result < 0:
            raise self._error()
        return result

    def _port(self, index: int) -> Port:
        name = self._library.exciter_port_name(self._model, index).decode()
        layout = self._library.exciter_port_format(self._model, index).decode()
        return Port(index, name, self._call("port_bits", index), layout)

    def close(self) -> None:
        """Frees the model at once."""
        self._model = None
        self._close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def wanted(self, stream: int = 0) -> int:
        """The bytes of packets that an input lacks before the model can go on."""
        return self._call("wanted", stream)

    def push(self, data: bytes, stream: int = 0) -> None:
        """Queues bytes of packets at an input."""
        for byte in data:
            self._call("push", stream, byte)

    def sample(self) -> tuple[int, int]:
        """The next I and Q of a whole modulator."""
        i, q = c_int(), c_int()
        self._call("sample", i, q)
        return i.value, q.value

    def word(self, port: Port) -> int | None:
        """An inlet's next stimulus, or the output's next word; None until more is pushed."""
        word = c_ulonglong()
        return word.value if self._call("word", port.index, word) else None

    def push_word(self, port: Port, word: int) -> None:
        """Queues a word of the bench's own at an inlet. The output then gives the answers."""
        self._call("push_word", port.index, _unsigned(word))

    def wanted_words(self, port: Port) -> int:
        """The words that an inlet lacks before the next batch of answers."""
        return self._call("wanted_words", port.index)
