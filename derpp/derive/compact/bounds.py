"""For each derived rule of a prefix, a bound on the score of any tree that uses it.

In a bound, every word after the prefix is free, and each symbol that is still to come counts as its
best tree. For a symbol A that starts at `i` and covers the word after the prefix:

    inner(i, A)   the best score of A itself
    outer(i, A)   the best score of the way down to it from the root

The bound of a derived rule D(i..)[A] -> D(k..)[C] is outer(i, A) + its weight + inner(k, C). Both
scores are kept for goals only, and reach other symbols through the nearest goal above.
"""

from typing import Any, NamedTuple

import numpy as np

from derpp.derive.compact.cells import PATH, PREDICTION, key_of
from derpp.derive.compact.goals import Goals, Links
from derpp.derive.compile.tables import Tables
from derpp.derive.decode.backtrace import ZERO
from derpp.derive.layer import END, LONG_RUNS, RIGHT, SLOT, Layer, layer_at
from derpp.derive.semiring import BEST, Weights, blank_rows, plus, times
from derpp.jit.arrays import Longs, float32, int64, uint32
from derpp.jit.kernels import inlined, kernel, subroutine
from derpp.jit.lanes import LANES, lanes_without, load, lowest_lane, store


class Candidates(NamedTuple):
    """Cells with their bounds, and the workspace in which they are found."""

    keys: Longs
    weights: Weights
    bounds: Weights
    used: Longs  # [1] of those three; more than their length if room ran out
    rows: Weights  # [blocks * goals + 1, LANES] inner scores, and then outer ones; and a spare row
    inner: Weights  # [words, goals]
    outer: Weights  # [goals] at one origin, as derived rules give them


