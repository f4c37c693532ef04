"""What one word adds to the derivative, and how that lies in memory.

Position `j` is the gap after `j` words, and layer `j` is made by the word that ends there. A
layer is one flat buffer that depends on the prefix alone and never changes. Kernels find the
earlier layers of a state through an array of their addresses.

Origins come in blocks of sixteen, and `slot = block * symbols + symbol` names the derived
symbols D(i..j)[symbol] for all the origins `i` of a block.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from derpp.arrays import Indices, float32, int64
from derpp.derive.lanes import LANES, ZERO, view
from derpp.jit import kernel, subroutine

# The header: how many records each part has.
RULES, RUNS, LONG_RUNS, WANTED, PATHS = range(5)
HEADER = 16

# The columns of `runs` and of `slots`.
RIGHT, END = range(2)
SLOT, LIVE = range(2)


class Layer(NamedTuple):
    """Layer `j`, whose word starts at `k = j - 1`.

    `rules` are the derived rules D(i..)[A] -> D(k..)[C] that the word opened. Each stands for
    all rules A -> B C at once, and carries the best of them with the nullable path of its
    D(i..k)[B]. Later words change nothing in them.

    `paths` are the best nullable paths of D(i..j)[A].
    """

    header: Indices
    rules: NDArray[np.float32]  # [rules, LANES] their weights by origin, in runs of one C
    targets: Indices  # [rules] the slot of each one's A
    runs: Indices  # [runs, 2] C, and where its run ends; first those whose C can cover two words
    wanted: Indices  # [blocks * groups] the mask of origins at which a group is wanted
    paths: NDArray[np.float32]  # [paths, LANES] their weights by origin
    slots: Indices  # [paths, 2] the slot of each, ascending, and its mask of origins with a path


@subroutine
def _whole_vectors(size: int) -> int:
    return (size + LANES - 1) // LANES * LANES


@subroutine
def _paths_start(header: Indices) -> int:
    rules, runs, wanted = int64(header[RULES]), int64(header[RUNS]), int64(header[WANTED])
    return _whole_vectors(HEADER + (LANES + 1) * rules + 2 * runs + wanted)


@kernel
def size_of(header: Indices) -> int:
    """The length of the layer that starts with this header."""
    return _whole_vectors(_paths_start(header) + (LANES + 2) * int64(header[PATHS]))


@subroutine
def layer_at(address: int) -> Layer:
    header = view(address, (HEADER,), np.uint32)
    rules = address + 4 * HEADER
    targets = rules + 4 * LANES * header[RULES]
    runs = targets + 4 * header[RULES]
    wanted = runs + 4 * 2 * header[RUNS]
    paths = address + 4 * _paths_start(header)
    slots = paths + 4 * LANES * header[PATHS]
    return Layer(
        header,
        view(rules, (header[RULES], LANES), np.float32),
        view(targets, (header[RULES],), np.uint32),
        view(runs, (header[RUNS], 2), np.uint32),
        view(wanted, (header[WANTED],), np.uint32),
        view(paths, (header[PATHS], LANES), np.float32),
        view(slots, (header[PATHS], 2), np.uint32),
    )


def parts_of(layer: Indices) -> Layer:
    """`layer_at`, for Python. The parts are views that keep the layer alive."""
    rules, runs, _, wanted, paths = layer[: PATHS + 1].tolist()
    front = np.split(layer[HEADER:], np.cumsum([LANES * rules, rules, 2 * runs, wanted]))
    start = -(-(len(layer) - len(front[-1])) // LANES) * LANES
    back = np.split(layer[start:], np.cumsum([LANES * paths, 2 * paths]))
    return Layer(
        layer[:HEADER],
        front[0].view(np.float32).reshape(rules, LANES),
        front[1],
        front[2].reshape(runs, 2),
        front[3],
        back[0].view(np.float32).reshape(paths, LANES),
        back[1].reshape(paths, 2),
    )


@subroutine
def weight_of(layer: Layer, symbols: int, symbol: int, origin: int) -> float:
    """The weight of the nullable paths of D(origin..j)[symbol] in layer `j`."""
    slot = origin // LANES * symbols + symbol
    low, high = 0, len(layer.slots)
    while low < high:
        middle = (low + high) >> 1
        if layer.slots[middle, SLOT] < slot:
            low = middle + 1
        else:
            high = middle
    if low < len(layer.slots) and layer.slots[low, SLOT] == slot:
        return float32(layer.paths[low, origin % LANES])
    return float32(ZERO)
