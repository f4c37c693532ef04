"""The cells to keep: candidates in the order of their bounds, each with its best subtree.

A subtree's cells are those that the backtrace reads on its way down. It finds the same subtree among
them as among all, as it takes the first choice that fits, and no weight has changed.
"""

from typing import NamedTuple

import numpy as np

from derpp.derive.compact.bounds import Candidates
from derpp.derive.compact.cells import CELL, PATH, PREDICTION, fields_of, key_of
from derpp.derive.compact.goals import Goals
from derpp.derive.compile.binary import NONE
from derpp.derive.compile.tables import Tables
from derpp.derive.decode.backtrace import CHILD, ZERO, BacktraceTables, choose, find_rule
from derpp.derive.layer import layer_at, weight_of
from derpp.jit.arrays import Flags, Floats, Ints, Longs, Records, int64, uint64
from derpp.jit.kernels import inlined, kernel, subroutine
from derpp.jit.lanes import LANES


class Kept(NamedTuple):
    """The cells so far, in the order in which they were added, and a hash table of their keys."""

    cells: Records
    used: Longs  # [1] of the cells
    table: Longs  # 0 where it is empty; its length is a power of two
    has_subtree: Flags  # for each place in the table
    stack: Longs  # [words, 3] the symbol, start and end of each path whose subtree is to be added


def make_kept(most: int, words: int) -> Kept:
    """Room for the `most` cells of a prefix, and for those of one more subtree."""
    room = most + 5 * words + 5
    size = 2 << room.bit_length()
    table, stack = np.zeros(size, np.int64), np.empty((words + 1, 3), np.int64)
    return Kept(np.empty(room, CELL), np.zeros(1, np.int64), table, np.zeros(size, bool), stack)


@kernel
def keep_cells(
    tables: Tables,
    backtrace: BacktraceTables,
    goals: Goals,
    words: Ints,
    layers: Longs,
    found: Candidates,
    order: Longs,
    kept: Kept,
    ends: Longs,
    floors: Floats,
) -> None:
    """Keep the prefix's own tree, and then candidates, until the last of some tiers is full.

    Args:
        order: That of the candidates, from the highest bound down.
        ends: The number of cells at which each tier is full. It becomes that at which each ends.
        floors: Gets, for each tier that candidates outlast, the highest bound of those.
    """
    ring, pairs, n, tier = tables.ring, tables.binary_rules, len(words), 0
    if weight_of(tables, layer_at(ring, layers[n]), 0, 0) > ZERO:
        _keep_subtree(tables, backtrace, goals, words, layers, kept, int64(0), int64(0), n)
    for at in order:
        while kept.used[0] >= ends[tier]:
            ends[tier], floors[tier] = kept.used[0], found.bounds[at]
            tier += 1
            if tier == len(ends):
                return
        _place_of(kept, found.keys[at], found.weights[at])
        j, part, slot, lane = fields_of(found.keys[at])
        if part != PREDICTION:
            block, symbol = divmod(slot, tables.symbols)
            i = block * LANES + lane
            if part != PATH:
                j, right = j - 1, pairs.runs.child[part]
                before = layer_at(ring, layers[j])
                rule = find_rule(tables, before, symbol, right, i, found.weights[at])
                symbol = int64(pairs.left[rule])
            _keep_subtree(tables, backtrace, goals, words, layers, kept, symbol, i, j)
    ends[tier:] = kept.used[0]


@subroutine
def _keep_subtree(
    tables: Tables,
    backtrace: BacktraceTables,
    goals: Goals,
    words: Ints,
    layers: Longs,
    kept: Kept,
    symbol: int,
    i: int,
    j: int,
) -> None:
    pairs, depth = tables.binary_rules, _push(kept, int64(0), symbol, i, j)
    while depth:
        depth -= 1
        symbol, i, j = kept.stack[depth, 0], kept.stack[depth, 1], kept.stack[depth, 2]
        place = _keep_path(tables, layers, kept, symbol, i, j)
        if kept.has_subtree[place]:
            continue
        kept.has_subtree[place] = True
        chain, rule, k = choose(tables, backtrace, words, layers, symbol, i, j)
        if chain != NONE:
            _keep_path(tables, layers, kept, int64(backtrace.chains[chain, CHILD]), i, j)
        if j - i > 1:
            left, right = int64(pairs.left[rule]), int64(backtrace.children[rule, 1])
            weight = weight_of(tables, layer_at(tables.ring, layers[k]), left, i)
            slot = i // LANES * tables.symbols + pairs.parent[rule]
            key = key_of(k + 1, goals.run[right], slot, i % LANES)
            _place_of(kept, key, weight + pairs.weight[rule])
            depth = _push(kept, _push(kept, depth, left, i, k), right, k, j)


@inlined
def _push(kept: Kept, depth: int, symbol: int, i: int, j: int) -> int:
    kept.stack[depth, 0], kept.stack[depth, 1], kept.stack[depth, 2] = symbol, i, j
    return depth + 1


@inlined
def _keep_path(tables: Tables, layers: Longs, kept: Kept, symbol: int, i: int, j: int) -> int:
    key = key_of(j, PATH, i // LANES * tables.symbols + symbol, i % LANES)
    return _place_of(kept, key, weight_of(tables, layer_at(tables.ring, layers[j]), symbol, i))


@inlined
def _place_of(kept: Kept, key: int, weight: float) -> int:
    """The place of a cell in the table. It is added if it is new."""
    mask = len(kept.table) - 1
    place = int64(uint64(key) * uint64(0x9E3779B97F4A7C15) >> uint64(40)) & mask
    while kept.table[place] and kept.table[place] != key:
        place = place + 1 & mask
    if not kept.table[place]:
        kept.table[place], cell = key, kept.cells[kept.used[0]]
        cell.key, cell.weight = key, weight
        kept.used[0] += 1
    return place
