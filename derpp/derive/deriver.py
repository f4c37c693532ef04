"""Running the derivative kernel: the memory that it works in, and who owns its layers."""

from functools import partial

import numpy as np

from derpp.derive.checking import layers_fit
from derpp.derive.compile.tables import Tables
from derpp.derive.derivative import PATHS, Derivative, Run, owned
from derpp.derive.forward import LeftCornerClosure
from derpp.derive.layer import LENGTH, WORK
from derpp.derive.scratch import Scratch, make_scratch
from derpp.derive.step import extend, room_for
from derpp.jit.arrays import Indices, Ints, aligned
from derpp.jit.lanes import LANES
from derpp.jit.workspace import Workspace

BUFFER = 1 << 22  # 16 MiB, which holds most sentences
_KEPT = 4  # so many buffers are used again
# Nanoseconds, fitted on treebank grammars: for any layer, each rule or row tried, and each byte.
_A_LAYER, _A_TRY, _A_BYTE = 3000, 1.0, 0.25


class Deriver:
    """Makes the layers of one grammar in one semiring. Threads may share a deriver."""

    def __init__(self, tables: Tables, left_corners: LeftCornerClosure | None = None) -> None:
        self.tables, self.left_corners = tables, left_corners
        self._workspace = Workspace(partial(_make_arrays, tables), spare=2)

    def derive(self, prefix: Derivative, words: Ints, keep: int) -> Derivative:
        """Derive `prefix` by the rest of `words`, which are [words, 3] encoded tokens.

        New layers past the first `keep` words lie in a buffer that this thread's next call
        overwrites, unless that call's `prefix` has them.
        """
        if len(prefix.layers) == len(words) or prefix.viable < len(prefix.words):
            return prefix._replace(words=words)
        layers = list(prefix.layers)
        addresses = np.empty(len(words) + 1, np.int64)
        addresses[: len(prefix.addresses)] = prefix.addresses
        scratch, buffers = self._arrays(len(words))
        turn, start = _after_lent(buffers, prefix)
        while len(layers) < len(words) and (not layers or layers[-1][PATHS]):
            buffer = _buffer(buffers, turn)[start:]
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
            if start or len(layers) > keep:
                turn, start = turn + 1, 0  # this buffer holds layers that are lent
        return Derivative(words, tuple(layers), addresses[: len(layers) + 1])

    def work(self, layer: Indices) -> int:
        """About the nanoseconds that a layer takes to derive."""
        return _A_LAYER + int(_A_TRY * layer.item(WORK) + _A_BYTE * layer.nbytes)

    def stored(self, layer: Indices) -> Indices:
        """A layer as a cache is to hold it, which is as it is."""
        return layer

    def check(self, run: Run, words: Ints) -> None:
        """Raise ValueError unless a run's layers fit this grammar and the last of `words`."""
        if not layers_fit(self.tables, words, run.addresses(), run.starts):
            raise ValueError("a layer does not fit its grammar")

    def _arrays(self, length: int) -> tuple[Scratch, list[Indices]]:
        """This thread's scratch and its buffers for layers, with room for so many words."""
        return self._workspace.at_least(length // LANES + 1)


def _make_arrays(tables: Tables, blocks: int) -> tuple[Scratch, list[Indices]]:
    return make_scratch(tables, blocks), [aligned(BUFFER + room_for(tables, blocks * LANES))]


def _after_lent(buffers: list[Indices], prefix: Derivative) -> tuple[int, int]:
    """The buffer that holds the last of a prefix's lent layers, and where that layer ends in it."""
    for at in range(len(prefix.layers), 0, -1):
        layer = prefix.layers[at - 1]
        for turn, buffer in enumerate(buffers):
            if layer.base is buffer.base:
                return turn, (prefix.addresses.item(at) - buffer.ctypes.data) // 4 + len(layer)
    return 0, 0


def _buffer(buffers: list[Indices], turn: int) -> Indices:
    if turn < len(buffers):
        return buffers[turn]
    fresh = aligned(len(buffers[0]))
    if turn < _KEPT:
        buffers.append(fresh)
    return fresh
