"""The first half of a layer: the derived rules that its word opens, and what they predict.

In the recurrences, Σ and × are the semiring's.
"""

import numpy as np

from derpp.derive.compile.tables import Tables
from derpp.derive.derivative import HEADER
from derpp.derive.layer import (
    END,
    LIVE,
    LONG_RUNS,
    RIGHT,
    RULES,
    RUNS,
    SLOT,
    WORK,
    Layer,
    lanes_below,
    layer_at,
)
from derpp.derive.scratch import Scratch, copy_pairs
from derpp.derive.semiring import Weights, plus, times
from derpp.jit.arrays import Indices, int64, uint32, uint64
from derpp.jit.kernels import inlined, subroutine
from derpp.jit.lanes import ALL_LANES, LANES, load, select, store, view

ANY_WORD = np.uint64((1 << 64) - 1)  # as a word's `first` bits: it can start every symbol


@subroutine
def open_rules(
    tables: Tables, scratch: Scratch, before: Layer, first: np.uint64, k: int, out: Indices
) -> None:
    """Write to the layer `out` the derived rules that the word at origin `k` opens.

    rule(D(i..)[A] -> D(k..)[C]) = Σ over A -> B C of path(D(i..k)[B]) × rule(A -> B C)

    Only an A that is predicted at `i`, and a C that can start with the word, are tried. Without
    any bit in `first`, C must cover the word alone.
    """
    ring, pairs, groups = tables.ring, tables.binary_rules, len(tables.corners.below_offsets) - 1
    # The last word may have borrowed the lane of `k`, which no rule may take for its origin.
    newest, settled = k // LANES * tables.symbols, lanes_below(k, k // LANES)
    for row in range(len(before.slots)):
        slot = before.slots[row, SLOT]
        origins = before.slots[row, LIVE] & (ALL_LANES if slot < newest else settled)
        scratch.live[slot], scratch.row[slot] = origins != 0, row << LANES | origins

    rules = view(out.ctypes.data + 4 * HEADER, (len(out), LANES), ring.zero)
    count = runs = work = 0
    for run, right in enumerate(pairs.runs.child):
        if not _may_start(tables, scratch, run, newest + right, k % LANES, first):
            continue
        start, low, high = count, pairs.runs.offsets[right], pairs.runs.offsets[right + 1]
        for block in range((k + LANES - 1) // LANES):
            base, found = uint32(block * tables.symbols), uint64(0)
            live = scratch.live[base:]
            for rule in range(low, high):  # `live` is too random to branch on
                scratch.stack[found] = rule
                found += live[pairs.left[rule]]
            predicted = before.predicted[block * groups :]
            count = _open_found(tables, scratch, before, found, base, predicted, rules, count)
            work += high - low
        if count > start:
            scratch.pairs[runs, RIGHT], scratch.pairs[runs, END] = right, count
            runs += 1
            out[LONG_RUNS] += run < pairs.runs.long

    out[RULES], out[RUNS], out[WORK] = count, runs, work
    layer = layer_at(ring, int64(out.ctypes.data))
    for at in range(count):
        layer.targets[at] = scratch.targets[at]
    copy_pairs(scratch, layer.runs)
    for row in range(len(before.slots)):
        scratch.live[before.slots[row, SLOT]] = 0


@inlined
def _may_start(
    tables: Tables, scratch: Scratch, run: int, slot: int, lane: int, first: np.uint64
) -> bool:
    """Tags may share a bit of `first`, so where the word itself can tell, it does."""
    runs = tables.binary_rules.runs
    if first == ANY_WORD or (first and not runs.bare[run]):
        return bool(tables.corners.first[runs.child[run]] & first)
    return bool(scratch.touched[slot]) and scratch.paths[slot, lane] != tables.ring.zero


@inlined
def _open_found(
    tables: Tables,
    scratch: Scratch,
    before: Layer,
    found: int,
    base: int,
    predicted: Indices,
    rules: Weights,
    count: int,
) -> int:
    """Add a row to `rules` for each parent of the rules on the stack. Returns their new count."""
    ring, pairs, rows, stack = tables.ring, tables.binary_rules, scratch.row[base:], scratch.stack
    last, parent = uint64(count - 1), int64(-1)
    store(rules, count, ring.zero)
    for at in range(found):
        rule = stack[at]
        left = rows[pairs.left[rule]]
        if left & predicted[pairs.group[rule]]:
            last += uint64(pairs.parent[rule] != parent)
            parent = int64(pairs.parent[rule])
            path = select(left, load(before.paths, left >> LANES), ring.zero)
            store(rules, last, plus(ring, load(rules, last), times(ring, path, pairs.weight[rule])))
            store(rules, last + uint64(1), ring.zero)
            scratch.targets[last] = base + parent
    return int64(last + uint64(1))


@subroutine
def predict(tables: Tables, scratch: Scratch, before: Layer, layer: Layer, k: int) -> None:
    """Mark as predicted at `k` each C of a derived rule, and its left corners."""
    corners, stack = tables.corners, scratch.stack
    for at in range(len(layer.predicted)):
        layer.predicted[at] = before.predicted[at] if at < len(before.predicted) else 0
    predicted, bit = (
        layer.predicted[k // LANES * (len(corners.below_offsets) - 1) :],
        1 << k % LANES,
    )
    for at in range(len(predicted)):
        predicted[at] &= bit - 1

    for run in range(len(layer.runs) if k else 1):
        stack[0], depth = corners.group[layer.runs[run, RIGHT] if k else 0], 1
        if predicted[stack[0]] & bit:
            continue
        predicted[stack[0]] |= bit
        while depth:
            depth -= 1
            upper = stack[depth]
            for at in range(corners.below_offsets[upper], corners.below_offsets[upper + 1]):
                lower = corners.below[at]
                if not predicted[lower] & bit:
                    predicted[lower] |= bit
                    stack[depth] = lower
                    depth += 1
