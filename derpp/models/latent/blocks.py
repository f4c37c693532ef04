"""Inside-outside over a forest whose symbols have latent states, for training and for parsing alike.

Each rule has a block of weights: dense while it is trained, and sparse once most of it is 0. A node's
insides are divided by exp(`scale`), and its outsides by the probability of its whole tree, so that their
product is a posterior.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from derpp.derive.compile.binary import NONE
from derpp.jit.arithmetic import lane_sum, zeros
from derpp.jit.arrays import Floats, Ints, Longs, counting, int64, uint32
from derpp.jit.kernels import inlined, kernel
from derpp.jit.lanes import LANES, load, store
from derpp.models.latent.model import states_at

Weights = NDArray[np.float32]
# [weights, 3] in sparse blocks, the states of the parent and the children
Places = NDArray[np.uint8]


class Blocks(NamedTuple):
    """The weights of every rule, by the states of its parent and its children.

    A dense block's rows go by sixteens of the right child's states, then by parent, then by left child.

    A lexical rule's is one run over its parent's states.
    """

    states: Ints  # [symbols]
    start: Longs  # [rules + 1] in `weights`
    weights: Weights


class Vectors(NamedTuple):
    """The insides and outsides of a forest's nodes, by state.

    [nodes + 1, states rounded up to whole rows]. The last stands for a child that is not there.
    """

    inside: Weights
    outside: Weights


class Layout(NamedTuple):
    """Where each block lies in a model's weights, end to end, and in the kernels' padded ones."""

    shapes: Longs  # [rules, 2] a block's rows and columns
    source: Longs  # [rules] where each starts in the model's weights
    start: Longs  # [rules + 1] and in the kernels'


def laid_out(shapes: Longs, lexical: NDArray[np.bool_], source: Longs) -> Layout:
    """The layout of dense blocks of [rules, 3] `shapes`, which start at `source` in a model's weights."""
    a, b, c = np.where(lexical[:, None], shapes[:, ::-1], shapes).T
    start = np.append(0, np.cumsum(a * b * (-(-c // LANES) * LANES)))
    return Layout(np.stack([a * b, c], axis=1), source, start)


@kernel
def move(layout: Layout, flat: Weights, padded: Weights, back: bool) -> None:
    """Copy a model's `flat` weights into the kernels' `padded` ones, or `back`."""
    for rule, (rows, columns) in enumerate(layout.shapes):
        for row in range(rows):
            for column in range(columns):
                here = layout.source[rule] + row * columns + column
                there = layout.start[rule] + (column // LANES * rows + row) * LANES + column % LANES
                if back:
                    flat[here] = padded[there]
                else:
                    padded[there] = flat[here]


def sparse(states: Ints, shapes: Longs, source: Longs, flat: Weights) -> tuple[Blocks, Places]:
    """Sparse blocks of the weights above 0, from the dense ones that start at `source` in `flat`."""
    present = np.flatnonzero(flat)
    first = np.searchsorted(present, source)
    sizes = np.searchsorted(present, source + shapes.prod(axis=1)) - first
    rule = np.repeat(np.arange(len(sizes)), sizes)
    at = present[first[rule] + counting(sizes)]
    # Out of order, so that an addition seldom waits for the one before it.
    at = at[np.argsort(rule << 16 | at * 40503 & 0xFFFF, kind="stable")]
    places = np.stack([p.astype(np.uint8) for p in states_at(at - source[rule], shapes[rule])], 1)
    return Blocks(states, np.append(0, np.cumsum(sizes)), flat[at]), places


def vectors(nodes: int, states: Ints) -> Vectors:
    """Blank insides and outsides for so many nodes, wide enough for any symbol's `states`."""
    inside, outside = np.zeros((2, nodes + 1, -(-int(states.max()) // LANES) * LANES), np.float32)
    inside[NONE, 0] = 1
    return Vectors(inside, outside)


@inlined
def _scale(nodes: Any, edge: Any) -> float:
    left = nodes[edge["left"]]["scale"] if edge["left"] != NONE else 0.0
    return left + (nodes[edge["right"]]["scale"] if edge["right"] != NONE else 0.0)


@inlined
def _states(blocks: Blocks, nodes: Any, node: int) -> int:
    return int64(blocks.states[nodes[node]["symbol"]]) if node != NONE else 1


@kernel
def inside(
    blocks: Blocks,
    nodes: Any,
    edges: Any,
    found: Vectors,
    chosen_only: bool,
    places: Places | None = None,
) -> None:
    """Fill in each node's insides and scale, from all its edges or from its chosen one only.

    `places` are given if the blocks are sparse.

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
            factor = math.exp(_scale(nodes, edge) - scale)
            if places is None:
                _add_inside(blocks, nodes, edge, found, number, factor)
            else:
                _add_sparse_inside(blocks, places, edge, found, number, np.float32(factor))
            at = NONE if chosen_only else edge["next"]
        total = 0.0
        for state in range(0, len(sums), LANES):
            total += lane_sum(load(sums, state))
        for state in range(0, len(sums), LANES):
            store(sums, state, load(sums, state) * (1 / total if total > 1e-37 else 0.0))
        node["scale"] = scale + math.log(total) if total > 1e-37 else -1e30


@inlined
def _add_inside(
    blocks: Blocks, nodes: Any, edge: Any, found: Vectors, node: int, factor: float
) -> None:
    sums, at, parents = found.inside[node], blocks.start[edge["rule"]], _states(blocks, nodes, node)
    if edge["right"] == NONE:
        for a in range(0, parents, LANES):
            store(sums, a, load(sums, a) + load(blocks.weights, at + a) * factor)
        return
    left, lefts = found.inside[edge["left"]], _states(blocks, nodes, edge["left"])
    for c in range(0, _states(blocks, nodes, edge["right"]), LANES):
        right = load(found.inside[edge["right"]], c) * factor
        for a in range(parents):
            row = zeros(sums)
            for b in range(lefts):
                row += load(blocks.weights, at + b * LANES) * left[b]
            sums[a] += lane_sum(row * right)
            at += lefts * LANES


@inlined
def _add_sparse_inside(
    blocks: Blocks, places: Places, edge: Any, found: Vectors, node: int, factor: Any
) -> None:
    sums, left, right = found.inside[node], found.inside[edge["left"]], found.inside[edge["right"]]
    for at in range(uint32(blocks.start[edge["rule"]]), uint32(blocks.start[edge["rule"] + 1])):
        a, b, c = places[at, 0], places[at, 1], places[at, 2]
        sums[a] += blocks.weights[at] * factor * left[b] * right[c]


@kernel
def outside(
    blocks: Blocks,
    nodes: Any,
    edges: Any,
    found: Vectors,
    roots: Longs,
    shares: Floats,
    counts: Weights,
    places: Places | None = None,
) -> None:
    """Score each edge by the log of its posterior, where each root has its share.

    Unless `counts` is empty, add to it what, times the weights, is each one's expected count.
    That needs dense blocks.
    """
    found.outside[: len(nodes)] = 0
    for at in range(len(roots)):
        found.outside[roots[at], 0] = shares[at]
    for number in range(len(nodes) - 1, -1, -1):
        at = nodes[number]["edges"]
        while at != NONE:
            edge = edges[at]
            factor = math.exp(min(_scale(nodes, edge) - nodes[number]["scale"], 80.0))
            if places is None:
                posterior = _add_outside(blocks, nodes, edge, found, number, factor, counts)
            else:
                posterior = _add_sparse_outside(
                    blocks, places, edge, found, number, np.float32(factor)
                )
            edge["score"], at = math.log(posterior) if posterior > 0 else -1e4, edge["next"]


@inlined
def _add_outside(
    blocks: Blocks, nodes: Any, edge: Any, found: Vectors, node: int, factor: float, counts: Weights
) -> float:
    above = found.outside[node]
    at = blocks.start[edge["rule"]]
    parents = _states(blocks, nodes, node)
    posterior = 0.0
    if edge["right"] == NONE:
        for a in range(0, parents, LANES):
            posterior += lane_sum(load(above, a) * load(blocks.weights, at + a)) * factor
            if len(counts):
                store(counts, at + a, load(counts, at + a) + load(above, a) * factor)
        return posterior
    left, lefts = found.inside[edge["left"]], _states(blocks, nodes, edge["left"])
    to_left, to_right = found.outside[edge["left"]], found.outside[edge["right"]]
    for c in range(0, _states(blocks, nodes, edge["right"]), LANES):
        right, sums = load(found.inside[edge["right"]], c) * factor, zeros(above)
        for b in range(lefts):
            row = zeros(above)
            for a in range(parents):
                row += load(blocks.weights, at + (a * lefts + b) * LANES) * above[a]
            share = lane_sum(row * right)
            sums += row * left[b]
            to_left[b] += share
            posterior += share * left[b]
        store(to_right, c, load(to_right, c) + sums * factor)
        for a in range(parents if len(counts) else 0):
            for b in range(lefts):
                place = at + (a * lefts + b) * LANES
                store(counts, place, load(counts, place) + right * (above[a] * left[b]))
        at += parents * lefts * LANES
    return posterior


@inlined
def _add_sparse_outside(
    blocks: Blocks, places: Places, edge: Any, found: Vectors, node: int, factor: Any
) -> float:
    left, right = found.inside[edge["left"]], found.inside[edge["right"]]
    to_left, to_right = found.outside[edge["left"]], found.outside[edge["right"]]
    above, posterior = found.outside[node], np.float32(0)
    for at in range(uint32(blocks.start[edge["rule"]]), uint32(blocks.start[edge["rule"] + 1])):
        a, b, c = places[at, 0], places[at, 1], places[at, 2]
        weight = blocks.weights[at] * factor * above[a]
        to_left[b] += weight * right[c]
        to_right[c] += weight * left[b]
        posterior += weight * right[c] * left[b]
    return float(posterior)
