"""The memory in which a thread makes a layer."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from derpp.derive.compile.tables import Tables
from derpp.derive.semiring import Weights, blank_rows
from derpp.jit.arrays import Indices, Longs
from derpp.jit.gil import GIL_FLAG
from derpp.jit.kernels import subroutine


class Scratch(NamedTuple):
    """One thread's working arrays. `paths`, `touched` and `live` are blank between words."""

    paths: Weights  # [slots, LANES] the nullable paths of the layer being made
    touched: NDArray[np.uint8]  # [slots + 64] 1 where `paths` may not be blank
    live: NDArray[np.uint8]  # [slots] 1 where the previous layer has paths
    row: Longs  # [slots] where `live`, the previous layer's row << LANES | its mask of origins
    pairs: Indices  # [slots, 2] runs or slots, until their place in the layer is known
    targets: Indices  # [blocks * rules] the layer's targets, until their place is known
    above: Weights  # [batches, LANES] what chains add to their parents
    stack: Indices  # [symbols + rules + 1]
    forwards: Weights  # [slots + 1, LANES] under sums; see `forward`
    gil_flag: Indices


def make_scratch(tables: Tables, blocks: int) -> Scratch:
    """Blank working arrays for sentences of up to so many blocks of sixteen origins."""
    slots, rules = blocks * tables.symbols, len(tables.binary_rules.left)
    ring = tables.ring

    return Scratch(
        blank_rows(ring, slots),
        np.zeros(slots + 64, np.uint8),
        np.zeros(slots, np.uint8),
        np.zeros(slots, np.int64),
        np.zeros((slots + 1, 2), np.uint32),
        np.zeros(blocks * rules, np.uint32),
        blank_rows(ring, len(tables.chains.parent)),
        np.zeros(tables.symbols + rules + 1, np.uint32),
        blank_rows(ring, slots + 1 if tables.forward else 0),
        GIL_FLAG,
    )


@subroutine
def copy_pairs(scratch: Scratch, into: Indices) -> None:
    """Fill a layer's `runs` or `slots` from the first rows of the scratch's `pairs`."""
    for at in range(len(into)):
        into[at, 0], into[at, 1] = scratch.pairs[at, 0], scratch.pairs[at, 1]
