"""What one word adds to the derivative, and how that lies in memory.

Position `j` is the gap after `j` words, and layer `j` is made by the word that ends there. A
layer is one flat buffer that depends on the prefix alone and never changes. Kernels find the
earlier layers of a state through an array of their addresses.

Origins come in blocks of sixteen, and `slot = block * symbols + symbol` names the derived
symbols D(i..j)[symbol] for all the origins `i` of a block.

Origins are numbered by `lane_of`. A word that can start no phrase borrows the next origin's lane, in
its own layer only, so closed cells take no room.
"""

from typing import Any, NamedTuple

import numpy as np

from derpp.derive.compile.tables import Tables
from derpp.derive.derivative import HEADER, PATHS
from derpp.derive.semiring import Semiring, Weights
from derpp.grammar.lexicon import CLOSED, NO_END, NO_START, SKIPPED
from derpp.jit.arrays import Indices, Ints, int64, uint32
from derpp.jit.kernels import inlined, kernel, portable
from derpp.jit.lanes import LANES, lanes_without, load, view

# The rest of the header: how many records each part has, the whole layer's length, and how many rules
# and rows were tried in making it.
RULES, RUNS, LONG_RUNS, PREDICTED, FORWARD, LENGTH, WORK = range(PATHS + 1, PATHS + 8)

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
    rules: Weights  # [rules, LANES] their weights by origin, in runs of one C
    forward: Weights  # under sums only
    targets: Indices  # [rules] the slot of each one's A
    runs: Indices  # [runs, 2] C, and where its run ends; first those whose C can cover two words
    predicted: Indices  # [blocks * groups] the mask of origins at which a group is predicted
    paths: Weights  # [paths, LANES] their weights by origin
    slots: Indices  # [paths, 2] the slot of each, ascending, and its mask of origins with a path


@portable
def lane_of(words: Ints, position: int) -> int:
    """The number of the origin at `position`: the position, less the NO_START words before it."""
    return position - words[position, CLOSED] // SKIPPED


@inlined
def may_span(words: Ints, i: int, j: int) -> bool:
    """Whether the closed cells let any symbol start at `i` and reach to `j`."""
    return j - i == 1 or not words[i, CLOSED] & NO_START


@inlined
def may_end(words: Ints, i: int, j: int) -> bool:
    """Whether the closed cells let a labelled symbol that starts at `i` end at `j`."""
    return j - i == 1 or not words[j - 1, CLOSED] & NO_END


@inlined
def lanes_below(origin: int, block: int) -> int:
    """The mask of the lanes of a block whose origins are before `origin`."""
    return (1 << min(max(origin - block * LANES, 0), LANES)) - 1


@inlined
def places_of(targets: Indices, start: int, slot: int) -> int:
    """The mask of the sixteen targets from `start` that are `slot`."""
    return ~int64(lanes_without(load(targets, start), slot)) & lanes_below(len(targets) - start, 0)


@inlined
def _whole_lines(size: int) -> int:
    return (size + 63) // 64 * 64


@inlined
def _starts(ring: Semiring, header: Indices) -> tuple[int, int, int, int, int, int, int, int]:
    """In bytes, where each part after the header starts, and where the layer ends."""
    rules = 4 * HEADER
    forward = rules + ring.size * LANES * int64(header[RULES])
    targets = forward + ring.size * int64(header[FORWARD])
    runs = targets + 4 * int64(header[RULES])
    predicted = runs + 4 * 2 * int64(header[RUNS])
    paths = _whole_lines(predicted + 4 * int64(header[PREDICTED]))
    slots = paths + ring.size * LANES * int64(header[PATHS])
    end = _whole_lines(slots + 4 * 2 * int64(header[PATHS]))
    return rules, forward, targets, runs, predicted, paths, slots, end


@kernel
def _starts_for_python(ring: Semiring, header: Indices) -> tuple[int, ...]:
    return _starts(ring, header)


@kernel
def length_of(ring: Semiring, header: Indices) -> int:
    """The length of the layer that has this header, in uint32."""
    return _starts(ring, header)[-1] // 4


@inlined
def layer_at(ring: Semiring, address: int) -> Layer:
    """The parts of the layer at an address, as views. The caller keeps the layer alive."""
    index = uint32(0)
    header = view(address, (HEADER,), index)
    rules, forward, targets, runs, predicted, paths, slots, _ = _starts(ring, header)
    return Layer(
        header,
        view(address + rules, (header[RULES], LANES), ring.zero),
        view(address + forward, (header[FORWARD],), ring.zero),
        view(address + targets, (header[RULES],), index),
        view(address + runs, (header[RUNS], 2), index),
        view(address + predicted, (header[PREDICTED],), index),
        view(address + paths, (header[PATHS], LANES), ring.zero),
        view(address + slots, (header[PATHS], 2), index),
    )


def parts_of(ring: Semiring, layer: Indices) -> Layer:
    """`layer_at`, for Python. The parts are views that keep the layer alive."""
    # A read-only array needs its own kernel.
    header, weight = (layer[:HEADER].copy(), ring.zero.dtype)
    rules, forward, targets, runs, predicted, paths, slots, _ = _starts_for_python(ring, header)
    return Layer(
        layer[:HEADER],
        np.ndarray((header[RULES], LANES), weight, layer, rules),
        np.ndarray(header[FORWARD], weight, layer, forward),
        np.ndarray(header[RULES], np.uint32, layer, targets),
        np.ndarray((header[RUNS], 2), np.uint32, layer, runs),
        np.ndarray(header[PREDICTED], np.uint32, layer, predicted),
        np.ndarray((header[PATHS], LANES), weight, layer, paths),
        np.ndarray((header[PATHS], 2), np.uint32, layer, slots),
    )


@inlined
def weight_of(tables: Tables, layer: Layer, symbol: int, origin: int) -> Any:
    """The weight of the nullable paths of D(origin..j)[symbol] in layer `j`."""
    slot = origin // LANES * tables.symbols + symbol
    low, size = 0, len(layer.slots)
    while size > 1:  # a binary search without branches to mispredict
        half = size >> 1
        low += half * (layer.slots[uint32(low + half), SLOT] <= slot)
        size -= half
    if size and layer.slots[low, SLOT] == slot:
        return layer.paths[low, origin % LANES]
    return tables.ring.zero
