"""Inside-outside over the latent states of fixed trees, one tree at a time.

A node's insides are scaled to sum to 1, and its outsides so that their product is a posterior. States
that can hardly yield a node's words are set to 0, and only rows whose children are not 0 are read.
"""

import math
from typing import NamedTuple

import numpy as np

from derpp.derive.compile.binary import NONE
from derpp.jit.arithmetic import lane_sum, zeros
from derpp.jit.arrays import Floats, Indices, Ints, Longs, indices, int64, uint32, uint64
from derpp.jit.kernels import inlined, kernel, subroutine
from derpp.jit.lanes import LANES, load, store
from derpp.models.latent.counts import Layout, Weights
from derpp.models.latent.treebank import Derivations

_UNLIKELY = 1e-4  # a state is dropped below this probability, given the words under its node
_UNCOUNTED = 1e-6  # a row is passed over below this posterior


class Index(NamedTuple):
    """A `Layout` as the kernels read it."""

    first: Longs  # [rules] the parent's first state, among all states
    shapes: Longs  # [rules, 3]
    runs: Longs  # [rules] the rule's place in `rows`
    rows: Indices  # for each rule and state of its left child, the first row
    right: Indices  # [rows] the state of the right child
    starts: Longs  # [rows]

    @classmethod
    def of(cls, layout: Layout) -> "Index":
        """The index of a layout."""
        runs = np.append(0, np.cumsum(layout.shapes[:, 1]))
        rows = np.searchsorted(runs[layout.rule] + layout.left, np.arange(runs[-1] + 1))
        first = layout.first[layout.table.lhs]
        return cls(first, layout.shapes, runs, indices(rows), indices(layout.right), layout.starts)


class Room(NamedTuple):
    """What one thread works in, and what it finds."""

    inside: Weights  # [nodes + 1, width]; the last stands for a child that is not there
    outside: Weights
    scale: Floats  # [nodes] what the node's insides were divided by
    live: Indices  # [rows of one rule + 1, 3] a row's start within its rule, and its children's states
    products: Weights  # for each of `live`, the product of its children's insides
    counts: Weights  # times the weights, these are the expected counts
    losses: Floats  # [states] at each first twin, the log likelihood that a merge would lose

    @classmethod
    def of(cls, layout: Layout, trees: Derivations) -> "Room":
        """Room for the largest of some trees."""
        nodes, rows = np.diff(trees.start).max(), np.bincount(layout.rule).max() + 1
        width = max(family.width for family in layout.families)
        inside, outside = np.zeros((2, nodes + 1, width), np.float32)
        inside[NONE, 0] = 1
        live, products = np.zeros((rows, 3), np.uint32), np.zeros(rows, np.float32)
        losses = np.zeros(layout.first[-1])
        return cls(inside, outside, np.zeros(nodes), live, products, layout.zeros(), losses)


@kernel
def expect(
    index: Index,
    weights: Weights,
    frequencies: Weights,
    trees: Derivations,
    chosen: Longs,
    room: Room,
    twins: bool,
) -> float:
    """Add to the room's counts, and with `twins` to its losses. Returns the trees' log likelihood.

    `frequencies` are the counts of all states. A tree that has no weight is passed over.
    """
    likelihood = 0.0
    for tree in chosen:
        low, high = trees.start[tree], trees.start[tree + 1]
        rules, children = trees.rule[low:high], trees.children[low:high]
        logprob = _inside(index, weights, frequencies, rules, children, room, _UNLIKELY)
        if logprob == -math.inf:
            logprob = _inside(index, weights, frequencies, rules, children, room, 0.0)
        if logprob > -math.inf:
            likelihood += logprob * trees.share[tree]
            _outside(index, weights, rules, children, room, trees.share[tree])
            if twins:
                _add_losses(index, frequencies, rules, room, trees.share[tree])
    return likelihood


@inlined
def _find_live(index: Index, rule: int, left: Weights, right: Weights, room: Room) -> int:
    """List the rule's rows whose children both have an inside above 0, and return their number."""
    rows, count = index.rows[index.runs[rule] :], uint64(0)
    for b in range(uint32(index.shapes[rule, 1])):
        if left[b] > 0:
            for row in range(rows[b], rows[b + uint32(1)]):  # too random to branch on
                c = index.right[row]
                room.live[count, 0], room.live[count, 1], room.live[count, 2] = row - rows[0], b, c
                room.products[count] = product = left[b] * right[c]
                count += uint64(product > 1e-30)
    return count


