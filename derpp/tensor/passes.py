"""Inside-outside (Cohen et al. 2013, figure 2), for any contraction.

The outside pass is the inside pass run backwards through the transposed matrices. Its numbers are
divided by the sentence's probability, so that inside × outside is a posterior.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from derpp.grammar.lexicon import ANY_TAG, CLOSED, NO_END, NO_START, TAG, WORD
from derpp.jit.arithmetic import lane_sum, lanes_above, peak, zeros
from derpp.jit.arrays import Indices, Ints, int64
from derpp.jit.kernels import inlined, kernel, subroutine
from derpp.jit.lanes import LANES, load, lowest_lane, select, store
from derpp.jit.linear import Linear, Numbers, apply
from derpp.tensor import diagonal
from derpp.tensor.chart import VOID, Chart, at, block, power, stride
from derpp.tensor.tables import Tables

NO_ITEM, FULL = -1, -1
# Between the rows of `work`. Numba would compile `apply` again for a literal number.
_STEP = int64(LANES)
# A likely symbol over a span, before unary chains or (`is_top`) after them.
ITEM = np.dtype(
    [("inside", np.float32), ("outside", np.float32)]
    + [(name, np.int32) for name in ("symbol", "is_top", "next")],
    align=True,
)


class Likely(NamedTuple):
    """For each span, a linked list of the symbols whose posterior is above a threshold."""

    first: Ints  # [cells] the head of each span's list
    items: Any


class Diagnostics(NamedTuple):
    """What the outside pass reports, from which its caller judges whether to trust it."""

    items: int  # or FULL
    largest: float  # roughly the largest outside; times the least float, it bounds underflow
    negative: bool  # a posterior was well below 0


@kernel
def inside(tables: Tables, chart: Chart, words: Ints) -> tuple[float, int]:
    """Fill in the chart's insides. Returns the sentence's probability, as a number and a power of two."""
    n = len(words)
    for width in range(1, n + 1):
        step, size = tables.steps[int64(width > 1)], stride(chart, width)
        for i in range(0, size, LANES):
            _set_masks(chart, words, width, i)
            if width == 1:
                _scan(tables, chart, words, i)
            else:
                _join(tables, chart, n, width, i)
            base, top = block(chart, tables.size, width, i)
            _rescale(tables, chart, step.symbols, width, i, base)
            apply(step.chains, base, _STEP, top, _STEP)
            _close(chart, step.closed_chains, base, top)
            _mask(tables, chart, step.symbols, top)
            projected = at(chart, tables.projections, width, 0, i)
            apply(step.project, top, _STEP, chart.projected[projected:], size)
            if not len(tables.kinds):
                for row in step.projections:
                    store(chart.outside, projected + row * size, zeros(top))
    total, top = 0.0, block(chart, tables.size, n, int64(0))[1]
    for symbol in tables.steps[int64(n > 1)].symbols:
        total += tables.root[symbol] * top[symbol * LANES]
    return total, int64(chart.scale[chart.start[n]])


@subroutine
def _set_masks(chart: Chart, words: Ints, width: int, i: int) -> None:
    chart.masks[:] = 0
    for lane in range(min(LANES, len(words) - width + 1 - i)):
        may_start = width == 1 or not words[i + lane, CLOSED] & NO_START
        may_end = width == 1 or not words[i + lane + width - 1, CLOSED] & NO_END
        chart.masks[0] |= may_start << lane
        chart.masks[1] |= (may_start and may_end) << lane


@inlined
def _mask(tables: Tables, chart: Chart, symbols: Indices, rows: Numbers) -> None:
    if chart.masks[0] != chart.masks[1]:
        for symbol in symbols:
            if tables.label[symbol] >= 0:
                store(rows, symbol * LANES, select(chart.masks[1], load(rows, symbol * LANES), 0))


@inlined
def _close(chart: Chart, chains: Linear, source: Numbers, into: Numbers) -> None:
    """In the lanes where no phrase may end, replace `into` by what `chains` make of `source`."""
    if chart.masks[0] != chart.masks[1] and len(chains.rows):
        closed = chart.work[2]
        apply(chains, source, _STEP, closed, _STEP)
        for row in chains.rows:
            lanes = select(chart.masks[1], load(into, row * LANES), 0)
            store(into, row * LANES, lanes + select(~chart.masks[1], load(closed, row * LANES), 0))


@subroutine
def _scan(tables: Tables, chart: Chart, words: Ints, i: int) -> None:
    """inside(A, i, i + 1) = P(A -> word)"""
    sums = chart.work[0]
    sums[: tables.size * LANES] = 0
    for lane in range(min(LANES, len(words) - i)):
        word, tag, best = words[i + lane, WORD], words[i + lane, TAG], -np.inf
        entries = range(
            int64(tables.entry_offsets[word]),
            int64(tables.entry_offsets[word + 1]) if word >= 0 else 0,
        )
        for entry in entries:
            best = max(best, tables.entry_logprob[entry])
        scale = int64(best / math.log(2)) if best > -np.inf else VOID
        chart.scale[i + lane] = scale
        for entry in entries:
            symbol = tables.entry_symbol[entry]
            if tag in (ANY_TAG, int64(tables.label[symbol])):
                sums[symbol * LANES + lane] += math.exp(
                    tables.entry_logprob[entry] - scale * math.log(2)
                )


@subroutine
def _join(tables: Tables, chart: Chart, n: int, width: int, i: int) -> None:
    """inside(·, i, j) = parent × Σ over k of left(i, k) ⊙ right(k, j)"""
    join = tables.joins[int64(width > 2)]
    rows = tables.projections
    scale = chart.scale
    start = chart.start
    for lane in range(min(LANES, n - width + 1 - i)):
        largest = VOID
        for k in range(1, width):
            largest = max(
                largest, scale[start[k] + i + lane] + scale[start[width - k] + i + lane + k]
            )
        scale[start[width] + i + lane] = largest
    products = chart.work[1]
    if len(tables.kinds):
        diagonal.products(tables, chart, n, width, i, products)
    else:
        _set_splits(chart, rows, n, width, i)
    for number, left, right, left_long, right_long in join.products:
        total = zeros(products)
        for k in range(1 if right_long else width - 1, width if left_long else 2):
            x, y = _children(chart, k, left, right)
            total += load(chart.projected, x) * load(chart.factors, k) * load(chart.projected, y)
        store(products, number * LANES, select(chart.masks[0], total, 0))
    if len(join.core.rows):
        apply(join.core, products, _STEP, chart.work[2], _STEP)
        products = chart.work[2]
    apply(join.parent, products, _STEP, chart.work[0], _STEP)


@inlined
def _children(chart: Chart, k: int, left: int, right: int) -> tuple[int, int]:
    place = chart.splits[np.uint64(k)]
    return place[0] + left * place[1], place[2] + right * place[3]


@inlined
def _set_splits(chart: Chart, rows: int, n: int, width: int, i: int) -> None:
    """Where each split's children lie, and what brings their product to the scale of its span."""
    scale, start = chart.scale, chart.start
    for k in range(1, width):
        place = chart.splits[k]
        place[0], place[1] = at(chart, rows, k, 0, i), stride(chart, k)
        place[2], place[3] = at(chart, rows, width - k, 0, i + k), stride(chart, width - k)
        store(chart.factors, k, zeros(chart.powers))
        for lane in range(min(LANES, n - width + 1 - i)):
            parts = scale[start[k] + i + lane] + scale[start[width - k] + i + lane + k]
            chart.factors[k, lane] = power(chart, parts - scale[start[width] + i + lane])


