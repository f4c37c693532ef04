"""The chart of one sentence: for each width, a row for each symbol, with a lane for each origin.

Each span's numbers are divided by a power of two, its `scale`, so that the largest is near 1.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from derpp.jit.arrays import Indices, Ints, Longs, aligned
from derpp.jit.kernels import inlined
from derpp.jit.lanes import LANES
from derpp.jit.linear import Numbers
from derpp.jit.memory import claim
from derpp.tensor.tables import Tables

VOID = -(1 << 24)  # the scale of a span that nothing covers
REACH = 1100  # how far `powers` goes each way


class Chart(NamedTuple):
    """The arrays of inside-outside for one sentence. `at` and `block` find places in them."""

    start: Longs  # [words + 2] span (i, i + w) is cell `start[w] + i`
    scale: Ints  # [cells]
    base: Numbers  # the inside of each symbol by a pair or a word
    top: Numbers  # the inside of each symbol after unary chains
    projected: Numbers
    outside: Numbers  # of the projections; under CP, of the products
    posterior: Numbers  # of each label
    work: Numbers  # [4, room * LANES]
    factors: Numbers  # [words + 1, LANES] by split
    splits: Longs  # [words + 1, 4] for each child, where its rows start and how far apart they are
    masks: Indices  # [2] the lanes in which an intermediate symbol, and a shown one, may stand
    powers: Numbers  # the powers of two, from -REACH


@lru_cache(maxsize=1 << 10)
def cell_starts(n: int) -> Longs:
    """The `start` of a chart for `n` words. Each width's cells fill whole rows of lanes."""
    return np.append([0, 0], np.cumsum((np.arange(n, 0, -1) + LANES - 1) & -LANES))


def make_chart(tables: Tables, n: int) -> Chart:
    """An uninitialised chart for `n` words. With another `start`, it serves any fewer."""
    dtype, cells = tables.root.dtype, int(cell_starts(n)[-1]) + LANES

    def numbers(*shape: int) -> Numbers:
        return aligned(int(np.prod(shape)) * dtype.itemsize // 4).view(dtype).reshape(shape)

    limits, exponents = np.finfo(dtype), np.arange(-REACH, REACH + 1)
    powers = np.ldexp(1.0, exponents.clip(limits.minexp, limits.maxexp - 1))
    powers[exponents < limits.minexp] = 0
    rows = tables.size, tables.size, tables.projections, tables.projections, tables.labels
    claim(cells * sum(rows) * dtype.itemsize)
    base, top, projected, outside, posterior = (numbers(cells * max(count, 1)) for count in rows)
    return Chart(
        cell_starts(n),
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
        powers.astype(dtype),
    )


@inlined
def stride(chart: Chart, width: int) -> int:
    """How far apart the rows for spans of one width lie."""
    return chart.start[width + 1] - chart.start[width]


@inlined
def at(chart: Chart, rows: int, width: int, row: int, origin: int) -> int:
    """Where a span's number in `row` lies, in an array that has so many `rows` for each width."""
    return chart.start[width] * rows + row * stride(chart, width) + origin


@inlined
def block(chart: Chart, symbols: int, width: int, i: int) -> tuple[Numbers, Numbers]:
    """The `base` and `top` of the sixteen spans from origin `i` on, each with its rows end to end."""
    first = (chart.start[width] + i) * symbols
    return chart.base[first:], chart.top[first:]


@inlined
def power(chart: Chart, exponent: int) -> float:
    """Two to an exponent: 0 below the chart's range of floats, and its largest power above."""
    return chart.powers[min(max(exponent, -REACH), REACH) + REACH]