def make_candidates(goals: Goals, most: int, words: int) -> Candidates:
    """Room for the `most` candidates of a prefix of so many words."""
    count = len(goals.up.offsets) - 1
    weights, bounds = np.empty((2, most), np.float32)
    rows = blank_rows(BEST, (words // LANES + 1) * count + 1)
    scores = np.empty((words + 1, count), np.float32)
    keys = np.empty(most, np.int64)
    return Candidates(keys, weights, bounds, np.zeros(1, np.int64), rows, scores[1:], scores[0])


@kernel
def find_inners(tables: Tables, goals: Goals, layers: Longs, found: Candidates) -> float:
    """Fill in `found.inner` for the layers of a prefix, and return the best bound of all."""
    ring, up, n, count = tables.ring, goals.up, len(layers) - 1, len(found.outer)
    found.rows[:], last = ring.zero, layer_at(ring, layers[n])
    for row in range(len(last.slots)):
        _carry_up(tables, goals.waiting, found, last.slots[row, SLOT], load(last.paths, row))
    for k in range(n - 1, -1, -1):
        inner, own = found.inner[k], found.rows[k // LANES * count :]
        inner[:] = ring.zero
        for goal in range(count):
            score = own[goal, k % LANES]
            for link in range(up.offsets[goal], up.offsets[goal + int64(score > ZERO)]):
                inner[up.other[link]] = max(inner[up.other[link]], score + up.weight[link])
        layer, start = layer_at(ring, layers[k + 1]), uint32(0)
        for run in range(layer.header[LONG_RUNS]):
            right, end = inner[goals.number[layer.runs[run, RIGHT]]], layer.runs[run, END]
            for rule in range(start, end if right > ZERO else start):
                scores = times(ring, load(layer.rules, rule), right)
                _carry_up(tables, goals.nearest, found, layer.targets[rule], scores)
            start = end
    return found.inner[0, 0]


@kernel
def find_candidates(
    tables: Tables, goals: Goals, layers: Longs, floor: float, found: Candidates
) -> None:
    """After `find_inners`, list the cells whose bounds are above a floor.

    Those are derived rules; the paths of the last layer, which stand for the rules that the next word
    opens; and the predictions of the symbols that can cover that word.
    """
    ring, down, n, count = tables.ring, goals.down, len(layers) - 1, len(found.outer)
    found.rows[:], found.used[0] = ring.zero, 0
    for k in range(n):
        (block, lane), found.outer[:] = divmod(k, LANES), ring.zero
        found.outer[0] = ring.zero if k else 0
        _list_rules(tables, goals, layer_at(ring, layers[k + 1]), k, floor, found)
        own = found.rows[block * count :]
        for goal in range(count):
            score = found.outer[goal]
            for link in range(down.offsets[goal], down.offsets[goal + int64(score > ZERO)]):
                lower = down.other[link]
                own[lower, lane] = max(own[lower, lane], score + down.weight[link])
        for goal in range(count):
            bound, groups = own[goal, lane] + found.inner[k, goal], goals.groups
            for link in range(groups.offsets[goal], groups.offsets[goal + int64(bound > floor)]):
                slot = block * (len(tables.corners.below_offsets) - 1) + groups.other[link]
                _add(found, key_of(n, PREDICTION, slot, lane), 0.0, bound)
    last = layer_at(ring, layers[n])
    for row in range(len(last.slots)):
        slot = last.slots[row, SLOT]
        lanes = _lanes_above(tables, goals.waiting, found, slot, load(last.paths, row), floor)
        while lanes:
            lane, lanes = lowest_lane(lanes), lanes & (lanes - 1)
            _add(found, key_of(n, PATH, slot, lane), last.paths[row, lane], found.rows[-1, lane])


@subroutine
def _list_rules(
    tables: Tables, goals: Goals, layer: Layer, k: int, floor: float, found: Candidates
) -> None:
    """List the rules that the word at `k` opened, and give their right children outer scores."""
    start = uint32(0)
    for run in range(layer.header[LONG_RUNS]):
        right, end = layer.runs[run, RIGHT], layer.runs[run, END]
        goal, part = goals.number[right], goals.run[right]
        inner = found.inner[k, goal]
        for rule in range(start, end if inner > ZERO else start):
            target, weights = layer.targets[rule], load(layer.rules, rule)
            lanes = _lanes_above(tables, goals.nearest, found, target, weights, floor - inner)
            while lanes:
                lane, lanes = lowest_lane(lanes), lanes & (lanes - 1)
                outer = found.rows[-1, lane]
                _add(
                    found, key_of(k + 1, part, target, lane), layer.rules[rule, lane], outer + inner
                )
                found.outer[goal] = max(found.outer[goal], outer)
        start = end


@inlined
def _carry_up(tables: Tables, links: Links, found: Candidates, slot: int, scores: Any) -> None:
    """Carry a slot's row of inner scores up to the goals that its symbol is linked to."""
    ring, (block, symbol) = tables.ring, divmod(slot, uint32(tables.symbols))
    for link in range(links.offsets[symbol], links.offsets[symbol + 1]):
        row, more = block * len(found.outer) + links.other[link], links.weight[link]
        store(found.rows, row, plus(ring, load(found.rows, row), times(ring, scores, more)))


@inlined
def _lanes_above(
    tables: Tables, links: Links, found: Candidates, slot: int, weights: Any, floor: float
) -> int:
    """Put a slot's weights plus their outer scores in the spare row, and mask those above a floor."""
    ring, (block, symbol) = tables.ring, divmod(slot, uint32(tables.symbols))
    best, least = times(ring, weights, ring.zero), float32(floor)
    for link in range(links.offsets[symbol], links.offsets[symbol + 1]):
        outer = load(found.rows, block * len(found.outer) + links.other[link])
        best = plus(ring, best, times(ring, times(ring, outer, links.weight[link]), weights))
    store(found.rows, len(found.rows) - 1, best)
    return int64(lanes_without(plus(ring, best, least), least))


@inlined
def _add(found: Candidates, key: int, weight: float, bound: float) -> None:
    at = found.used[0]
    if at < len(found.keys):
        found.keys[at], found.weights[at], found.bounds[at] = key, weight, bound
    found.used[0] = at + 1