@subroutine
def _rescale(
    tables: Tables, chart: Chart, symbols: Indices, width: int, i: int, base: Numbers
) -> None:
    """Move the new sums into `base`, with the largest of each span near 1."""
    sums, sizes, largest = chart.work[0], chart.factors[0], zeros(chart.powers)
    _mask(tables, chart, symbols, sums)
    for symbol in symbols:
        largest = peak(largest, load(sums, symbol * LANES))
    store(sizes, 0, largest)
    for lane in range(LANES):
        cell, exponent = chart.start[width] + i + lane, max(math.frexp(sizes[lane])[1], -120)
        chart.scale[cell] = chart.scale[cell] + exponent if sizes[lane] else VOID
        sizes[lane] = power(chart, -exponent)
    for symbol in symbols:
        store(base, symbol * LANES, load(sums, symbol * LANES) * load(sizes, 0))


@kernel
def outside(
    tables: Tables, chart: Chart, words: Ints, total: float, least: float, likely: Likely
) -> Diagnostics:
    """Fill in the labels' posteriors, and list the symbols with a posterior above `least`."""
    n, count, largest, negative = len(words), 0, zeros(chart.powers), 0
    of_top, of_base, of_first = chart.work[0], chart.work[3], chart.work[1]
    likely.first[: chart.start[-1]] = NO_ITEM
    for width in range(n, 0, -1):
        step, size = tables.steps[int64(width > 1)], stride(chart, width)
        for i in range(0, size, LANES):
            _set_masks(chart, words, width, i)
            projections = chart.outside[at(chart, tables.projections, width, 0, i) :]
            if len(tables.kinds):
                diagonal.outsides(tables, chart, n, width, i, chart.work[2])
                apply(step.project_back, chart.work[2], _STEP, of_top, _STEP)
            else:
                apply(step.project_back, projections, size, of_top, _STEP)
            if width == n:
                for symbol in step.symbols:
                    of_top[symbol * LANES] = tables.root[symbol] / total
            _mask(tables, chart, step.symbols, of_top)
            apply(step.chains_back, of_top, _STEP, of_base, _STEP)
            _close(chart, step.closed_chains_back, of_top, of_base)
            _mask(tables, chart, step.symbols, of_base)
            apply(step.firsts, of_base, _STEP, of_first, _STEP)

            for label in range(tables.labels):
                store(chart.posterior, at(chart, tables.labels, width, label, i), zeros(of_top))
            (base, top), cell = block(chart, tables.size, width, i), chart.start[width] + i
            for symbol in step.symbols:
                own = symbol * LANES
                largest = peak(largest, load(of_base, own))
                if tables.label[symbol] >= 0:
                    place = at(chart, tables.labels, width, tables.label[symbol], i)
                    p = load(of_first, own) * load(top, own)
                    store(chart.posterior, place, load(chart.posterior, place) + p)
                    negative |= lanes_above(p * -1.0, 0.01)
                count = _list(likely, count, cell, symbol, 0, base[own:], of_base[own:], least)
                count = _list(likely, count, cell, symbol, 1, top[own:], of_top[own:], least)
            if width > 1 and len(tables.kinds):
                apply(tables.joins[int64(width > 2)].parent_back, of_base, _STEP, projections, size)
            elif width > 1:
                _split(tables, chart, n, width, i)
    return Diagnostics(
        FULL if count > len(likely.items) else count, np.float64(lane_sum(largest)), negative != 0
    )


