"""The boundary taggers: first-order conditional random fields, scored by a small network."""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from derpp.arrays import Floats, Ints
from derpp.grammar.taggers import Taggers, Weights
from derpp.grammar.unknown import spelling, word_classes
from derpp.jit import kernel, subroutine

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


def activations(taggers: Taggers, vectors: Weights) -> Activations:
    """`vectors` are the summed embeddings of some words, with a margin at each end."""
    count = len(vectors) - 4
    words = np.hstack([vectors[at : at + count] for at in range(5)])
    near = np.maximum(words @ taggers.near[:-1] + taggers.near[-1], 0)
    windows = np.hstack([near[:-4], near[2:-2], near[4:]])
    far = np.maximum(windows @ taggers.far[:-1] + taggers.far[-1], 0)
    return Activations(words, near, windows, far, far @ taggers.scores[:-1] + taggers.scores[-1])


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
        scores, messages = activations(self.taggers, vectors).scores, np.empty((2, len(tokens), 2))
        forward_backward(scores, self.taggers.couplings, messages)
        odds = scores + messages[0] + messages[1]
        odds[0, 0] = odds[-1, 1] = -np.inf
        return odds

    def _embedded(self, token: str) -> Weights:
        return self.taggers.embeddings[self.numbers(token)].sum(axis=0)
