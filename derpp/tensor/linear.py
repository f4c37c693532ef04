"""Laying out part of a matrix for the kernels, as sparse or as dense."""

from typing import Any

import numpy as np
from scipy import sparse

from derpp.jit.arrays import Flags, indices
from derpp.jit.linear import GROUP, Linear, dense


def linear(matrix: Any, rows: Flags, columns: Flags, dtype: type) -> Linear:
    """The part of a matrix in the flagged rows and columns, laid out for `apply`."""
    row, column = np.flatnonzero(rows), np.flatnonzero(columns)
    part = sparse.csr_array(matrix)[row][:, column]
    part.eliminate_zeros()
    used = np.unique(part.indices)
    if part.nnz <= len(row) * len(used) / 4 or len(row) < GROUP:
        return Linear(
            indices(row),
            indices(part.indptr),
            indices(column[part.indices]),
            part.data.astype(dtype),
        )
    return dense(part[:, used].toarray().astype(dtype), row, column[used])
