"""A grammar after some words, as the layers that they added."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from derpp.jit.arrays import Indices, Ints, Longs, aligned

# Every layer starts with a header of this length, which says at PATHS how many paths it has.
HEADER, PATHS = 16, 0


class Run(NamedTuple):
    """The layers of some words in a row, end to end."""

    numbers: Indices
    starts: Longs  # [layers + 1]

    @classmethod
    def of(cls, layer: Indices) -> "Run":
        """The run of one layer."""
        return cls(layer, np.array([0, len(layer)]))

    @property
    def length(self) -> int:
        """The number of layers."""
        return len(self.starts) - 1

    def layers(self) -> list[Indices]:
        """Each layer, as a view."""
        return [self.numbers[start:end] for start, end in pairwise(self.starts.tolist())]

    def addresses(self) -> Longs:
        """Where each layer lies in memory."""
        return self.numbers.ctypes.data + 4 * self.starts[:-1]


class Derivative(NamedTuple):
    """A grammar after some words: a layer for each, up to the word that left the grammar empty."""

    words: Ints  # [words, 3] each as the lexicon saw it
    layers: tuple[Indices, ...]
    addresses: Longs  # [layers + 1], with that of a layer for no word first

    @property
    def viable(self) -> int:
        """How many of the words can begin a sentence."""
        return len(self.layers) - (len(self.layers) > 0 and not self.layers[-1][PATHS])

    def first(self, count: int) -> "Derivative":
        """The derivative by the first `count` words only. It shares their layers."""
        return Derivative(self.words[:count], self.layers[:count], self.addresses[: count + 1])

    def continued(self, words: Ints, layers: list[Indices]) -> "Derivative":
        """This derivative with more layers that are known already. `words` are all, old and new."""
        if not layers:
            return self
        addresses = np.array(self.addresses.tolist() + [layer.ctypes.data for layer in layers])
        return Derivative(words, (*self.layers, *layers), addresses)

    def with_run(self, words: Ints, run: Run) -> "Derivative":
        """As `continued`, for layers that lie end to end."""
        addresses = np.concatenate([self.addresses, run.addresses()])
        return Derivative(words, (*self.layers, *run.layers()), addresses)


def owned(layer: Indices) -> Indices:
    """A copy of a layer that outlives the buffer it was made in."""
    copy = aligned(len(layer))
    copy[:] = layer
    return copy


def detached(layer: Indices) -> Indices:
    """A layer that nothing will overwrite: a copy if it lies in a reused buffer, and else itself."""
    whole = layer.base
    is_part = isinstance(whole, np.ndarray) and whole.nbytes > layer.nbytes + 64
    return owned(layer) if is_part and layer.flags.writeable else layer


_NO_LAYER = owned(np.zeros(HEADER, np.uint32))

START = Derivative(np.zeros((0, 3), np.int32), (), np.array([_NO_LAYER.ctypes.data], np.int64))
