"""Sums over split points under CP, where product `r` is of the two children's projections `r`.

No projection is shared between products. So a split is one sweep down the rows of two spans, and
the outside of a span's projections is a sum over its parents, which needs no memory of its own.
`Chart.outside` then holds the outsides of the products.
"""

from derpp.jit.arithmetic import zeros
from derpp.jit.arrays import int64
from derpp.jit.kernels import inlined, subroutine
from derpp.jit.lanes import LANES, load, select, store
from derpp.jit.linear import Numbers
from derpp.tensor.chart import Chart, at, power, stride
from derpp.tensor.tables import Tables

Rows = tuple[Numbers, int, int]  # an array, where its first row starts, and the step to the next


@subroutine
def products(tables: Tables, chart: Chart, n: int, width: int, i: int, into: Numbers) -> None:
    """products(i, j) = Σ over k of left(i, k) ⊙ right(k, j), for the spans from origin `i` on"""
    _clear(into, (int64(tables.kinds[int64(width > 2)]), int64(tables.kinds[4])))
    for k in range(1, width):
        lanes = _weigh(chart, n, k, width - k, i) & chart.masks[0]
        left, right = _left(tables, chart, k, i), _right(tables, chart, width - k, i + k)
        _add(chart, _possible(tables, k, width - k), left, right, lanes, into)


@subroutine
def outsides(tables: Tables, chart: Chart, n: int, width: int, i: int, into: Numbers) -> None:
    """outside(left, i, k) = Σ over j of outside(products, i, j) ⊙ right(k, j), and likewise right"""
    of_left, one = into[tables.projections // 2 * LANES :], int64(1)
    _clear(of_left, _possible(tables, width, one))
    _clear(into, _possible(tables, one, width))
    for sister in range(1, n - width - i + 1):
        lanes = _weigh(chart, n, width, sister, i)
        above = _above(tables, chart, width + sister, i)
        beside = _right(tables, chart, sister, i + width)
        _add(chart, _possible(tables, width, sister), above, beside, lanes, of_left)
    for sister in range(1, min(i + LANES - 1, n - width) + 1):
        lanes = _weigh(chart, n, sister, width, i - sister)
        above = _above(tables, chart, width + sister, i - sister)
        beside = _left(tables, chart, sister, i - sister)
        _add(chart, _possible(tables, sister, width), above, beside, lanes, into)


@inlined
def _possible(tables: Tables, left: int, right: int) -> tuple[int, int]:
    """The range of products that children of these widths can have."""
    kinds = tables.kinds
    first = kinds[2] if left > 1 else kinds[1] if right > 1 else kinds[0]
    return int64(first), int64(kinds[3] if right > 1 else kinds[4])


@subroutine
def _weigh(chart: Chart, n: int, left: int, right: int, i: int) -> int:
    """Find what brings children of these widths to their parent's scale, from origin `i` on.

    Returns the lanes whose parent lies within the sentence.
    """
    scale, start = chart.scale, chart.start
    first, end = max(-i, 0), min(LANES, n - left - right + 1 - i)
    for lane in range(first, end):
        parts = scale[start[left] + i + lane] + scale[start[right] + i + lane + left]
        chart.factors[1, lane] = power(chart, parts - scale[start[left + right] + i + lane])
    return (1 << end) - (1 << first)


@inlined
def _clear(into: Numbers, rows: tuple[int, int]) -> None:
    for row in range(*rows):
        store(into, row * LANES, zeros(into))


@inlined
def _add(chart: Chart, rows: tuple[int, int], x: Rows, y: Rows, lanes: int, into: Numbers) -> None:
    factor = load(chart.factors, 1)
    for row in range(*rows):
        term = load(x[0], x[1] + row * x[2]) * factor * load(y[0], y[1] + row * y[2])
        store(into, row * LANES, load(into, row * LANES) + select(lanes, term, 0))


@inlined
def _right(tables: Tables, chart: Chart, width: int, i: int) -> Rows:
    return chart.projected, at(chart, tables.projections, width, 0, i), stride(chart, width)


@inlined
def _left(tables: Tables, chart: Chart, width: int, i: int) -> Rows:
    place = at(chart, tables.projections, width, tables.projections // 2, i)
    return chart.projected, place, stride(chart, width)


@inlined
def _above(tables: Tables, chart: Chart, width: int, i: int) -> Rows:
    return chart.outside, at(chart, tables.projections, width, 0, i), stride(chart, width)
