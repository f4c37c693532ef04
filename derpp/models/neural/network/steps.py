"""A batch on its way through a network, in which a prefix that neighbours share is read once."""

from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from derpp.jit.arrays import Indices, Ints, Longs, counting
from derpp.models.neural.network.reader import Reader, Reading


class Steps:
    """Sentences end to end, with their end marks.

    Args:
        starts: [sentences + 1] the first step of each.
        states: [sentences, state] the network's state for each, which moves on as it is read.
        delay: How many of a sentence's first steps describe no word.

    Attributes:
        features: [steps, features] the network's outputs, for the steps that it has read.
    """

    def __init__(
        self, reader: Reader, spellings: Ints, starts: Longs, states: Indices, delay: int
    ) -> None:
        self._reader, self._spellings, self._starts = (
            reader,
            np.ascontiguousarray(spellings),
            starts,
        )
        self._states, self._delay = states, delay
        self.features = np.empty((len(spellings), reader.features), np.int16)

    def read_shared(self, shared: Longs) -> Longs:
        """Read the prefixes that neighbouring sentences share, each only once.

        Args:
            shared: For each sentence, how many first steps it has in common with the one before.

        Returns:
            For each sentence, how many of its steps its state is now past.
        """
        inner = np.maximum(shared, np.append(shared[1:], 0))
        for first, last in pairwise(sorted({0, *shared.tolist()})):
            members = np.flatnonzero(inner > first)
            leaders, size = members[shared[members] <= first], last - first
            reading = self._reading(leaders, first, np.full(len(leaders), size))
            states = self._reader.describe(reading, self.features).last
            self._states[members] = states[np.searchsorted(leaders, members, "right") - 1]
        return inner

    def read_rest(self, done: Longs, *, notes: bool = False) -> NDArray[np.int16] | None:
        """Read each sentence from its step `done` to its end. `notes` are of whole sentences only."""
        sizes = np.diff(self._starts) - done
        if not len(order := np.argsort(-sizes, kind="stable")[: np.count_nonzero(sizes)]):
            return None
        reading = self._reading(order, done[order], sizes[order])
        return self._reader.describe(reading, self.features, notes=notes).notes

    def _reading(self, chosen: Longs, first: Longs | int, sizes: Longs) -> Reading:
        """Some steps of each chosen sentence."""
        spans = np.column_stack([starts := self._starts[chosen] + first, starts + sizes])
        times = counting(sizes) + np.repeat(starts - self._starts[chosen], sizes)
        wanted = (np.repeat(self._starts[chosen], sizes) + times)[times >= self._delay]
        return Reading(self._spellings, spans, wanted, self._states[chosen])
