"""Hints (Romero et al. 2015): what a teacher's network made of each word, for a student to predict.

A tree says about a bit of each word, and a hint far more, so a student learns more from a sentence.
"""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from derpp.jit.arrays import Indices, Ints, Longs
from derpp.models.neural.network.reader import Described, Reader

HINTS = 128  # numbers for each word
_UNIT = 12  # what a hint of 1 is stored as, in a signed byte


class HintingReader:
    """A teacher's `Reader` that also keeps the hints of the sentences that it reads.

    A word's hints are the principal components of its description, with a mean variance of 1.

    Args:
        sample: Sentences to find those components on.
    """

    def __init__(self, reader: Reader, sample: Sequence[Sequence[str]]) -> None:
        self._reader, self.initial, self.features = reader, reader.initial, reader.features
        starts = np.cumsum([0, *map(len, sample)])
        spellings = self._spellings([token for sentence in sample for token in sentence])
        features = reader.describe(spellings, starts).features.astype(np.float64)
        self._mean = features.mean(0).astype(np.float32)
        variances, axes = np.linalg.eigh(np.cov(features.T, bias=True))
        # Whitened only half way, so that the first components count most but not alone.
        spreads = variances[-HINTS:].clip(1.0) ** 0.5
        scales = _UNIT / (spreads * spreads.mean()) ** 0.5
        self._axes = (axes[:, -HINTS:] * scales).astype(np.float32)
        self._kept: dict[bytes, bytes] = {}

    def spelling(self, token: str) -> int:
        return self._reader.spelling(token)

    def describe(
        self, spellings: Ints, starts: Longs, state: Indices | None = None, trace: bool = False
    ) -> Described:
        described = self._reader.describe(spellings, starts, state, trace)
        # A matrix product would wake the threads of BLAS, which then compete with the jobs.
        hints = np.einsum("wf,fh->wh", described.features - self._mean, self._axes)
        stored = hints.round().clip(-127, 127).astype(np.int8)
        for start, end in pairwise(starts.tolist()):
            self._kept[spellings[start:end].tobytes()] = stored[start:end].tobytes()
        return described

    def take(self, sentence: Sequence[str]) -> bytes:
        """The stored hints of a sentence that was read, which are then forgotten."""
        return self._kept.pop(self._spellings(sentence).tobytes(), b"")

    def _spellings(self, tokens: Sequence[str]) -> Ints:
        return np.array([*map(self.spelling, tokens)], np.int32)


def aligned(stored: bytes, read: Sequence[str], rewritten: Sequence[str]) -> NDArray[np.float32]:
    """The hints of a sentence as [word, hint], up to the first word that was since rewritten.

    >>> aligned(bytes(3 * HINTS), ["A", "-", "b"], ["a", "-b"]).shape
    (1, 128)
    """
    same = [old.lower() == new.lower() for old, new in zip(read, rewritten, strict=False)]
    rows = np.frombuffer(stored, np.int8).reshape(-1, HINTS)[: [*same, False].index(False)]
    return np.divide(rows, _UNIT, dtype=np.float32)
