"""Under sums, the probability of each word given those before it (after Stolcke 1995).

The *context* of A at position k sums all ways for the words before k to lead to an A that starts
there. What comes after that A sums to 1, as every symbol's mass is 1. A layer's `forward` holds its
word's probability, and then the contexts where that word starts.

Each word's rules are divided by that probability, so weights stay near 1 however long the prefix.
"""

from typing import NamedTuple

import numpy as np

from derpp.arrays import Indices, uint32
from derpp.derive.layer import END, RIGHT, Layer
from derpp.derive.semiring import Semiring, Weights, plus, times
from derpp.jit import subroutine
from derpp.jit.lanes import LANES, load, store

WORD_PROBABILITY, CONTEXTS = range(2)  # where `forward` has them
OUT_OF_RANGE = np.nan  # as the word's probability: the semiring cannot hold this layer


class Descent(NamedTuple):
    """Updates that carry a context down to all its left corners; see `closure.descent`."""

    parent: Indices
    child: Indices
    weight: Weights


@subroutine
def find_contexts(
    ring: Semiring, descent: Descent, contexts: Weights, layer: Layer, k: int
) -> None:
    """context(k, C) = Σ over i and A of context(i, A) × rule(D(i..)[A] -> D(k..)[C])

    `contexts` holds those of earlier origins by slot, and one spare row.
    """
    column, spare, start = layer.forward[CONTEXTS:], len(contexts) - 1, uint32(0)
    column[:] = ring.zero
    if k == 0:
        column[0] = ring.one
    for run in range(len(layer.runs)):
        store(contexts, spare, ring.zero)
        row, end = load(contexts, spare), layer.runs[run, END]
        for rule in range(start, end):
            above = load(contexts, layer.targets[rule])
            row = plus(ring, row, times(ring, load(layer.rules, rule), above))
        store(contexts, spare, row)
        total, start = ring.zero, end
        for lane in range(LANES):
            total = plus(ring, total, contexts[spare, lane])
        column[layer.runs[run, RIGHT]] = total
    for at in range(len(descent.parent)):
        child, above = descent.child[at], column[descent.parent[at]]
        column[child] = plus(ring, column[child], times(ring, descent.weight[at], above))


@subroutine
def note_contexts(contexts: Weights, layer: Layer, k: int) -> None:
    column = layer.forward[CONTEXTS:]
    rows, lane = contexts[k // LANES * len(column) :], uint32(k % LANES)
    for symbol in range(len(column)):
        rows[symbol, lane] = column[symbol]


@subroutine
def in_range(ring: Semiring, weights: Weights) -> bool:
    """If all are, no product of the few that meet in one term can underflow or overflow."""
    outside = False
    for at in range(len(weights)):
        weight = weights[at]
        outside |= (weight != ring.zero) & ~((weight > ring.least) & (weight < ring.most))
    return not outside
