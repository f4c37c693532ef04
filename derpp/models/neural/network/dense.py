"""Products of 7-bit matrices. The sums are exact, so a row's result never depends on its batch."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from derpp.jit.arrays import float32, int32, uint64
from derpp.jit.kernels import inlined, kernel, subroutine
from derpp.models.neural.network.tiles import (
    PANEL,
    TILE,
    ZERO,
    Packed,
    Singles,
    multiply_row,
    multiply_tile,
    padded,
)
from derpp.models.neural.weights import LIMIT

Bytes = NDArray[np.uint8]

_ROWS_IN_CACHE = 64
_SIGN = -(1 << 31)  # the sign bit of a float32


@subroutine
def multiply(
    dense: Packed, rows: Bytes, first: int, scales: Singles, count: int, out: Singles
) -> None:
    """For each `r` below `count`, apply `dense` to `scales[r] * rows[r, first:]`, into `out[r]`."""
    whole = count - count % TILE
    for column in range(0, len(dense.scales), PANEL):
        for row in range(0, whole, TILE):
            multiply_tile(dense, column, rows, row, first, scales, out)
        for row in range(whole, count):
            multiply_row(dense, column, rows, row, first, scales, out)


@inlined
def copy(source: NDArray[Any], target: NDArray[Any]) -> None:
    """Copy a flat array to the start of another. Numba's slice assignment would allocate."""
    for at in range(uint64(len(source))):
        target[at] = source[at]


@subroutine
def quantise(values: Singles, out: Bytes) -> float:
    """Round `values` to bytes around ZERO, and return their scale: what a difference of 1 is worth."""
    largest, bits = int32(0), values.view(np.int32)
    for at in range(uint64(len(values))):
        largest = max(largest, int32(bits[at] & 0x7FFFFFFF))  # sizes sort as their bits do
    scale = max(float32(np.int32(largest).view(np.float32)), float32(1e-20)) / float32(LIMIT)
    inverse = float32(1) / scale
    for at in range(uint64(len(values))):
        out[at] = int32(values[at] * inverse + float32(ZERO + 0.5))
    return scale


@inlined
def normalising_scale(row: Bytes) -> float:
    """The scale that gives a row of bytes a root mean square of 1."""
    total = int32(0)
    for at in range(uint64(len(row))):
        total = int32(total + (int32(row[at]) - ZERO) ** 2)
    return float32(math.sqrt(len(row) / max(total, 1)))


@subroutine
def _quantise_range(values: Singles, out: Bytes) -> tuple[float, float]:
    """Round `values` to bytes that span their range, which for a transformer's is lopsided.

    Returns a scale and a shift, so that a byte stands for `scale * (byte - ZERO) + shift`.
    """
    above, below, bits = int32(0), int32(0), values.view(np.int32)
    for at in range(uint64(len(values))):
        above, below = max(above, bits[at]), max(below, int32(bits[at] ^ _SIGN))
    high, depth = np.int32(above).view(np.float32), np.int32(below).view(np.float32)
    scale = max(float32(high + depth), float32(1e-20)) / float32(2 * LIMIT)
    inverse = float32(1) / scale
    zero = float32(min(math.ceil(depth * inverse), 2 * LIMIT + 1))
    for at in range(uint64(len(values))):
        out[at] = int32(values[at] * inverse + (zero + float32(0.5)))
    return scale, (float32(ZERO) - zero) * scale


@kernel
def _apply(
    dense: Packed, factors: Singles, values: Singles, rows: Bytes, scales: Singles, out: Singles
) -> None:
    """Apply `dense` to each row of `values` times `factors`, into `out`.

    `rows` is workspace for some rows of bytes; `scales`, for their scales, their shifts and one row
    of values.
    """
    shifts, scaled = scales[len(rows) :], scales[2 * len(rows) :]
    for first in range(0, len(values), len(rows)):
        count = min(len(rows), len(values) - first)
        for r in range(count):
            row = values[first + r]
            for at in range(uint64(dense.inputs)):
                scaled[at] = row[at] * factors[at]
            scales[r], shifts[r] = _quantise_range(scaled, rows[r])
        multiply(dense, rows, 0, scales, count, out[first:])
        for r in range(count):
            row, factor = out[first + r], shifts[r] / float32(-ZERO)
            for at in range(uint64(len(row))):
                row[at] += factor * float32(dense.starts[at]) * dense.scales[at]


def applied(dense: Packed, factors: Singles, values: Singles) -> Singles:
    """`dense` applied to each row of `values`, whose columns are first scaled by `factors`."""
    rows = np.zeros((_ROWS_IN_CACHE, padded(dense.inputs)), np.uint8)
    scales = np.empty(2 * _ROWS_IN_CACHE + dense.inputs, np.float32)
    out = np.empty((len(values), len(dense.scales)), np.float32)
    _apply(dense, factors, values, rows, scales, out)
    return out[:, : dense.outputs]