@inlined
def _list(
    likely: Likely,
    count: int,
    cell: int,
    symbol: int,
    is_top: int,
    ins: Numbers,
    outs: Numbers,
    least: float,
) -> int:
    lanes = lanes_above(load(ins, 0) * load(outs, 0), least)
    while lanes:
        lane, lanes = lowest_lane(lanes), lanes & (lanes - 1)
        if count < len(likely.items):
            item = likely.items[count]
            item["inside"], item["outside"], item["symbol"] = ins[lane], outs[lane], symbol
            item["is_top"], item["next"] = is_top, likely.first[cell + lane]
            likely.first[cell + lane] = count
        count += 1
    return count


@subroutine
def _split(tables: Tables, chart: Chart, n: int, width: int, i: int) -> None:
    """outside(left, i, k) += parentᵀ outside(·, i, j) ⊙ right(k, j), and likewise on the right"""
    join, rows, products = tables.joins[int64(width > 2)], tables.projections, chart.work[1]
    _set_splits(chart, rows, n, width, i)
    if len(join.core.rows):
        apply(join.parent_back, chart.work[3], _STEP, chart.work[2], _STEP)
        apply(join.core_back, chart.work[2], _STEP, products, _STEP)
    else:
        apply(join.parent_back, chart.work[3], _STEP, products, _STEP)
    projected, outsides, lanes = chart.projected, chart.outside, chart.masks[0]
    for number, left, right, left_long, right_long in join.products:
        above = load(products, number * LANES)
        for k in range(1 if right_long else width - 1, width if left_long else 2):
            x, y = _children(chart, k, left, right)
            share = above * load(chart.factors, k)
            store(outsides, x, load(outsides, x) + select(lanes, share * load(projected, y), 0))
            store(outsides, y, load(outsides, y) + select(lanes, share * load(projected, x), 0))
