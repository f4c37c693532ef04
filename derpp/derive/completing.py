"""The second half of a layer: the nullable paths that end after its word.

In the recurrences, Σ and × are the semiring's.
"""

import numpy as np
from numpy.typing import NDArray

from derpp.derive.compile.tables import Tables
from derpp.derive.derivative import PATHS
from derpp.derive.layer import END, LIVE, LONG_RUNS, RIGHT, RUNS, SLOT, Layer, lanes_below, layer_at
from derpp.derive.scratch import Scratch, copy_pairs
from derpp.derive.semiring import Semiring, plus, times
from derpp.jit.arrays import Indices, int64, uint32, uint64
from derpp.jit.kernels import inlined, subroutine
from derpp.jit.lanes import LANES, column, lanes_without, load, lowest_lane, select, store


@subroutine
def follow_chains(
    tables: Tables, scratch: Scratch, base: int, lane: int, first: int, last: int
) -> None:
    """Add the unary chains of the batches from `first` to `last`, over one span.

    path(D(k..j)[A]) = Σ over B of chain(A, B) × path(D(k..j)[B])
    """
    ring, chains = tables.ring, tables.chains
    paths, touched = column(scratch.paths, base, lane), scratch.touched[base:]
    batches = range(uint32(first), uint32(last))
    for batch in batches:
        store(scratch.above, batch, ring.zero)
        total = load(scratch.above, batch)
        for row in range(chains.offsets[batch], chains.offsets[batch + 1]):
            below = paths[chains.child[row], 0]
            total = plus(ring, total, times(ring, load(chains.rows, row), below))
        store(scratch.above, batch, total)
    for batch in batches:
        if lanes_without(load(scratch.above, batch), ring.zero):
            for at in range(LANES):
                parent = chains.parent[batch, at]
                paths[parent, 0] = plus(ring, paths[parent, 0], scratch.above[batch, at])
                touched[parent] = True


@inlined
def complete(
    ring: Semiring, scratch: Scratch, opened: Layer, base: int, lane: int, long: bool
) -> int:
    """Finish the rules that layer `opened` began, and return how many rows that took.

    path(D(i..j)[A]) = Σ over k and C of rule(D(i..)[A] -> D(k..)[C]) × path(D(k..j)[C])
    """
    start, work, rights = uint32(0), 0, column(scratch.paths, base, lane)
    for run in range(opened.header[LONG_RUNS] if long else opened.header[RUNS]):
        right, end = rights[opened.runs[run, RIGHT], 0], opened.runs[run, END]
        if right != ring.zero:
            work += end - start
            for rule in range(start, end):
                target, path = opened.targets[rule], times(ring, load(opened.rules, rule), right)
                store(scratch.paths, target, plus(ring, load(scratch.paths, target), path))
                scratch.touched[target] = True
        start = end
    return work


@subroutine
def drop_phrases(tables: Tables, scratch: Scratch, base: int, lane: int) -> None:
    """Remove the paths of labelled symbols from one origin, as no phrase may end at this word."""
    for symbol in range(tables.symbols):
        if tables.label[symbol] >= 0:
            scratch.paths[base + symbol, lane] = tables.ring.zero


@subroutine
def collect(
    tables: Tables, scratch: Scratch, address: int, k: int, ends: bool, out: Indices
) -> None:
    """Move the paths of predicted symbols into the layer, and leave the scratch blank."""
    ring, groups = tables.ring, len(tables.corners.below_offsets) - 1
    out[PATHS] = (k // LANES + 1) * tables.symbols  # at most, until they are counted
    layer, count = layer_at(ring, address), uint64(0)
    for block in range(k // LANES + 1):
        # Where no phrase may end, a labelled symbol can cover only the last word.
        shown = lanes_below(k + 1, block) - lanes_below(k, block)
        base, predicted = uint32(block * tables.symbols), layer.predicted[block * groups :]
        touched = scratch.touched[base:]
        for start in range(0, tables.symbols, 64):
            found = _as_bits(touched, start, tables.symbols - start)
            while found:
                symbol, found = uint64(start + lowest_lane(found)), found & (found - 1)
                slot, mask = base + symbol, predicted[tables.corners.group[symbol]]
                if not ends and tables.label[symbol] >= 0:
                    mask &= shown
                row = select(mask, load(scratch.paths, slot), ring.zero)
                store(scratch.paths, slot, ring.zero)
                store(layer.paths, count, row)
                live = lanes_without(row, ring.zero)
                scratch.pairs[count, SLOT], scratch.pairs[count, LIVE] = slot, live
                count += uint64(live != 0)
        touched[: tables.symbols] = 0

    out[PATHS] = count
    copy_pairs(scratch, layer_at(ring, address).slots)


@inlined
def _as_bits(flags: NDArray[np.uint8], start: int, count: int) -> int:
    """Up to 64 flags, of which all 64 must be there."""
    bits = 0
    for at in range(0, 64, LANES):
        bits |= int64(lanes_without(load(flags, start + at), 0)) << at
    return bits if count >= 64 else bits & ((1 << count) - 1)
