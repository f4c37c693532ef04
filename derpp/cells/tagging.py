"""The boundary taggers: first-order conditional random fields, scored by a small network."""

import math
from collections.abc import Callable, Sequence
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np

from derpp.grammar.taggers import Taggers, Weights
from derpp.grammar.unknown import spelling, word_classes
from derpp.jit.arrays import Floats, Ints
from derpp.jit.kernels import kernel, subroutine
from derpp.jit.lanes import LANES
from derpp.jit.linear import Linear, apply, dense

UNKNOWN, NO_WORD = range(2)  # the features of anything unseen, and of the margin
MARGIN = 4  # how far the network looks each way


def features_of(token: str) -> tuple[str, ...]:
    """The names of a token's four features. Model files hold them, so a change needs a new format."""
    word = spelling(token)
    lower = word.lower()
    return f"word {lower}", f"end {lower[-3:]}", f"last {lower[-2:]}", word_classes(word, False)[-2]


class Activations(NamedTuple):
    """The input and output of each layer of the network, with a row for each word."""

    words: Weights  # each word's window of embeddings
    near: Weights
    windows: Weights
    far: Weights
    scores: Weights  # [words - 2 MARGIN, 2]


Affine = Callable[[Weights], Weights]  # one layer of the network, from a row for each word


def blas_layers(taggers: Taggers) -> list[Affine]:
    """The network's three layers, for batches. They follow changes to the taggers' weights."""
    return [partial(_by_blas, matrix) for matrix in (taggers.near, taggers.far, taggers.scores)]


def compiled_layers(taggers: Taggers) -> list[Affine]:
    """The network's three layers, for one sentence.

    BLAS would wake threads that go on spinning while the sentence is parsed.
    """
    layers: list[Affine] = []
    for matrix in taggers.near, taggers.far, taggers.scores:
        inputs, outputs = matrix.shape
        bias_first = dense(np.roll(matrix, 1, axis=0).T, range(outputs), range(inputs))
        layers.append(partial(_by_kernel, bias_first, outputs))
    return layers


def _by_blas(matrix: Weights, rows: Weights) -> Weights:
    return rows @ matrix[:-1] + matrix[-1]


def _by_kernel(matrix: Linear, outputs: int, rows: Weights) -> Weights:
    words = -(-len(rows) // LANES) * LANES
    source = np.zeros((len(matrix.columns), words), np.float32)
    source[0], source[1:, : len(rows)] = 1, rows.T
    into = np.empty((outputs, words), np.float32)
    _multiply(matrix, source.ravel(), into.ravel(), words)
    return into[:, : len(rows)].T


@kernel
def _multiply(matrix: Linear, source: Weights, into: Weights, words: int) -> None:
    for first in range(0, words, LANES):
        apply(matrix, source[first:], words, into[first:], words)


def activations(layers: Sequence[Affine], vectors: Weights) -> Activations:
    """Run the network on the summed embeddings of some words, which have a margin at each end."""
    to_near, to_far, to_scores = layers
    count = len(vectors) - 4
    words = np.hstack([vectors[at : at + count] for at in range(5)])
    near = np.maximum(to_near(words), 0)
    windows = np.hstack([near[:-4], near[2:-2], near[4:]])
    far = np.maximum(to_far(windows), 0)
    return Activations(words, near, windows, far, np.ascontiguousarray(to_scores(far)))


@kernel
def forward_backward(scores: Weights, couplings: Floats, messages: Floats) -> None:
    """Write to `messages` what the words before, and those after, add to each word's log odds.

    Args:
        scores: [words, 2] each word's own log odds of starting no phrase, and of ending none.
        couplings: [2] what two closed neighbours add.
        messages: [2, words, 2]
    """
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
    """Runs trained boundary taggers on sentences. Threads may share it."""

    def __init__(self, taggers: Taggers) -> None:
        self.taggers, self._layers = taggers, compiled_layers(taggers)
        self._numbers = {feature: number for number, feature in enumerate(taggers.features)}
        self._margin = [taggers.embeddings[[NO_WORD] * 4].sum(axis=0)] * MARGIN
        self._vector = lru_cache(maxsize=1 << 16)(self._embedded)

    def numbers(self, token: str) -> Ints:
        """The rows of the embeddings for a token's features."""
        return np.array([self._numbers.get(f, UNKNOWN) for f in features_of(token)], np.int32)

    def odds(self, tokens: Sequence[str]) -> Floats:
        """[words, 2]: the log odds that each starts no phrase of two words or more, and ends none."""
        vectors = np.array([*self._margin, *map(self._vector, tokens), *self._margin])
        scores = activations(self._layers, vectors).scores
        messages = np.empty((2, len(tokens), 2))
        forward_backward(scores, self.taggers.couplings, messages)
        odds = scores + messages[0] + messages[1]
        odds[0, 0] = odds[-1, 1] = -np.inf
        return odds

    def _embedded(self, token: str) -> Weights:
        return self.taggers.embeddings[self.numbers(token)].sum(axis=0)
