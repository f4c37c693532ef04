"""The scores of arcs and the choice of their relations, from the notes of a sentence's words."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from derpp.jit.kernels import inlined
from derpp.jit.shorts import dot
from derpp.models.neural.annotation.classify import (
    Hidden,
    Layer,
    add,
    hidden_of,
    layer_of,
    likeliest,
)
from derpp.models.neural.annotation.notes import (
    ARC_RANK,
    ARC_WIDTH,
    BUCKETS,
    FARTHEST,
    RELATION_WIDTH,
)
from derpp.models.neural.chart.weighing import Features
from derpp.models.neural.weights import FEATURE_UNIT, Dense
from derpp.trees.dependencies import ROOT_RELATION

_ARC_DIVISOR = round(FEATURE_UNIT * math.sqrt(ARC_RANK))


class Relations(NamedTuple):
    """The classifier of relations as kernels read it, with workspace."""

    distances: Features  # [DISTANCES, RELATION_WIDTH]
    layer: Layer
    root: int  # the number of that relation
    hidden: Hidden

    @staticmethod
    def of(names: Sequence[str], distances: NDArray[np.int32], relation: Dense) -> "Relations":
        """Lay out the weights of a model file."""
        table, layer = np.array(distances, np.int16, order="C"), layer_of(relation)
        return Relations(table, layer, names.index(ROOT_RELATION), hidden_of(layer))

    def with_own_workspace(self) -> "Relations":
        """The same classifier, for one more thread."""
        return self._replace(hidden=hidden_of(self.layer))


@inlined
def score_arcs(notes: Features, words: int, scores: NDArray[Any]) -> None:
    """Write at [d, h] the score of the arc from h to d, and at [d, d] that of d as the root."""
    for word in range(words):
        dependent = notes[word]
        for head in range(words):
            upper, at = notes[head, ARC_WIDTH:], ARC_RANK + _bucket(word, head)
            product = dot(dependent, upper, ARC_RANK)
            scores[word, head] = product // _ARC_DIVISOR + dependent[at] + upper[at]


@inlined
def best_relation(own: Relations, notes: Features, word: int, head: int) -> int:
    """The number of the likeliest relation of a word to a head; the root is its own head."""
    if head == word:
        return own.root
    add(own.hidden.total, notes[word, 2 * ARC_WIDTH :])
    add(own.hidden.total, notes[head, 2 * ARC_WIDTH + RELATION_WIDTH :])
    add(own.hidden.total, own.distances[_bucket(word, head)])
    return likeliest(own.layer, own.hidden, own.root)


@inlined
def _bucket(word: int, head: int) -> int:
    return BUCKETS[FARTHEST + min(max(head - word, -FARTHEST), FARTHEST)]
