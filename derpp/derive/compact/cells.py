"""Layers as lists of cells, each of which is one lane of one row.

A cell's key has, from its highest bits down: its layer; its part, which is the number of a run of
derived rules, PREDICTION or PATH; and its place, which is its slot times LANES plus its lane. In the order
of their keys, cells lie as they do in layers. Caches depend on this layout.
"""

import numpy as np

from derpp.derive.compile.tables import Tables
from derpp.derive.derivative import HEADER, PATHS
from derpp.derive.layer import (
    END,
    LENGTH,
    LIVE,
    LONG_RUNS,
    PREDICTED,
    RIGHT,
    RULES,
    RUNS,
    SLOT,
    layer_at,
    length_of,
)
from derpp.jit.arrays import Indices, Longs, Records, int64
from derpp.jit.kernels import inlined, subroutine
from derpp.jit.lanes import LANES, store

CELL = np.dtype([("key", "<i8"), ("weight", "<f4")])

_PLACE_BITS, _PART_BITS = 28, 24
PREDICTION, PATH = (1 << _PART_BITS) - 2, (1 << _PART_BITS) - 1
MOST_LAYERS, MOST_SLOTS = (1 << 63 - _PART_BITS - _PLACE_BITS) - 1, (1 << _PLACE_BITS) // LANES


@inlined
def key_of(layer: int, part: int, slot: int, lane: int) -> int:
    """The key of a cell. The slot of a PREDICTION counts groups in place of symbols."""
    return (int64(layer) << _PART_BITS | int64(part)) << _PLACE_BITS | int64(slot) * LANES + lane


@inlined
def fields_of(key: int) -> tuple[int, int, int, int]:
    """The inverse of `key_of`."""
    place, part = key & (1 << _PLACE_BITS) - 1, key >> _PLACE_BITS & (1 << _PART_BITS) - 1
    return key >> _PLACE_BITS + _PART_BITS, part, place >> 4, place & LANES - 1


def room_for_cells(tables: Tables, cells: int, words: int) -> int:
    """The most that the layers of some cells can take of a buffer."""
    predicted = (words // LANES + 1) * len(tables.corners.below_offsets)
    return (LANES + 3) * cells + (HEADER + 2 * LANES) * words + predicted


@subroutine
def lay_out(tables: Tables, cells: Records, layers: Longs, buffer: Indices) -> int:
    """Make layers of some cells in `buffer`, and note their addresses in `layers`, from 1 on.

    Only the last layer has predictions. Returns how much of the buffer is used; or -1 if a cell is out
    of range or out of order.
    """
    used = first = 0
    for j in range(1, len(layers)):
        out, last = buffer[used:], first
        while last < len(cells) and fields_of(cells[last].key)[0] == j:
            last += 1
        out[:HEADER] = 0
        if j == len(layers) - 1:
            out[PREDICTED] = ((j - 1) // LANES + 1) * (len(tables.corners.below_offsets) - 1)
        if not _count(tables, cells[first:last], j, out):
            return -1
        out[LENGTH], layers[j] = length_of(tables.ring, out), out.ctypes.data
        _fill(tables, cells[first:last], layers[j])
        used, first = used + out[LENGTH], last
    return used if first == len(cells) else -1


@inlined
def _count(tables: Tables, cells: Records, j: int, header: Indices) -> bool:
    """Count the rows and runs of layer `j` in its header, and tell whether all its cells fit it."""
    runs, before, fits = tables.binary_rules.runs, int64(0), True
    slots = ((j - 1) // LANES + 1) * tables.symbols
    for at in range(len(cells)):
        key = cells[at].key
        _, part, slot, _ = fields_of(key)
        fits &= key > before and slot < (header[PREDICTED] if part == PREDICTION else slots)
        is_new_row = key >> 4 != before >> 4
        if part == PATH:
            header[PATHS] += is_new_row
        elif part != PREDICTION:
            is_new_run = key >> _PLACE_BITS != before >> _PLACE_BITS
            fits &= part < len(runs.child)
            header[RULES] += is_new_row
            header[RUNS] += is_new_run
            header[LONG_RUNS] += is_new_run and part < runs.long
        before = key
    return fits


@inlined
def _fill(tables: Tables, cells: Records, address: int) -> None:
    layer, zero, before = layer_at(tables.ring, address), tables.ring.zero, int64(0)
    layer.predicted[:] = 0
    rule = run = path = -1
    for at in range(len(cells)):
        key = cells[at].key
        _, part, slot, lane = fields_of(key)
        is_new_row = key >> 4 != before >> 4
        if part == PREDICTION:
            layer.predicted[slot] |= 1 << lane
        elif part == PATH:
            if is_new_row:
                path += 1
                store(layer.paths, path, zero)
                layer.slots[path, SLOT], layer.slots[path, LIVE] = slot, 0
            layer.paths[path, lane] = cells[at].weight
            layer.slots[path, LIVE] |= 1 << lane
        else:
            if is_new_row:
                rule += 1
                run += key >> _PLACE_BITS != before >> _PLACE_BITS
                store(layer.rules, rule, zero)
                layer.targets[rule] = slot
                layer.runs[run, RIGHT] = tables.binary_rules.runs.child[part]
                layer.runs[run, END] = rule + 1
            layer.rules[rule, lane] = cells[at].weight
        before = key
