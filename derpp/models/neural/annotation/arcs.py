"""The scores of arcs and the choice of their relations, from the notes of a sentence's words."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from derpp.jit.arrays import Flags, Ints, int64
from derpp.jit.kernels import inlined, subroutine
from derpp.jit.shorts import dot
from derpp.models.neural.annotation.classify import (
    Hidden,
    Layer,
    add,
    hidden_of,
    layer_of,
    likeliest,
    logit,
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
from derpp.trees.dependencies import ROOT_RELATION, is_subject

_ARC_DIVISOR = round(FEATURE_UNIT * math.sqrt(ARC_RANK))


class Relations(NamedTuple):
    """The classifier of relations as kernels read it, with workspace."""

    distances: Features  # [DISTANCES, RELATION_WIDTH]
    layer: Layer
    root: int  # the number of that relation
    is_subject: Flags  # [relations] whether a head can have only one dependent with any of these
    hidden: Hidden

    @staticmethod
    def of(names: Sequence[str], distances: NDArray[np.int32], relation: Dense) -> "Relations":
        """Lay out the weights of a model file."""
        table, layer = np.array(distances, np.int16, order="C"), layer_of(relation)
        return Relations(
            table,
            layer,
            names.index(ROOT_RELATION),
            np.array([*map(is_subject, names)]),
            hidden_of(layer),
        )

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


@subroutine
def label_arcs(own: Relations, notes: Features, heads: Ints, found: Ints) -> None:
    """Write the number of each word's relation to its head from 0, where the root is its own head.

    Of two subjects of one head, the one that loses less by it takes its likeliest other relation.
    """
    for word in range(len(heads)):
        found[word] = _likeliest(own, notes, word, int64(heads[word]))
        for other in range(word if own.is_subject[found[word]] else 0):
            if heads[other] == heads[word] and own.is_subject[found[other]]:
                first, loss = _runner_up(own, notes, other, int64(heads[word]))
                second, own_loss = _runner_up(own, notes, word, int64(heads[word]))
                if loss < own_loss:
                    found[other] = first
                else:
                    found[word] = second


@subroutine
def _runner_up(own: Relations, notes: Features, word: int, head: int) -> tuple[int, float]:
    """A subject's likeliest relation that is no subject's, and how much less likely that is."""
    best = logit(own.layer, own.hidden, _likeliest(own, notes, word, head))
    chosen, least = 0, np.inf
    for relation in range(len(own.is_subject)):
        loss = best - logit(own.layer, own.hidden, relation)
        if loss < least and relation != own.root and not own.is_subject[relation]:
            chosen, least = relation, loss
    return chosen, least


@subroutine
def _likeliest(own: Relations, notes: Features, word: int, head: int) -> int:
    if head == word:
        return own.root
    add(own.hidden.total, notes[word, 2 * ARC_WIDTH :])
    add(own.hidden.total, notes[head, 2 * ARC_WIDTH + RELATION_WIDTH :])
    add(own.hidden.total, own.distances[_bucket(word, head)])
    return likeliest(own.layer, own.hidden, own.root)


@inlined
def _bucket(word: int, head: int) -> int:
    return BUCKETS[FARTHEST + min(max(head - word, -FARTHEST), FARTHEST)]
