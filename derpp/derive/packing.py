"""A layer as bytes, without the empty lanes at the two ends of each row.

In order: the header, `forward`, `targets`, `runs`, `predicted` and `slots` as they lie in memory; two
bytes for each row of `rules` and `paths`, its first lane and its number of lanes; and those lanes,
between two rows of padding that let a whole row be loaded at any of them.
"""

import numpy as np
from numba.cpython.unsafe.numbers import leading_zeros, trailing_zeros
from numpy.typing import NDArray

from derpp.derive.compile.tables import Tables
from derpp.derive.derivative import HEADER, PATHS
from derpp.derive.layer import (
    END,
    FORWARD,
    LENGTH,
    LONG_RUNS,
    PREDICTED,
    RIGHT,
    RULES,
    RUNS,
    SLOT,
    Layer,
    layer_at,
    length_of,
    parts_of,
)
from derpp.derive.semiring import Semiring, Weights
from derpp.jit.arrays import Indices, aligned, int64
from derpp.jit.kernels import kernel, subroutine
from derpp.jit.lanes import LANES, lanes_without, load, select, store

Spans = NDArray[np.uint8]  # [rows, 2]


def pack(ring: Semiring, layer: Indices) -> bytes:
    """A layer as bytes, in the order that this module describes."""
    parts = parts_of(ring, layer)
    rows = len(parts.rules) + len(parts.paths)
    spans, lanes = np.empty((rows, 2), np.uint8), np.empty((rows + 2) * LANES, ring.zero.dtype)
    used = LANES + _squeeze(ring, parts.rules, spans, lanes[LANES:])
    used += _squeeze(ring, parts.paths, spans[len(parts.rules) :], lanes[used:])
    lanes[:LANES] = lanes[used : used + LANES] = 0
    plain = parts.header, parts.forward, parts.targets, parts.runs, parts.predicted, parts.slots
    return b"".join(part.tobytes() for part in (*plain, spans, lanes[: used + LANES]))


@kernel
def _squeeze(ring: Semiring, rows: Weights, spans: Spans, lanes: Weights) -> int:
    used = 0
    for row in range(len(rows)):
        live = np.uint32(lanes_without(load(rows, row), ring.zero))
        first = int64(trailing_zeros(live)) if live else 0
        count = 32 - int64(leading_zeros(live)) - first
        spans[row, 0], spans[row, 1] = first, count
        for lane in range(count):
            lanes[used + lane] = rows[row, first + lane]
        used += count
    return used


def unpack(tables: Tables, data: memoryview, origins: int) -> Indices:
    """The layer that `pack` wrote as `data`, which must have so many `origins`.

    Raises:
        ValueError: A size or an index is out of range. Kernels check no bounds, so all are checked
            here.
    """
    header = np.frombuffer(data, np.uint32, HEADER)
    counts = header.tolist()
    front = (
        counts[FORWARD] * tables.ring.size // 4
        + counts[RULES]
        + 2 * counts[RUNS]
        + counts[PREDICTED]
    )
    rows = counts[RULES] + counts[PATHS]
    numbers = np.frombuffer(data, np.uint32, HEADER + front + 2 * counts[PATHS])
    spans = np.frombuffer(data, np.uint8, 2 * rows, numbers.nbytes).reshape(rows, 2)
    lanes = np.frombuffer(data, tables.ring.zero.dtype, -1, numbers.nbytes + spans.nbytes)
    if counts[LENGTH] != length_of(tables.ring, header):
        raise ValueError("a layer has the wrong length")
    layer = aligned(counts[LENGTH])
    if not _restore(tables, numbers, front, spans, lanes, origins, layer):
        raise ValueError("a layer does not fit its grammar")
    return layer


@kernel
def _restore(
    tables: Tables,
    numbers: Indices,
    front: int,
    spans: Spans,
    lanes: Weights,
    origins: int,
    out: Indices,
) -> bool:
    for at in range(HEADER):
        out[at] = numbers[at]
    layer = layer_at(tables.ring, int64(out.ctypes.data))
    _copy(
        numbers[HEADER : HEADER + front], out[HEADER + layer.rules.size * tables.ring.size // 4 :]
    )
    _copy(numbers[HEADER + front :], out[(layer.slots.ctypes.data - out.ctypes.data) // 4 :])
    used = _spread(tables.ring, spans, lanes, LANES, layer.rules)
    used = _spread(tables.ring, spans[len(layer.rules) :], lanes, used, layer.paths)
    return used + LANES == len(lanes) and _fits(tables, layer, (origins + LANES - 1) // LANES)


@subroutine
def _copy(source: Indices, into: Indices) -> None:
    for at in range(len(source)):
        into[at] = source[at]


@subroutine
def _spread(ring: Semiring, spans: Spans, lanes: Weights, used: int, rows: Weights) -> int:
    """Returns how many lanes are now used; all of them if the spans ask for too many."""
    for row in range(len(rows)):
        first, count = int64(spans[row, 0]), int64(spans[row, 1])
        if first + count > LANES or used + LANES > len(lanes):
            return len(lanes)
        mask = ((1 << count) - 1) << first
        store(rows, row, select(mask, load(lanes, used - first), ring.zero))
        used += count
    return used


@subroutine
def _fits(tables: Tables, layer: Layer, blocks: int) -> bool:
    slots, groups = blocks * tables.symbols, len(tables.corners.below_offsets) - 1
    fits = len(layer.predicted) == blocks * groups and layer.header[LONG_RUNS] <= len(layer.runs)
    fits &= len(layer.forward) == tables.forward
    for target in layer.targets:
        fits &= target < slots
    for row in range(len(layer.slots)):
        fits &= layer.slots[row, SLOT] < slots
    end = 0
    for run in range(len(layer.runs)):
        fits &= layer.runs[run, RIGHT] < tables.symbols and layer.runs[run, END] > end
        end = int64(layer.runs[run, END])
    return bool(fits and end == len(layer.targets))
