"""The kernel that makes a dense layer from the layers before it.

The kernel of `derive/step.py` stores every derived rule, and reads them all again at each later word.
With many rules to a symbol, that is megabytes a word. This one sums over a span's split points first,
and then applies the grammar's rules once.

Costs follow the product rule (the expectation semiring of Eisner 2002): the cost of a product has a
term for each factor, with that factor's COST and the others' PROBABILITY.
"""

from derpp.derive.dense.layer import (
    COST,
    FIRST_ORIGIN,
    FORWARD_ROW,
    PROBABILITY,
    Chart,
    row_at,
    set_total,
)
from derpp.derive.dense.products import Scratch, Vectors, add_keyed, add_summed, add_updates
from derpp.derive.dense.tables import DenseRules
from derpp.derive.forward import in_range
from derpp.derive.semiring import Semiring, Weights, over, plus, times
from derpp.jit.arrays import int64
from derpp.jit.gil import signal_gil_free, wait_for_gil
from derpp.jit.kernels import inlined, kernel, subroutine


@kernel
def fill_layer(
    ring: Semiring,
    rules: DenseRules,
    costs: DenseRules,
    scratch: Scratch,
    chart: Chart,
    ahead: bool,
) -> bool:
    """Fill in the last layer of a chart, which is blank but for its word's lexical rules.

    The result is whether all its probabilities are `in_range`.

    Args:
        rules: The probabilities of rules, and of unary chains and left corners of any length.
        costs: The costs of rules and of single links. Only a chart with two parts reads them.
        ahead: The word is not known, and only the forward probabilities are wanted.
    """
    j = len(chart.addresses) - 1
    signal_gil_free(scratch.gil_flag)
    _find_forwards(ring, rules, costs, scratch, chart, j)
    held = in_range(ring, row_at(chart, j, FORWARD_ROW)[PROBABILITY])
    if not ahead and _weigh_word(ring, chart, j):
        for i in range(j - 1, -1, -1):
            _find_insides(ring, rules, costs, scratch, chart, i, j)
            held &= in_range(ring, row_at(chart, j, FIRST_ORIGIN + i)[PROBABILITY])
    wait_for_gil(scratch.gil_flag)
    return held


@inlined
def _factors(term: int) -> tuple[int, int]:
    """The parts that a term of the product rule takes of two vectors. In term 0, the rule has the cost."""
    return int64(term == 1), int64(term == 2)


@subroutine
def _find_forwards(
    ring: Semiring, rules: DenseRules, costs: DenseRules, scratch: Scratch, chart: Chart, j: int
) -> None:
    """forward(k, C) = Σ over i and A -> B C of forward(i, A) × inside(i, k, B) × rule, for k = j - 1.

    That is then carried down to all left corners.
    """
    k, forward = j - 1, row_at(chart, j, FORWARD_ROW)[PROBABILITY]
    if k == 0:
        forward[0] = ring.one
    for part in range(chart.parts):
        out = row_at(chart, j, FORWARD_ROW)[part]
        for term in range((1 + 2 * part) if k else 0):
            chosen, (above, before) = costs if part and not term else rules, _factors(term)
            x, y = Vectors(k, FIRST_ORIGIN, before, False), Vectors(1, FORWARD_ROW, above, True)
            add_summed(ring, chosen.after_long, scratch, chart, x, y, k, out)
            word = row_at(chart, k, FIRST_ORIGIN + k - 1)[before]
            add_keyed(ring, chosen.after_short, word, row_at(chart, k, FORWARD_ROW)[above], out)
        if part == COST:
            add_updates(ring, costs.corners, forward, out)
        add_updates(ring, rules.corners, out, out)


@subroutine
def _weigh_word(ring: Semiring, chart: Chart, j: int) -> bool:
    """P(word) = Σ over A of forward(A) × rule(A -> word). Those rules are divided by it, unless it is 0."""
    forward, forward_cost = row_at(chart, j, FORWARD_ROW)
    row = row_at(chart, j, FIRST_ORIGIN + j - 1)
    word, word_cost = row
    probability = _dot(ring, forward, word)
    set_total(chart, j, PROBABILITY, probability)
    if probability == ring.zero:
        return False
    for part in range(chart.parts):
        weights = row[part]
        for symbol in range(chart.symbols):
            weights[symbol] = over(ring, weights[symbol], probability)
    if chart.parts > COST:
        cost = plus(ring, _dot(ring, forward_cost, word), _dot(ring, forward, word_cost))
        set_total(chart, j, COST, cost)
    return True


@subroutine
def _dot(ring: Semiring, x: Weights, y: Weights) -> float:
    found: float = ring.zero
    for at in range(len(x)):
        found = plus(ring, found, times(ring, x[at], y[at]))
    return found


@subroutine
def _find_insides(
    ring: Semiring,
    rules: DenseRules,
    costs: DenseRules,
    scratch: Scratch,
    chart: Chart,
    i: int,
    j: int,
) -> None:
    """inside(i, j, A) = Σ over m and A -> B C of inside(i, m, B) × inside(m, j, C) × rule

    That is then carried up all unary chains. Symbols that cannot start at `i` are dropped.
    """
    row, splits, below = FIRST_ORIGIN + i, j - i - 1, scratch.below
    predicted = row_at(chart, i + 1, FORWARD_ROW)[PROBABILITY]
    for part in range(chart.parts):
        out = row_at(chart, j, row)[part]
        for term in range((1 + 2 * part) if splits else 0):
            chosen, (left, right) = costs if part and not term else rules, _factors(term)
            x, y = Vectors(i + 1, row, left, True), Vectors(j, row + 1, right, False)
            add_summed(ring, chosen.long_long, scratch, chart, x, y, splits, out)
            first, rest = row_at(chart, i + 1, row)[left], row_at(chart, j, row + 1)[right]
            add_keyed(ring, chosen.short_long, first, rest, out)
            if splits == 1:
                add_keyed(ring, chosen.short_short, first, rest, out)
            most, last = row_at(chart, j - 1, row)[left], row_at(chart, j, row + splits)[right]
            add_keyed(ring, chosen.long_short, last, most, out)
        if part == COST:
            inside = row_at(chart, j, row)[PROBABILITY]
            add_updates(ring, costs.long_unary if splits else costs.unary, inside, out)
        for symbol in range(chart.symbols):
            below[symbol] = out[symbol]
        add_updates(ring, rules.long_unary if splits else rules.unary, below, out)
        for symbol in range(chart.symbols):
            out[symbol] = ring.zero if predicted[symbol] == ring.zero else out[symbol]
