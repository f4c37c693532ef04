"""Under sums, the probability of each word given those before it (after Stolcke 1995).

The *forward probability* of A at position k sums all ways for the words before k to lead to an A
that starts there. What comes after that A sums to 1, as every symbol's partition function is 1. A
layer's `forward` holds its word's probability, and then the forward probabilities where it starts.
"""

from typing import NamedTuple

import numpy as np

from derpp.derive.layer import END, RIGHT, Layer
from derpp.derive.semiring import Semiring, Weights, plus, times
from derpp.jit.arrays import Indices, uint32
from derpp.jit.kernels import subroutine
from derpp.jit.lanes import LANES, load, store

WORD_PROBABILITY, FORWARDS = range(2)  # places in a layer's `forward`
OUT_OF_RANGE = np.nan  # as the word's probability: the semiring cannot hold this layer


class LeftCornerClosure(NamedTuple):
    """Updates that carry a forward probability down to all its left corners; see
    `left_corner_closure`.
    """

    parent: Indices
    child: Indices
    weight: Weights


@subroutine
def find_forwards(
    ring: Semiring, left_corners: LeftCornerClosure, forwards: Weights, layer: Layer, k: int
) -> None:
    """Fill in a layer's forward probabilities at `k`, where its word starts.

    forward(k, C) = Σ over i and A of forward(i, A) × rule(D(i..)[A] -> D(k..)[C])

    `forwards` holds those of earlier origins by slot, and one spare row.
    """
    column, spare, start = layer.forward[FORWARDS:], len(forwards) - 1, uint32(0)
    column[:] = ring.zero
    if k == 0:
        column[0] = ring.one
    for run in range(len(layer.runs)):
        store(forwards, spare, ring.zero)
        row, end = load(forwards, spare), layer.runs[run, END]
        for rule in range(start, end):
            above = load(forwards, layer.targets[rule])
            row = plus(ring, row, times(ring, load(layer.rules, rule), above))
        store(forwards, spare, row)
        total, start = ring.zero, end
        for lane in range(LANES):
            total = plus(ring, total, forwards[spare, lane])
        column[layer.runs[run, RIGHT]] = total
    for at in range(len(left_corners.parent)):
        child, above = left_corners.child[at], column[left_corners.parent[at]]
        column[child] = plus(ring, column[child], times(ring, left_corners.weight[at], above))


@subroutine
def note_forwards(forwards: Weights, layer: Layer, k: int) -> None:
    """Copy a layer's forward probabilities into the lane of origin `k` in `forwards`."""
    column = layer.forward[FORWARDS:]
    rows, lane = forwards[k // LANES * len(column) :], uint32(k % LANES)
    for symbol in range(len(column)):
        rows[symbol, lane] = column[symbol]


@subroutine
def in_range(ring: Semiring, weights: Weights) -> bool:
    """Whether all weights are 0 or within the semiring's bounds.

    If they are, no product of the few that meet in one term can underflow or overflow.
    """
    outside = False
    for at in range(len(weights)):
        weight = weights[at]
        outside |= (weight != ring.zero) & ~((weight > ring.least) & (weight < ring.most))
    return not outside
