"""A batch on its way through a network, in which a prefix that neighbours share is read once."""

from itertools import pairwise

import numpy as np

from derpp.jit.arrays import Indices, Ints, Longs, counting
from derpp.models.neural.network.reader import Reader


class Steps:
    """Sentences end to end, with their end marks.

    Args:
        starts: [sentences + 1] the first step of each.
        states: [sentences, state] the network's state for each, which moves on as it is read.

    Attributes:
        features: [steps, features] what the network made of the steps that it has read.
    """

    def __init__(self, reader: Reader, spellings: Ints, starts: Longs, states: Indices) -> None:
        self._reader, self._spellings, self._starts = reader, spellings, starts
        self._states = states
        self.features = np.empty((len(spellings), reader.features), np.int16)

    def read_shared(self, shared: Longs) -> Longs:
        """Read each step that several sentences have, for the first of them.

        Args:
            shared: For each sentence, how many first steps it has in common with the one before.

        Returns:
            For each sentence, how many of its steps its state is now past.
        """
        inner = np.maximum(shared, np.append(shared[1:], 0))
        for first, last in pairwise(sorted({0, *shared.tolist()})):
            members = np.flatnonzero(inner > first)
            leaders, size = members[shared[members] <= first], last - first
            states = self._read(leaders, first, np.full(len(leaders), size))
            self._states[members] = states[np.searchsorted(leaders, members, "right") - 1]
        return inner

    def read_rest(self, done: Longs) -> None:
        """Read each sentence from its step `done` to its end."""
        sizes = np.diff(self._starts) - done
        order = np.argsort(-sizes, kind="stable")[: np.count_nonzero(sizes)]
        if len(order):
            self._read(order, done[order], sizes[order])

    def _read(self, chosen: Longs, first: Longs | int, sizes: Longs) -> Indices:
        """Read some steps of each chosen sentence, and return its state after them."""
        steps = np.repeat(self._starts[chosen] + first, sizes) + counting(sizes)
        starts = np.append(0, np.cumsum(sizes))
        found = self._reader.describe(self._spellings[steps], starts, self._states[chosen])
        self.features[steps] = found.features
        return found.last
