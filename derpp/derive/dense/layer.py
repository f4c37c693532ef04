"""How a dense layer lies in memory.

After its header, layer `j` has a row for the forward probabilities at `j - 1`, and then a row for each
origin `i`, with the inside probabilities of the span from `i` to `j`. As in every layer under sums, each
word's lexical rules are divided by that word's probability.

A row has one vector over the symbols, or in the expectation semiring two: see `PROBABILITY` and `COST`.
"""

from typing import NamedTuple

import numpy as np

from derpp.derive.derivative import HEADER
from derpp.derive.semiring import Weights
from derpp.jit.arrays import Indices, Longs
from derpp.jit.kernels import inlined
from derpp.jit.lanes import view

# The vectors of a row: Σ p over some derivations, and Σ p × -log p over the same ones.
PROBABILITY, COST = range(2)
FORWARD_ROW, FIRST_ORIGIN = range(2)
_TOTALS = HEADER - 4  # the header ends with the same two sums for the layer's word
_LOST = HEADER - 6


class Chart(NamedTuple):
    """The layers of one prefix, for kernels."""

    addresses: Longs  # [layers + 1], as in a `Derivative`
    symbols: int
    parts: int  # the vectors in a row


@inlined
def row_at(chart: Chart, j: int, row: int) -> tuple[Weights, Weights]:
    """The vectors of one row of layer `j`, as views. With one part, both are that one."""
    size = 8 * chart.symbols
    start = chart.addresses[j] + 4 * HEADER + size * row * chart.parts
    last = start + size * (chart.parts - 1)
    return view(start, (chart.symbols,), 0.0), view(last, (chart.symbols,), 0.0)


@inlined
def set_total(chart: Chart, j: int, part: int, weight: float) -> None:
    """Write one of the `totals_of` layer `j`."""
    view(chart.addresses[j] + 4 * _TOTALS, (2,), 0.0)[part] = weight


def totals_of(layer: Indices) -> Weights:
    """A layer's word probability; and the expected cost of the derivations that begin with its prefix."""
    return layer[_TOTALS:HEADER].view(np.float64)


def lost_in(layer: Indices) -> Weights:
    """[1] the greatest share of the probability of a layer's prefix that underflow can have lost."""
    return layer[_LOST:_TOTALS].view(np.float64)


def rows_of(layer: Indices, symbols: int, parts: int) -> Weights:
    """[rows, parts, symbols] all of a layer's vectors, as a view."""
    return layer[HEADER:].view(np.float64).reshape(-1, parts, symbols)


def length_of(j: int, symbols: int, parts: int) -> int:
    """The length of layer `j`, in uint32."""
    return HEADER + 2 * (FIRST_ORIGIN + j) * parts * symbols
