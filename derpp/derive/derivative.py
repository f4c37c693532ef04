"""A grammar after some words, as the layers that they added."""

from typing import NamedTuple

import numpy as np

from derpp.jit.arrays import Indices, Ints, Longs, aligned

# Every layer starts with a header of this length, which says at PATHS how many paths it has.
HEADER, PATHS = 16, 0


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
        addresses = np.append(self.addresses, [layer.ctypes.data for layer in layers])
        return Derivative(words, (*self.layers, *layers), addresses)


def owned(layer: Indices) -> Indices:
    """A copy of a layer that outlives the buffer it was made in."""
    copy = aligned(len(layer))
    copy[:] = layer
    return copy


_NO_LAYER = owned(np.zeros(HEADER, np.uint32))

START = Derivative(np.zeros((0, 3), np.int32), (), np.array([_NO_LAYER.ctypes.data], np.int64))
