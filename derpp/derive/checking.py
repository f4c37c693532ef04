"""Whether stored layers fit a grammar. Kernels check no bounds, so every size and index is checked."""

import numpy as np

from derpp.derive.compile.tables import Tables
from derpp.derive.derivative import HEADER
from derpp.derive.layer import (
    END,
    LENGTH,
    LONG_RUNS,
    RIGHT,
    SLOT,
    Layer,
    lane_of,
    layer_at,
    length_of,
)
from derpp.jit.arrays import Ints, Longs, int64
from derpp.jit.kernels import kernel, subroutine
from derpp.jit.lanes import LANES, view


@kernel
def layers_fit(tables: Tables, words: Ints, addresses: Longs, starts: Longs) -> bool:
    """Whether the layers of a `Run`, at these addresses, can be those of the last of `words`."""
    for at in range(len(addresses)):
        length, header = starts[at + 1] - starts[at], view(addresses[at], (HEADER,), np.uint32(0))
        if length < HEADER or not length == header[LENGTH] == length_of(tables.ring, header):
            return False
        blocks = lane_of(words, len(words) - len(addresses) + at) // LANES + 1
        if not _fits(tables, layer_at(tables.ring, addresses[at]), blocks):
            return False
    return True


@subroutine
def _fits(tables: Tables, layer: Layer, blocks: int) -> bool:
    slots, groups = blocks * tables.symbols, len(tables.corners.below_offsets) - 1
    fits = len(layer.predicted) == blocks * groups and layer.header[LONG_RUNS] <= len(layer.runs)
    fits &= len(layer.forward) == tables.forward
    for at in range(np.uint64(len(layer.targets))):
        fits &= layer.targets[at] < slots
    for row in range(np.uint64(len(layer.slots))):
        fits &= layer.slots[row, SLOT] < slots
    end = 0
    for run in range(len(layer.runs)):
        fits &= layer.runs[run, RIGHT] < tables.symbols and layer.runs[run, END] > end
        end = int64(layer.runs[run, END])
    return bool(fits and end == len(layer.targets))
