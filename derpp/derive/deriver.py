"""Running the derivative kernel: the memory that it works in, and who owns its layers."""

import threading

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

_BUFFER = 1 << 22  # 16 MiB, which holds most sentences
_KEPT = 4  # so many buffers are used again


class _Workspace(threading.local):
    """Memory that one thread uses again for each sentence; fresh pages would cost more."""

    scratch: Scratch | None = None
    buffers: list[Indices]


class Deriver:
    """Makes the layers of one grammar in one semiring. Threads may share a deriver."""

    def __init__(self, tables: Tables, left_corners: LeftCornerClosure | None = None) -> None:
        self.tables, self.left_corners = tables, left_corners
        self._workspace = _Workspace()

    def derive(self, prefix: Derivative, words: Ints, keep: int) -> Derivative:
        """Derive `prefix` by the rest of `words`.

        New layers past the first `keep` words are only lent, until this thread's next call.
        """
        if len(prefix.layers) == len(words) or prefix.viable < len(prefix.words):
            return prefix._replace(words=words)
        layers = list(prefix.layers)
        addresses = np.empty(len(words) + 1, np.int64)
        addresses[: len(prefix.addresses)] = prefix.addresses
        scratch, turn = self._scratch(len(words)), 0
        while len(layers) < len(words) and (not layers or layers[-1][PATHS]):
            if len(layers) > max(keep, len(prefix.layers)):
                turn += 1  # the last one holds layers that are lent
            buffer = self._buffer(turn)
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
        return packing.pack(self.tables.ring, layer)

    def unpack(self, data: memoryview, words: Ints) -> Indices:
        """The last word's layer, from what `pack` gave. A ValueError if it does not fit."""
        return packing.unpack(self.tables, data, int(lane_of(words, len(words) - 1)) + 1)

    def _scratch(self, length: int) -> Scratch:
        """Room for so many words. The buffers grow with it."""
        space, blocks = self._workspace, length // LANES + 1
        if space.scratch is None or len(space.scratch.live) < blocks * self.tables.symbols:
            space.scratch = make_scratch(self.tables, 2 * blocks)
            space.buffers = [aligned(_BUFFER + room_for(self.tables, 2 * blocks * LANES))]
        return space.scratch

    def _buffer(self, turn: int) -> Indices:
        buffers = self._workspace.buffers
        if turn < len(buffers):
            return buffers[turn]
        fresh = aligned(len(buffers[0]))
        if turn < _KEPT:
            buffers.append(fresh)
        return fresh
