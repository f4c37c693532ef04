"""Applying arranged rules to vectors over the symbols. In the formulas, Σ and × are the semiring's."""

from typing import NamedTuple

from derpp.derive.dense.dots import TERMS, dot_of_rows
from derpp.derive.dense.layer import Chart, row_at
from derpp.derive.dense.tables import Keyed, Summed, Updates
from derpp.derive.semiring import Semiring, Weights, plus, times
from derpp.jit.arrays import Flags, Indices, Longs, int64, uint64
from derpp.jit.kernels import inlined, subroutine
from derpp.jit.lanes import view


class Scratch(NamedTuple):
    """One thread's working arrays."""

    firsts: Weights  # [symbols, TERMS] for each symbol, the first factors of some terms of a sum
    seconds: Weights  # [symbols, TERMS]
    sums: Weights  # [pairs]
    live: Flags  # [symbols] whether a first factor has begun its sums; all false between calls
    sources: Longs  # [TERMS] the addresses of some vectors
    zeros: Weights  # [symbols] a vector that stands in for terms past the last
    below: Weights  # [symbols] a span's weights before its unary chains
    gil_flag: Indices


class Vectors(NamedTuple):
    """A run of vectors in a chart: the place of its first, and the way to the next."""

    layer: int
    row: int
    part: int
    across: bool  # the next is in the next layer, and not in the next row


@subroutine
def add_summed(
    ring: Semiring,
    rules: Summed,
    scratch: Scratch,
    chart: Chart,
    x: Vectors,
    y: Vectors,
    terms: int,
    out: Weights,
) -> None:
    """out[target] += weight × Σ over t of x[t, first] × y[t, second], for `terms` values of t"""
    firsts, seconds, sums, live = scratch.firsts, scratch.seconds, scratch.sums, scratch.live
    for start in range(0, terms, TERMS):
        count = min(terms - start, TERMS)
        _transpose(scratch, chart, x, start, count, rules.firsts, firsts)
        _transpose(scratch, chart, y, start, count, rules.seconds, seconds)
        for first in range(uint64(len(rules.firsts))):
            if _is_zero(ring, firsts, first):
                continue
            for pair in range(rules.pair_offsets[first], rules.pair_offsets[first + uint64(1)]):
                more = _dot(ring, firsts, first, seconds, rules.second[pair])
                sums[pair] = plus(ring, sums[pair], more) if live[first] else more
            live[first] = True

    for first in range(uint64(len(rules.firsts))):
        if live[first]:
            live[first] = False
            for rule in range(rules.rule_offsets[first], rules.rule_offsets[first + uint64(1)]):
                term = times(ring, rules.weight[rule], sums[rules.pair[rule]])
                out[rules.target[rule]] = plus(ring, out[rules.target[rule]], term)


@inlined
def _is_zero(ring: Semiring, rows: Weights, at: int) -> bool:
    zero = True
    for t in range(TERMS):
        zero &= rows[at, t] == ring.zero
    return zero


@subroutine
def _transpose(
    scratch: Scratch,
    chart: Chart,
    run: Vectors,
    start: int,
    count: int,
    symbols: Indices,
    out: Weights,
) -> None:
    """out[place in `symbols`, t] = that symbol's weight in vector `start + t` of a run, or zero."""
    sources = scratch.sources
    for t in range(TERMS):
        layers = (start + t) * run.across
        sources[t] = int64(scratch.zeros.ctypes.data)
        if t < count:
            source = row_at(chart, run.layer + layers, run.row + start + t - layers)[run.part]
            sources[t] = int64(source.ctypes.data)
    for at in range(uint64(len(symbols))):
        symbol = symbols[at]
        for t in range(TERMS):
            out[at, t] = view(sources[t], (chart.symbols,), 0.0)[symbol]


@inlined
def _dot(ring: Semiring, x: Weights, i: int, y: Weights, j: int) -> float:
    found: float = ring.zero
    if ring.zero == 0:  # plain numbers
        found = dot_of_rows(x, i, y, j)
    else:
        for t in range(TERMS):
            found = plus(ring, found, times(ring, x[i, t], y[j, t]))
    return found


@subroutine
def add_keyed(ring: Semiring, rules: Keyed, x: Weights, y: Weights, out: Weights) -> None:
    """out[target] += weight × x[key] × y[other]"""
    for key in range(len(x)):
        factor = x[key]
        if factor != ring.zero:
            for rule in range(rules.offsets[key], rules.offsets[key + 1]):
                term = times(ring, times(ring, rules.weight[rule], factor), y[rules.other[rule]])
                out[rules.target[rule]] = plus(ring, out[rules.target[rule]], term)


@subroutine
def add_updates(ring: Semiring, updates: Updates, x: Weights, out: Weights) -> None:
    """out[target] += weight × x[source], in order. `x` may be `out`."""
    for at in range(len(updates.source)):
        term = times(ring, updates.weight[at], x[updates.source[at]])
        out[updates.target[at]] = plus(ring, out[updates.target[at]], term)
