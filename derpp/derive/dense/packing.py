"""A dense layer as a cache holds it: without its zeros, which are three quarters of its weights.

After the layer's header come a bit for each weight, in whole uint64, and then the weights whose bits
are set. The header has IS_PACKED set.
"""

import numpy as np
from numpy.typing import NDArray

from derpp.derive.derivative import HEADER, PATHS
from derpp.jit.arrays import Floats, Indices, int64
from derpp.jit.kernels import kernel
from derpp.jit.lanes import lowest_lane

IS_PACKED = PATHS + 1


def packed(layer: Indices, zero: float) -> Indices:
    """A layer without the weights that are `zero`."""
    weights = layer[HEADER:].view(np.float64)
    kept, header = weights != zero, layer[:HEADER].copy()
    bits, header[IS_PACKED] = np.packbits(kept, bitorder="little"), 1
    parts = header, np.pad(bits, (0, -len(bits) % 8)), weights[kept]
    return np.concatenate([part.view(np.uint32) for part in parts])


def fits(stored: Indices, length: int) -> bool:
    """Whether a packed layer unpacks to one of a length."""
    weights = (length - HEADER) // 2
    if len(stored) % 2 or len(stored) < _start_of_weights(weights):
        return False
    start, spare = _start_of_weights(weights), -weights % 64
    masks = stored[HEADER:start].tobytes()
    count, last = int.from_bytes(masks).bit_count(), int.from_bytes(masks[-8:], "little")
    return 2 * count == len(stored) - start and not last >> 64 - spare


def unpack(stored: Indices, zero: float, layer: Indices) -> None:
    """Fill a layer from a packed one that `fits` it."""
    weights, stored = layer[HEADER:].view(np.float64), stored.view()
    layer[:HEADER], layer[IS_PACKED], weights[:] = stored[:HEADER], 0, zero
    start, stored.flags.writeable = _start_of_weights(len(weights)), False  # as one from a file is
    _scatter(stored[HEADER:start].view(np.int64), stored[start:].view(np.float64), weights)


def _start_of_weights(count: int) -> int:
    return HEADER + 2 * -(-count // 64)


@kernel
def _scatter(masks: NDArray[np.int64], kept: Floats, weights: Floats) -> None:
    taken = 0
    for at in range(len(masks)):
        mask = int64(masks[at])
        while mask:
            weights[64 * at + lowest_lane(mask)] = kept[taken]
            mask, taken = mask & (mask - 1), taken + 1
