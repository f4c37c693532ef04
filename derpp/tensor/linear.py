"""Matrix products for sixteen spans at once: each row of the operand has a span in each lane."""

from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from derpp.jit.arithmetic import zeros
from derpp.jit.arrays import Flags, Indices, indices, int64
from derpp.jit.kernels import subroutine
from derpp.jit.lanes import load, store

Numbers: TypeAlias = NDArray[Any]  # float32 or float64

_GROUP = 8  # rows of a dense matrix that share each load


class Linear(NamedTuple):
    """Some rows of a matrix. If it is dense, `offsets` is empty and every row has all the columns."""

    rows: Indices
    offsets: Indices
    columns: Indices
    weights: Numbers  # if it is dense, by group of rows, then by column


def linear(matrix: Any, rows: Flags, columns: Flags, dtype: type) -> Linear:
    """The part of a matrix in the given rows and columns."""
    row, column = np.flatnonzero(rows), np.flatnonzero(columns)
    part = sparse.csr_array(matrix)[row][:, column]
    part.eliminate_zeros()
    used = np.unique(part.indices)
    if part.nnz <= len(row) * len(used) / 4 or len(row) < _GROUP:
        return Linear(
            indices(row),
            indices(part.indptr),
            indices(column[part.indices]),
            part.data.astype(dtype),
        )
    again = np.minimum(np.arange(-(-len(row) // _GROUP) * _GROUP), len(row) - 1)
    groups = part[:, used].toarray()[again].reshape(-1, _GROUP, len(used)).transpose(0, 2, 1)
    return Linear(
        indices(row[again]), indices([]), indices(column[used]), groups.astype(dtype).ravel()
    )


@subroutine
def apply(matrix: Linear, source: Numbers, step: int, into: Numbers, into_step: int) -> None:
    """Row `r` of `source` starts at `r * step`, and likewise in `into`."""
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
    for row in range(0, len(rows), _GROUP):
        a = b = c = d = e = f = g = h = zeros(into)
        for column in range(len(columns)):
            x = load(source, columns[column] * step)
            w = weights[np.uint64(row * len(columns) + _GROUP * column) :]
            a, b, c, d = a + x * w[0], b + x * w[1], c + x * w[2], d + x * w[3]
            e, f, g, h = e + x * w[4], f + x * w[5], g + x * w[6], h + x * w[7]
        sums = a, b, c, d, e, f, g, h
        for at in range(_GROUP):
            store(into, rows[row + at] * into_step, sums[at])
