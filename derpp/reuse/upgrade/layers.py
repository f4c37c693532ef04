"""The layers of a cache of format 1, each of which is a node of its own.

A PCFG's layer lacks the empty lanes at the two ends of each row. It has, in order: the header,
`forward`, `targets`, `runs`, `predicted` and `slots` as they lie in memory; two bytes for each row of
`rules` and `paths`, its first lane and its number of lanes; and those lanes, between two rows of
padding that let a whole row be loaded at any of them.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from derpp.derive.compile.tables import Tables
from derpp.derive.dense.engine import DenseEngine
from derpp.derive.derivative import HEADER, PATHS, Run, owned
from derpp.derive.deriver import Deriver
from derpp.derive.layer import FORWARD, LENGTH, PREDICTED, RULES, RUNS, layer_at, length_of
from derpp.derive.semiring import Semiring, Weights
from derpp.jit.arrays import Indices, Ints, aligned, int64
from derpp.jit.kernels import kernel, subroutine
from derpp.jit.lanes import LANES, copy, load, select, store

Spans = NDArray[np.uint8]  # [rows, 2]


def upgraded_layer(engine: Any, data: memoryview, words: Ints) -> Indices:
    """The layer of the last of some words, from the body of its node.

    Raises:
        ValueError: The layer does not fit the engine.
    """
    packer = engine.sparse if isinstance(engine, DenseEngine) else engine
    if isinstance(packer, Deriver):
        layer = unpack(packer.tables, data)
    else:
        layer = owned(np.frombuffer(data, np.uint32))
    packer.check(Run.of(layer), words)
    return layer


def unpack(tables: Tables, data: memoryview) -> Indices:
    """A layer from its packed bytes. Its indices are yet to be checked.

    Raises:
        ValueError: A size is out of range.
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
    if not _restore(tables, numbers, front, spans, lanes, layer):
        raise ValueError("a layer does not fit its grammar")
    return layer


@kernel
def _restore(
    tables: Tables, numbers: Indices, front: int, spans: Spans, lanes: Weights, out: Indices
) -> bool:
    for at in range(HEADER):
        out[at] = numbers[at]
    layer = layer_at(tables.ring, int64(out.ctypes.data))
    copy(numbers[HEADER : HEADER + front], out[HEADER + layer.rules.size * tables.ring.size // 4 :])
    copy(numbers[HEADER + front :], out[(layer.slots.ctypes.data - out.ctypes.data) // 4 :])
    used = _spread(tables.ring, spans, lanes, LANES, layer.rules)
    used = _spread(tables.ring, spans[len(layer.rules) :], lanes, used, layer.paths)
    return used + LANES == len(lanes)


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
