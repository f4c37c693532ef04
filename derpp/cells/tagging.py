"""The boundary taggers: first-order conditional random fields, scored by a small network."""

import math
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

import derpp.jit.arithmetic  # noqa: F401 (it defines + and * on rows)
from derpp.grammar.taggers import Taggers, Weights
from derpp.grammar.unknown import spelling, word_classes
from derpp.jit.arrays import Floats, Ints
from derpp.jit.kernels import kernel, subroutine
from derpp.jit.lanes import LANES, load, store

UNKNOWN, NO_WORD = range(2)  # features
MARGIN = 4  # how far the network looks each way


def features_of(token: str) -> tuple[str, ...]:
    """Model files name these, so a change here needs a new model format."""
    word = spelling(token)
    lower = word.lower()
    return f"word {lower}", f"end {lower[-3:]}", f"last {lower[-2:]}", word_classes(word, False)[-2]


class Activations(NamedTuple):
    words: Weights  # each word's window of embeddings
    near: Weights
    windows: Weights
    far: Weights
    scores: Weights  # [words - 2 MARGIN, 2]


def _by_blas(rows: Weights, matrix: Weights) -> Weights:
    return rows @ matrix[:-1] + matrix[-1]


def _by_kernel(rows: Weights, matrix: Weights) -> Weights:
    """For one sentence. BLAS would wake threads that go on spinning while it is parsed."""
    out = np.empty((len(rows), matrix.shape[1]), np.float32)
    _multiply(rows, matrix, out)
    return out


@kernel
def _multiply(rows: Weights, matrix: Weights, out: Weights) -> None:
    """Four rows at a time share each load of the matrix; past the end, the last row is repeated."""
    whole, last = matrix.shape[1] // LANES * LANES, len(rows) - 1
    for a in range(0, len(rows), 4):
        b, c, d = min(a + 1, last), min(a + 2, last), min(a + 3, last)
        for column in range(0, whole, LANES):
            w = x = y = z = load(matrix[-1], column)
            for at in range(rows.shape[1]):
                weights = load(matrix[at], column)
                w, x = weights * rows[a, at] + w, weights * rows[b, at] + x
                y, z = weights * rows[c, at] + y, weights * rows[d, at] + z
            for row, sums in (a, w), (b, x), (c, y), (d, z):
                store(out[row], column, sums)
    for row in range(len(rows)):
        for column in range(whole, matrix.shape[1]):
            out[row, column] = matrix[-1, column]
            for at in range(rows.shape[1]):
                out[row, column] += rows[row, at] * matrix[at, column]


def activations(
    taggers: Taggers, vectors: Weights, affine: Callable[[Weights, Weights], Weights] = _by_blas
) -> Activations:
    """`vectors` are the summed embeddings of some words, with a margin at each end."""
    count = len(vectors) - 4
    words = np.hstack([vectors[at : at + count] for at in range(5)])
    near = np.maximum(affine(words, taggers.near), 0)
    windows = np.hstack([near[:-4], near[2:-2], near[4:]])
    far = np.maximum(affine(windows, taggers.far), 0)
    return Activations(words, near, windows, far, affine(far, taggers.scores))


@kernel
def forward_backward(scores: Weights, couplings: Floats, messages: Floats) -> None:
    """What the words before, and those after, add to each word's log odds of being closed."""
    n = len(scores)
    for side in range(2):
        messages[0, 0, side] = messages[1, n - 1, side] = 0.0
        for at in range(1, n):
            before = scores[at - 1, side] + messages[0, at - 1, side]
            after = scores[n - at, side] + messages[1, n - at, side]
            messages[0, at, side] = _passed_on(before, couplings[side])
            messages[1, n - at - 1, side] = _passed_on(after, couplings[side])


@subroutine
def _passed_on(odds: float, coupling: float) -> float:
    closed = 1 / (1 + math.exp(-odds))
    return math.log(1 - closed + closed * math.exp(coupling))


class Tagger:
    def __init__(self, taggers: Taggers) -> None:
        self.taggers = taggers
        self._numbers = {feature: number for number, feature in enumerate(taggers.features)}
        self._margin = [taggers.embeddings[[NO_WORD] * 4].sum(axis=0)] * MARGIN
        self._vector = lru_cache(maxsize=1 << 16)(self._embedded)

    def numbers(self, token: str) -> Ints:
        return np.array([self._numbers.get(f, UNKNOWN) for f in features_of(token)], np.int32)

    def odds(self, tokens: Sequence[str]) -> Floats:
        """[words, 2]: the log odds that each starts no phrase of two words or more, and ends none."""
        vectors = np.array([*self._margin, *map(self._vector, tokens), *self._margin])
        scores = activations(self.taggers, vectors, _by_kernel).scores
        messages = np.empty((2, len(tokens), 2))
        forward_backward(scores, self.taggers.couplings, messages)
        odds = scores + messages[0] + messages[1]
        odds[0, 0] = odds[-1, 1] = -np.inf
        return odds

    def _embedded(self, token: str) -> Weights:
        return self.taggers.embeddings[self.numbers(token)].sum(axis=0)
