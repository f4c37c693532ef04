"""The chart of one sentence: for each width, a row for each symbol, with a lane for each origin.

Each span's numbers are divided by a power of two, its `scale`, so that the largest is near 1.
"""

import threading
from typing import NamedTuple

import numpy as np

from derpp.jit.arrays import Indices, Ints, Longs, aligned
from derpp.jit.kernels import inlined
from derpp.jit.lanes import LANES
from derpp.tensor.linear import Numbers
from derpp.tensor.tables import Tables

VOID = -(1 << 24)  # the scale of a span that nothing covers
REACH = 1100  # how far `powers` goes each way


class Chart(NamedTuple):
    start: Longs  # [words + 2] span (i, i + w) is cell `start[w] + i`
    scale: Ints  # [cells]
    base: Numbers  # the inside of each symbol by a pair or a word
    top: Numbers  # the same after unary chains
    projected: Numbers
    outside: Numbers  # of the projections
    posterior: Numbers  # of each label
    work: Numbers  # [4, room * LANES]
    factors: Numbers  # [words + 1, LANES] by split
    splits: Longs  # [words + 1, 4] for each child, where its rows start and how far apart they are
    masks: Indices  # [2] the lanes in which an intermediate symbol, and a shown one, may stand
    powers: Numbers  # of two, from -REACH


class Charts(threading.local):
    """Memory that a thread uses again for each sentence."""

    def __init__(self, tables: Tables) -> None:
        self._tables, self._dtype = tables, tables.root.dtype
        self._chart: Chart | None = None
        self._starts: dict[int, Longs] = {}

    def for_length(self, n: int) -> Chart:
        if n not in self._starts:
            self._starts[n] = np.append(
                [0, 0], np.cumsum((np.arange(n, 0, -1) + LANES - 1) & -LANES)
            )
        start = self._starts[n]
        if self._chart is None or len(self._chart.factors) <= n:
            self._chart = None
            self._chart = self._make(int(start[-1]) + LANES, n)
        return Chart(start, *self._chart[1:])

    def _make(self, cells: int, n: int) -> Chart:
        def numbers(*shape: int) -> Numbers:
            size = int(np.prod(shape)) * self._dtype.itemsize // 4
            return aligned(size).view(self._dtype).reshape(shape)

        tables, limits = self._tables, np.finfo(self._dtype)
        exponents = np.arange(-REACH, REACH + 1)
        powers = np.ldexp(1.0, exponents.clip(limits.minexp, limits.maxexp - 1)) * (
            exponents >= limits.minexp
        )
        rows = tables.size, tables.size, tables.projections, tables.projections, tables.labels
        base, top, projected, outside, posterior = (
            numbers(cells * max(count, 1)) for count in rows
        )
        return Chart(
            self._starts[n],
            np.zeros(cells, np.int32),
            base,
            top,
            projected,
            outside,
            posterior,
            numbers(4, tables.room * LANES),
            numbers(n + 1, LANES),
            np.zeros((n + 1, 4), np.int64),
            np.zeros(2, np.uint32),
            powers.astype(self._dtype),
        )


@inlined
def stride(chart: Chart, width: int) -> int:
    return chart.start[width + 1] - chart.start[width]


@inlined
def at(chart: Chart, rows: int, width: int, row: int, origin: int) -> int:
    """A place in an array that has so many rows for each width."""
    return chart.start[width] * rows + row * stride(chart, width) + origin


@inlined
def power(chart: Chart, exponent: int) -> float:
    return chart.powers[min(max(exponent, -REACH), REACH) + REACH]
