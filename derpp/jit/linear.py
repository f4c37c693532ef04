"""Matrix products for sixteen operands at once: each lane holds one span's or one word's vector."""

from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from derpp.jit.arithmetic import zeros
from derpp.jit.arrays import Indices, indices, int64
from derpp.jit.kernels import subroutine
from derpp.jit.lanes import load, store

Numbers: TypeAlias = NDArray[Any]  # float32 or float64

GROUP = 8  # rows of a dense matrix that share each load


class Linear(NamedTuple):
    """Some rows of a matrix. If it is dense, `offsets` is empty and every row has all the columns."""

    rows: Indices
    offsets: Indices
    columns: Indices
    weights: Numbers  # if it is dense, by group of rows, then by column


def dense(weights: Numbers, rows: ArrayLike, columns: ArrayLike) -> Linear:
    """The matrix that has `weights[r, c]` at `(rows[r], columns[c])`, laid out for `apply`."""
    # The last row is repeated to fill its group.
    again = np.minimum(np.arange(-(-len(weights) // GROUP) * GROUP), len(weights) - 1)
    groups = weights[again].reshape(-1, GROUP, weights.shape[1]).transpose(0, 2, 1)
    return Linear(indices(rows)[again], indices([]), indices(columns), groups.ravel())


@subroutine
def apply(matrix: Linear, source: Numbers, step: int, into: Numbers, into_step: int) -> None:
    """Multiply: write each of the matrix's rows of `matrix × source` to `into`, in every lane.

    Row `r` of `source` starts at `r * step`, and that of `into` at `r * into_step`.
    """
    rows, offsets, columns, weights = matrix
    if len(offsets):
        for row in range(len(rows)):
            # Two sums, so that each addition need not wait for the last.
            even = odd = zeros(into)
            at, end = int64(offsets[row]), int64(offsets[row + 1])
            while at + 1 < end:
                here, following = np.uint64(at), np.uint64(at + 1)
                even += load(source, columns[here] * step) * weights[here]
                odd += load(source, columns[following] * step) * weights[following]
                at += 2
            if at < end:
                even += load(source, columns[at] * step) * weights[at]
            store(into, rows[row] * into_step, even + odd)
        return
    for row in range(0, len(rows), GROUP):
        a = b = c = d = e = f = g = h = zeros(into)
        for column in range(len(columns)):
            x = load(source, columns[column] * step)
            w = weights[np.uint64(row * len(columns) + GROUP * column) :]
            a, b, c, d = a + x * w[0], b + x * w[1], c + x * w[2], d + x * w[3]
            e, f, g, h = e + x * w[4], f + x * w[5], g + x * w[6], h + x * w[7]
        sums = a, b, c, d, e, f, g, h
        for at in range(GROUP):
            store(into, rows[row + at] * into_step, sums[at])
