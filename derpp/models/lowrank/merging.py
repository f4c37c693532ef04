"""Agglomerative clustering of rules, from which CP starts.

A cluster stands for one component: its parent and its two children are independent. It is a column
of counts, with a row for each symbol in each of those three places. Merging two clusters loses some
of the rules' log likelihood, and the pairs that lose least merge first.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from derpp.jit.arrays import Floats, Indices, Longs, indices
from derpp.jit.kernels import inlined, kernel

_SHARE = 0.1  # of the clusters, the most that one round merges away


class Counts(NamedTuple):
    """A sparse matrix by rows, or by columns."""

    offsets: Indices
    others: Indices  # the column of each number, or its row
    values: Floats


def merged(clusters: sparse.csr_array, kinds: Longs, count: int) -> tuple[sparse.csr_array, Longs]:
    """Merge the columns of `clusters` until `count` are left, and give those with their kinds.

    Only clusters of one kind merge, so there must be no more kinds than `count`.
    """
    while (size := len(kinds)) > count:
        loss, partner = np.full(size, np.inf), np.arange(size)
        by_row, by_column = (
            Counts(indices(form.indptr), indices(form.indices), form.data)
            for form in (clusters, clusters.tocsc())
        )
        _partners(by_row, by_column, clusters.sum(axis=0) / 3, kinds, np.zeros(size), loss, partner)
        into, taken = np.arange(size), np.isinf(loss)
        wanted = min(size - count, int(_SHARE * size) + 1)
        for one in np.argsort(loss, kind="stable")[: 2 * wanted]:
            if wanted and not (taken[one] or taken[partner[one]]):
                taken[[one, partner[one]]], into[one], wanted = True, partner[one], wanted - 1
        kept, into = np.unique(into, return_inverse=True)
        clusters = clusters @ sparse.csr_array((np.ones(size), (np.arange(size), into)))
        kinds = kinds[kept]
    return clusters, kinds


@kernel
def _partners(
    by_row: Counts,
    by_column: Counts,
    sizes: Floats,
    kinds: Longs,
    shared: Floats,
    loss: Floats,
    partner: Longs,
) -> None:
    """Find each cluster's best partner, and what merging with it would lose.

    loss(r, s) = 2 mixing(size of r, size of s) - Σ over rows of mixing(count in r, count in s)
    """
    for one in range(len(sizes)):
        shared[:] = 0
        for entry in range(by_column.offsets[one], by_column.offsets[one + 1]):
            row = by_column.others[entry]
            for at in range(by_row.offsets[row], by_row.offsets[row + 1]):
                other = by_row.others[at]
                if other > one and kinds[other] == kinds[one]:
                    shared[other] += _mixing(by_column.values[entry], by_row.values[at])
        for other in range(one + 1, len(sizes)):
            if kinds[other] == kinds[one]:
                lost = 2 * _mixing(sizes[one], sizes[other]) - shared[other]
                if lost < loss[one]:
                    loss[one], partner[one] = lost, other
                if lost < loss[other]:
                    loss[other], partner[other] = lost, one


@inlined
def _mixing(x: float, y: float) -> float:
    """The nats that it takes to tell apart `x` things of one sort and `y` of another."""
    return float(x * np.log1p(y / x) + y * np.log1p(x / y))
