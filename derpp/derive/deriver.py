"""Running the derivative kernel: the memory that it works in, and who owns its layers."""

from functools import partial

import numpy as np

from derpp.derive import packing
from derpp.derive.compile.tables import Tables
from derpp.derive.derivative import PATHS, Derivative, owned
from derpp.derive.forward import LeftCornerClosure
from derpp.derive.layer import LENGTH, lane_of
from derpp.derive.scratch import Scratch, make_scratch
from derpp.derive.step import extend, room_for
from derpp.jit.arrays import Indices, Ints, aligned
from derpp.jit.lanes import LANES
from derpp.jit.workspace import Workspace

_BUFFER = 1 << 22  # 16 MiB, which holds most sentences
_KEPT = 4  # so many buffers are used again


class Deriver:
    """Makes the layers of one grammar in one semiring. Threads may share a deriver."""

    def __init__(self, tables: Tables, left_corners: LeftCornerClosure | None = None) -> None:
        self.tables, self.left_corners = tables, left_corners
        self._workspace = Workspace(partial(_make_arrays, tables), spare=2)

    def derive(self, prefix: Derivative, words: Ints, keep: int) -> Derivative:
        """Derive `prefix` by the rest of `words`, which are [words, 3] encoded tokens.

        New layers past the first `keep` words lie in a buffer that this thread's next call
        overwrites.
        """
        if len(prefix.layers) == len(words) or prefix.viable < len(prefix.words):
            return prefix._replace(words=words)
        layers = list(prefix.layers)
        addresses = np.empty(len(words) + 1, np.int64)
        addresses[: len(prefix.addresses)] = prefix.addresses
        (scratch, buffers), turn = self._arrays(len(words)), 0
        while len(layers) < len(words) and (not layers or layers[-1][PATHS]):
            if len(layers) > max(keep, len(prefix.layers)):
                turn += 1  # the last buffer holds layers that are lent
            buffer = _buffer(buffers, turn)
            last = extend(
                self.tables, self.left_corners, scratch, words, addresses, len(layers), buffer
            )
            used = 0
            for j in range(len(layers) + 1, last + 1):
                layer = buffer[used : (used := used + buffer.item(used + LENGTH))]
                if j <= keep:
                    layer = owned(layer)
                    addresses[j] = layer.ctypes.data
                layers.append(layer)
        return Derivative(words, tuple(layers), addresses[: len(layers) + 1])

    def pack(self, layer: Indices) -> bytes:
        """A layer as bytes for the cache."""
        return packing.pack(self.tables.ring, layer)

    def unpack(self, data: memoryview, words: Ints) -> Indices:
        """The layer of the last of `words`, from the bytes that `pack` gave.

        Raises:
            ValueError: The bytes do not fit this grammar.
        """
        return packing.unpack(self.tables, data, int(lane_of(words, len(words) - 1)) + 1)

    def _arrays(self, length: int) -> tuple[Scratch, list[Indices]]:
        """This thread's scratch and its buffers for layers, with room for so many words."""
        return self._workspace.at_least(length // LANES + 1)


def _make_arrays(tables: Tables, blocks: int) -> tuple[Scratch, list[Indices]]:
    return make_scratch(tables, blocks), [aligned(_BUFFER + room_for(tables, blocks * LANES))]


def _buffer(buffers: list[Indices], turn: int) -> Indices:
    if turn < len(buffers):
        return buffers[turn]
    fresh = aligned(len(buffers[0]))
    if turn < _KEPT:
        buffers.append(fresh)
    return fresh
