"""Inside-outside over a parse forest whose symbols have latent states.

A node's insides are divided by exp(`scale`), and its outsides by the probability of the whole sentence,
so that their product is a posterior.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from derpp.derive.compile.binary import NONE
from derpp.jit.arithmetic import lane_sum
from derpp.jit.arrays import Ints, Longs, counting, uint32
from derpp.jit.kernels import inlined, kernel
from derpp.jit.lanes import LANES, load, store

Weights = NDArray[np.float32]


class Blocks(NamedTuple):
    """For each rule, its weights above 0."""

    start: Longs  # [rules + 1]
    places: NDArray[np.uint16]  # [weights, 3] the states of the parent and the children
    weights: Weights


class Vectors(NamedTuple):
    """The insides and outsides of a forest's nodes, by state.

    [nodes + 1, states rounded up to whole rows]. The last stands for a child that is not there.
    """

    inside: Weights
    outside: Weights


def reordered(blocks: Blocks, rules: Longs) -> Blocks:
    """The blocks of some rules, in their order."""
    sizes = np.diff(blocks.start)[rules]
    at = blocks.start[rules].repeat(sizes) + counting(sizes)
    # Out of order within a block, so that an addition seldom waits for the one before it.
    at = at[
        np.argsort(np.arange(len(sizes)).repeat(sizes) << 16 | at * 40503 & 0xFFFF, kind="stable")
    ]
    return Blocks(np.append(0, np.cumsum(sizes)), blocks.places[at], blocks.weights[at])


def vectors(nodes: int, states: Ints) -> Vectors:
    """Blank insides and outsides for so many nodes, wide enough for any symbol's `states`."""
    inside, outside = np.zeros((2, nodes + 1, -(-int(states.max()) // LANES) * LANES), np.float32)
    inside[NONE, 0] = 1
    return Vectors(inside, outside)


@inlined
def _scale(nodes: Any, edge: Any) -> float:
    left = nodes[edge["left"]]["scale"] if edge["left"] != NONE else 0.0
    return left + (nodes[edge["right"]]["scale"] if edge["right"] != NONE else 0.0)


@kernel
def inside(blocks: Blocks, nodes: Any, edges: Any, found: Vectors, chosen_only: bool) -> None:
    """Fill in each node's insides and scale, from all its edges or from its chosen one only.

    inside(A, a) = Σ over edges, b and c of weight(a, b, c) × inside(B, b) × inside(C, c)
    """
    for number, node in enumerate(nodes):
        sums, first = found.inside[number], node["chosen"] if chosen_only else node["edges"]
        scale, at, sums[:] = -1e30, first, 0
        while at != NONE:
            scale = max(scale, _scale(nodes, edges[at]))
            at = NONE if chosen_only else edges[at]["next"]
        at = first
        while at != NONE:
            edge = edges[at]
            factor = np.float32(math.exp(_scale(nodes, edge) - scale))
            _add_inside(blocks, edge, found, number, factor)
            at = NONE if chosen_only else edge["next"]
        total = 0.0
        for state in range(0, len(sums), LANES):
            total += lane_sum(load(sums, state))
        for state in range(0, len(sums), LANES):
            store(sums, state, load(sums, state) * (1 / total if total > 1e-37 else 0.0))
        node["scale"] = scale + math.log(total) if total > 1e-37 else -1e30


@inlined
def _add_inside(blocks: Blocks, edge: Any, found: Vectors, node: int, factor: Any) -> None:
    sums, left, right = found.inside[node], found.inside[edge["left"]], found.inside[edge["right"]]
    for at in range(uint32(blocks.start[edge["rule"]]), uint32(blocks.start[edge["rule"] + 1])):
        a, b, c = blocks.places[at, 0], blocks.places[at, 1], blocks.places[at, 2]
        sums[a] += blocks.weights[at] * factor * left[b] * right[c]


@kernel
def outside(blocks: Blocks, nodes: Any, edges: Any, found: Vectors, root: int) -> None:
    """Score each edge by the log of its posterior."""
    found.outside[: len(nodes)] = 0
    found.outside[root, 0] = 1
    for number in range(len(nodes) - 1, -1, -1):
        at = nodes[number]["edges"]
        while at != NONE:
            edge = edges[at]
            factor = np.float32(math.exp(min(_scale(nodes, edge) - nodes[number]["scale"], 80.0)))
            posterior = _add_outside(blocks, edge, found, number, factor)
            edge["score"], at = math.log(posterior) if posterior > 0 else -1e4, edge["next"]


@inlined
def _add_outside(blocks: Blocks, edge: Any, found: Vectors, node: int, factor: Any) -> float:
    left, right = found.inside[edge["left"]], found.inside[edge["right"]]
    to_left, to_right = found.outside[edge["left"]], found.outside[edge["right"]]
    above, posterior = found.outside[node], np.float32(0)
    for at in range(uint32(blocks.start[edge["rule"]]), uint32(blocks.start[edge["rule"] + 1])):
        a, b, c = blocks.places[at, 0], blocks.places[at, 1], blocks.places[at, 2]
        weight = blocks.weights[at] * factor * above[a]
        to_left[b] += weight * right[c]
        to_right[c] += weight * left[b]
        posterior += weight * right[c] * left[b]
    return float(posterior)
