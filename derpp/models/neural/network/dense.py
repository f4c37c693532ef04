"""Products of 7-bit matrices. The sums are exact, so a row's result never depends on its batch."""

import math

import numpy as np
from numpy.typing import NDArray

from derpp.jit.arrays import float32, int32, uint64
from derpp.jit.kernels import inlined, kernel, subroutine
from derpp.jit.lanes import reinterpreted
from derpp.models.neural.network.packing import (
    HEADER,
    INPUTS,
    OUTPUTS,
    PANEL,
    PANEL_SIZE,
    QUADS,
    SCALES,
    STARTS,
    ZERO,
    Packed,
    padded,
)
from derpp.models.neural.network.tiles import TILE, multiply_row, multiply_tile
from derpp.models.neural.weights import LIMIT

Bytes = NDArray[np.uint8]
Singles = NDArray[np.float32]

_ROWS_IN_CACHE = 64
_SIGN = -(1 << 31)  # the sign bit of a float32


@subroutine
def multiply(
    dense: Packed, rows: Bytes, first: int, scales: Singles, count: int, out: Singles
) -> None:
    """For each `r` below `count`, apply `dense` to `scales[r] * rows[r, first:]`, into `out[r]`.

    Each row is read for `padded` inputs, of which the surplus is multiplied by 0.
    """
    panel, depth, whole = dense[HEADER:], dense[QUADS], count // TILE * TILE
    for column in range(0, dense[OUTPUTS], PANEL):
        for row in range(0, whole, TILE):
            multiply_tile(panel, depth, rows, first, scales, out, (row, column))
        for row in range(whole, count):
            multiply_row(panel, depth, rows, first, scales, out, (row, column))
        panel = panel[dense[PANEL_SIZE] :]


@subroutine
def quantise(values: Singles, out: Bytes) -> float:
    """Round `values` to bytes around ZERO, and return their scale: what a difference of 1 is worth."""
    largest = reinterpreted(float32(1e-20), int32(0))
    for at in range(uint64(len(values))):  # sizes sort as their bits do, which vectorises
        largest = max(largest, reinterpreted(abs(values[at]), int32(0)))
    scale = reinterpreted(largest, float32(0)) / float32(LIMIT)
    inverse = float32(1) / scale
    for at in range(uint64(len(values))):
        out[at] = int32(values[at] * inverse + float32(ZERO + 0.5))
    return float32(scale)


@inlined
def normalising_scale(row: Bytes) -> float:
    """The scale that gives a row of bytes a root mean square of 1."""
    total = int32(0)
    for at in range(uint64(len(row))):
        value = int32(row[at]) - ZERO
        total = int32(total + value * value)
    return float32(math.sqrt(len(row) / (total or 1)))


@subroutine
def _quantise_range(values: Singles, out: Bytes) -> tuple[float, float]:
    """Round `values` to bytes that span their range, which for a transformer's is lopsided.

    Returns a scale and a shift, so that a byte stands for `scale * (byte - ZERO) + shift`.
    """
    above = below = int32(0)
    for at in range(uint64(len(values))):
        bits = reinterpreted(values[at], int32(0))
        above, below = max(above, bits), max(below, int32(bits ^ _SIGN))
    high, depth = reinterpreted(above, float32(0)), reinterpreted(below, float32(0))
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
            for at in range(uint64(len(scaled))):
                scaled[at] = row[at] * factors[at]
            scales[r], shifts[r] = _quantise_range(scaled, rows[r])
        multiply(dense, rows, 0, scales, count, out[first:])
        for r in range(count):
            _add_shift(dense, shifts[r] / float32(-ZERO), out[first + r])


@inlined
def _add_shift(dense: Packed, factor: float, out: Singles) -> None:
    """Add what the outputs would gain if each input were `-ZERO * factor` more."""
    for column in range(0, len(out), PANEL):
        panel, part = dense[HEADER + column // PANEL * dense[PANEL_SIZE] :], out[column:]
        for at in range(PANEL):
            scale = reinterpreted(panel[SCALES + at], float32(0))
            part[at] += factor * float32(panel[STARTS + at]) * scale


def applied(dense: Packed, factors: Singles, values: Singles) -> Singles:
    """`dense` applied to each row of `values`, whose columns are first scaled by `factors`."""
    rows = np.zeros((_ROWS_IN_CACHE, padded(dense[INPUTS])), np.uint8)
    scales = np.empty(2 * _ROWS_IN_CACHE + dense[INPUTS], np.float32)
    out = np.empty((len(values), padded(dense[OUTPUTS])), np.float32)
    _apply(dense, factors, values, rows, scales, out)
    return out[:, : dense[OUTPUTS]]
