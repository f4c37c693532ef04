"""Products of 7-bit matrices. The sums are exact, so a row's result never depends on its batch."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from derpp.jit.arrays import Ints, aligned, float32, int32, uint64
from derpp.jit.integers import add_products, four_bytes, rescaled
from derpp.jit.kernels import inlined, kernel, subroutine
from derpp.jit.lanes import LANES, load, store
from derpp.models.neural.weights import LIMIT, Dense

Bytes = NDArray[np.uint8]
Singles = NDArray[np.float32]

ZERO = LIMIT + 1  # activations are unsigned bytes, and this one stands for 0
PANEL = 2 * LANES  # outputs that are summed together
_RUN = 8  # inputs that are multiplied together
_TILE = 4  # rows that are summed together
_ROWS_IN_CACHE = 64
_SIGN = -(1 << 31)  # the sign bit of a float32


class Packed(NamedTuple):
    """A `Dense` in the order that `multiply` reads it, with its outputs padded to whole panels."""

    quads: Ints  # [panels, inputs / 4, PANEL], flat: each number holds four weights of one output
    starts: Ints  # [outputs] what cancels ZERO in each sum
    scales: Singles  # [outputs]
    biases: Singles  # [outputs]
    inputs: int
    outputs: int  # without the padding


def padded(count: int) -> int:
    """The least whole number of panels that holds `count` numbers."""
    return -(-count // PANEL) * PANEL


def pack(dense: Dense) -> Packed:
    """Lay a matrix out for `multiply`."""
    more = padded(dense.outputs) - dense.outputs
    matrix = np.pad(dense.matrix, ((0, more), (0, -dense.inputs % _RUN)))
    quads = aligned(matrix.size // 4).view(np.int32)
    by_panel = np.ascontiguousarray(matrix).view(np.int32).reshape(len(matrix) // PANEL, PANEL, -1)
    quads[:] = by_panel.transpose(0, 2, 1).ravel()
    starts = -ZERO * matrix.sum(axis=1, dtype=np.int32)
    scales, biases = np.pad(dense.scales, (0, more)), np.pad(dense.biases, (0, more))
    return Packed(quads, starts, scales, biases, dense.inputs, dense.outputs)


@subroutine
def multiply(
    dense: Packed, rows: Bytes, first: int, scales: Singles, count: int, out: Singles
) -> None:
    """For each `r` below `count`, apply `dense` to `scales[r] * rows[r, first:]`, into `out[r]`."""
    depth = (dense.inputs + _RUN - 1) // _RUN
    for column in range(0, len(dense.scales), PANEL):
        panel = dense.quads[2 * column * depth :]
        start, start_high = load(dense.starts, column), load(dense.starts, column + LANES)
        for r in range(0, count - _TILE + 1, _TILE):
            a = b = c = d = start
            a_high = b_high = c_high = d_high = start_high
            for k in range(depth):
                low, high = _weights(panel, k, 0), _weights(panel, k, LANES)
                x = _inputs(rows, r, first + _RUN * k)
                a, a_high = add_products(a, x, low), add_products(a_high, x, high)
                x = _inputs(rows, r + 1, first + _RUN * k)
                b, b_high = add_products(b, x, low), add_products(b_high, x, high)
                x = _inputs(rows, r + 2, first + _RUN * k)
                c, c_high = add_products(c, x, low), add_products(c_high, x, high)
                x = _inputs(rows, r + 3, first + _RUN * k)
                d, d_high = add_products(d, x, low), add_products(d_high, x, high)
            _finish(dense, a, a_high, scales[r], out[r], column)
            _finish(dense, b, b_high, scales[r + 1], out[r + 1], column)
            _finish(dense, c, c_high, scales[r + 2], out[r + 2], column)
            _finish(dense, d, d_high, scales[r + 3], out[r + 3], column)
        for r in range(count - count % _TILE, count):
            a, a_high = start, start_high
            for k in range(depth):
                x = _inputs(rows, r, first + _RUN * k)
                a = add_products(a, x, _weights(panel, k, 0))
                a_high = add_products(a_high, x, _weights(panel, k, LANES))
            _finish(dense, a, a_high, scales[r], out[r], column)


@inlined
def _inputs(rows: Bytes, row: int, at: int) -> tuple[object, object]:
    return four_bytes(rows, row, at), four_bytes(rows, row, at + 4)


@inlined
def _weights(panel: Ints, run: int, output: int) -> tuple[object, object]:
    return load(panel, 2 * run * PANEL + output), load(panel, (2 * run + 1) * PANEL + output)


@inlined
def _finish(dense: Packed, low: object, high: object, scale: float, out: Singles, at: int) -> None:
    store(out, at, rescaled(low, load(dense.scales, at), scale, load(dense.biases, at)))
    at += LANES
    store(out, at, rescaled(high, load(dense.scales, at), scale, load(dense.biases, at)))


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