@subroutine
def _inside(
    index: Index,
    weights: Weights,
    frequencies: Weights,
    rules: Ints,
    children: Ints,
    room: Room,
    unlikely: float,
) -> float:
    """inside(a) = Σ over b and c of weight(a, b, c) × inside(b) × inside(c)"""
    logprob = 0.0
    for node, rule in enumerate(rules):
        sums, states = room.inside[node], index.shapes[rule, 0]
        left, right = room.inside[children[node, 0]], room.inside[children[node, 1]]
        count, width = _find_live(index, rule, left, right, room), -(-states // LANES) * LANES
        start, total = index.starts[index.rows[index.runs[rule]]], 0.0
        for a in range(0, width, LANES):
            row = zeros(sums)
            for at in range(count):
                row += load(weights, start + room.live[at, 0] * width + a) * room.products[at]
            store(sums, a, row)
            total += lane_sum(row)
        if total < 1e-30:
            return -math.inf
        prior, least = frequencies[index.first[rule] :], np.float32(0)
        for a in range(0, width, LANES):
            store(sums, a, load(sums, a) * (1 / total))
            least += lane_sum(load(sums, a) * load(prior, a)) * np.float32(unlikely)
        for state in range(uint32(states)):
            sums[state] = sums[state] if sums[state] * prior[state] >= least else np.float32(0)
        room.scale[node] = total
        logprob += math.log(total)
    return logprob


@subroutine
def _outside(
    index: Index, weights: Weights, rules: Ints, children: Ints, room: Room, share: float
) -> None:
    """outside(b) = Σ over a and c of outside(a) × weight(a, b, c) × inside(c), and likewise for c"""
    room.outside[: len(rules)] = 0
    room.outside[len(rules) - 1, 0] = 1
    for node in range(len(rules) - 1, -1, -1):
        rule, above, inside = rules[node], room.outside[node], room.inside[node]
        left, right = room.inside[children[node, 0]], room.inside[children[node, 1]]
        to_left, to_right = room.outside[children[node, 0]], room.outside[children[node, 1]]
        states, scale = index.shapes[rule, 0], np.float32(1 / room.scale[node])
        count, width = _find_live(index, rule, left, right, room), -(-states // LANES) * LANES
        start = index.starts[index.rows[index.runs[rule]]]
        for state in range(uint32(states)):
            above[state] = above[state] if inside[state] > 0 else np.float32(0)
        for at in range(count):
            place, row = start + room.live[at, 0] * width, zeros(above)
            for a in range(0, width, LANES):
                row += load(weights, place + a) * load(above, a)
            through, product = lane_sum(row) * scale, room.products[at]
            if through * product > _UNCOUNTED:
                b, c = room.live[at, 1], room.live[at, 2]
                to_left[b] += through * right[c]
                to_right[c] += through * left[b]
                for a in range(0, width, LANES):
                    more = load(above, a) * (product * scale * share)
                    store(room.counts, place + a, load(room.counts, place + a) + more)
    room.outside[NONE] = 0


@subroutine
def _add_losses(index: Index, frequencies: Weights, rules: Ints, room: Room, share: float) -> None:
    """What merging each two twins would lose, at one node at a time (Petrov et al. 2006)."""
    for node, rule in enumerate(rules):
        inside, outside, first = room.inside[node], room.outside[node], int64(index.first[rule])
        for a in range(0, index.shapes[rule, 0] - 1, 2):
            posterior = inside[a] * outside[a] + inside[a + 1] * outside[a + 1]
            if posterior > 0:
                one, other = frequencies[first + a], frequencies[first + a + 1]
                mixed = (one * inside[a] + other * inside[a + 1]) / (one + other + 1e-30)
                change = mixed * (outside[a] + outside[a + 1]) - posterior
                room.losses[first + a] -= share * math.log1p(max(change, 1e-6 - 1))
