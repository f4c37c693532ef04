"""The compiled engine for sums under a dense grammar, and for entropies under any."""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import accumulate

import numpy as np

from derpp.derive.compile.costs import Costs, times_cost
from derpp.derive.compile.scaling import SumGrammar
from derpp.derive.compile.tables import long_symbols
from derpp.derive.dense import packing
from derpp.derive.dense.dots import TERMS
from derpp.derive.dense.layer import (
    COST,
    FIRST_ORIGIN,
    FORWARD_ROW,
    PROBABILITY,
    Chart,
    length_of,
    lost_in,
    rows_of,
    totals_of,
)
from derpp.derive.dense.packing import IS_PACKED
from derpp.derive.dense.products import Scratch
from derpp.derive.dense.step import fill_layer
from derpp.derive.dense.tables import DenseRules, dense_rules
from derpp.derive.derivative import HEADER, PATHS, START, Derivative, Run, owned
from derpp.derive.forward import FORWARDS, OUT_OF_RANGE, WORD_PROBABILITY
from derpp.derive.layer import LENGTH, SLOT, parts_of
from derpp.derive.semiring import LOG_SUM, SUM, Weights, logs_of, weights_in
from derpp.derive.summing import SumEngine
from derpp.jit.arrays import Floats, Indices, Ints, Longs, aligned
from derpp.jit.gil import GIL_FLAG
from derpp.jit.lanes import LANES
from derpp.jit.workspace import Workspace

_A_LAYER, _A_RULE = 30_000, 0.4  # nanoseconds: for any layer, and for each rule at each origin
# Shares of a prefix's probability: the most that underflow takes in one layer, and what no digit shows.
_UNDERFLOW, _NEGLIGIBLE = 1e-270, 1e-17


class DenseEngine:
    """Derives a PCFG in the inside semiring, as `SumEngine` does. Threads may share an engine.

    Args:
        logarithmic: Work in log space, which is many times slower, and where no weight is out of range.
        costs: With these, the engine works in the expectation semiring, and gives `entropies`.
    """

    def __init__(
        self, grammar: SumGrammar, *, logarithmic: bool, costs: Costs | None = None
    ) -> None:
        self.grammar, self._logarithmic = grammar, logarithmic
        self._ring = ring = LOG_SUM if logarithmic else SUM
        self._symbols, self._parts = grammar.binary.size, 2 if costs else 1
        pairs = grammar.binary.rules.pairs
        long = long_symbols(grammar.binary, grammar.chains)
        self._rules = dense_rules(ring, pairs, grammar.chains, grammar.left_corners, long)
        self._costs, self._first_entropy, self._size = self._rules, math.nan, len(pairs.parent)
        if costs:
            self._costs = dense_rules(ring, costs.pairs, costs.unary, costs.corners, long)
            self._first_entropy = costs.entropy
        sums = max(len(self._rules.long_long.second), len(self._rules.after_long.second))
        self._lent = Workspace(aligned, spare=2)  # for unpacked layers, each in a place of its own
        self._workspace = Workspace(
            lambda _: Scratch(
                aligned(2 * TERMS * len(long)).view(np.float64).reshape(-1, TERMS),
                aligned(2 * TERMS * len(long)).view(np.float64).reshape(-1, TERMS),
                np.empty(sums),
                np.zeros(len(long), bool),
                np.empty(TERMS, np.int64),
                np.full(len(long), ring.zero),
                np.empty(len(long)),
                GIL_FLAG,
            )
        )

    def derive(self, prefix: Derivative, words: Ints, keep: int) -> Derivative:
        """Derive `prefix` by the rest of `words`. Past `keep`, unpacked layers are only lent."""
        if any(_is_sparse(layer) or layer[IS_PACKED] for layer in prefix.layers):
            prefix = START.continued(prefix.words, [*self._in_own_form(prefix.layers, keep)])
        if len(prefix.layers) == len(words) or prefix.viable < len(prefix.words):
            return prefix._replace(words=words)
        layers, addresses = list(prefix.layers), np.resize(prefix.addresses, len(words) + 1)
        for j, (word, tag, _) in enumerate(words[len(layers) :].tolist(), len(layers) + 1):
            layers.append(layer := self._blank(j))
            symbols, logprobs = self.grammar.tags_of(word, tag)
            lexical = self._rows(layer)[-1]
            lexical[PROBABILITY, symbols] = weights_in(self._ring, logprobs)
            if self._parts > COST:
                lexical[COST, symbols] = weights_in(self._ring, times_cost(logprobs, -logprobs))
            in_range = self._fill(layer, addresses[: j + 1], ahead=False)
            lost = float(lost_in(layers[-2])[0]) if j > 1 else 0.0
            if lost or not in_range:
                self._bound_loss(layer, lost, logprobs - self.grammar.log_lexical[symbols])
            layer[PATHS] = totals_of(layer)[PROBABILITY] > self._ring.zero
            if not layer[PATHS]:
                break
        return Derivative(words, tuple(layers), addresses[: len(layers) + 1])

    def work(self, layer: Indices) -> int:
        """About the nanoseconds that a layer takes to derive."""
        return _A_LAYER + int(_A_RULE * self._size * len(self._rows(layer)) * self._parts**2)

    def stored(self, layer: Indices) -> Indices:
        """A layer as a cache is to hold it."""
        return packing.packed(layer, self._ring.zero)

    def check(self, run: Run, words: Ints) -> None:
        """Raise ValueError unless a run's layers fit this grammar and the last of `words`."""
        layers = run.layers()
        for j, layer in enumerate(layers, len(words) - len(layers) + 1):
            length, is_sparse = length_of(j, self._symbols, self._parts), False
            if len(layer) >= HEADER and (is_sparse := _is_sparse(layer)) and self._parts == 1:
                self.sparse.check(Run.of(layer), words[:j])
            elif (
                is_sparse
                or len(layer) < HEADER
                or not (packing.fits(layer, length) if layer[IS_PACKED] else len(layer) == length)
            ):
                raise ValueError("a layer does not fit its grammar")

    def holds(self, derivative: Derivative, *, proven: bool) -> bool:
        """Whether no weight overflowed, and no word's probability underflowed.

        Args:
            proven: The bound on what hopeless analyses have lost must also be below the last digit.
        """
        if not derivative.layers:
            return True
        last = derivative.layers[-1]
        is_negligible = not proven or lost_in(last)[0] < _NEGLIGIBLE
        return bool(is_negligible and not math.isnan(totals_of(last)[PROBABILITY]))

    def conditionals(self, derivative: Derivative) -> Floats:
        """The log probability of each word given those before it, and last that of the end.

        The last is NaN if it is so small that underflow may have changed it.
        """
        if not len(derivative.words):
            return np.array([self.grammar.log_empty])
        found, viable = np.full(len(derivative.words) + 1, self._ring.zero), derivative.viable
        found[:viable] = [totals_of(layer)[PROBABILITY] for layer in derivative.layers[:viable]]
        if viable == len(derivative.words):
            end, lost = self._end(derivative), lost_in(derivative.layers[-1])[0]
            found[-1] = math.nan if lost and lost > _NEGLIGIBLE * end else end
        return logs_of(self._ring, found)

    def log_forwards(self, layer: Indices, symbols: Ints) -> Floats:
        """The logs of some symbols' forward probabilities, where a layer's word starts."""
        return logs_of(self._ring, self._rows(layer)[FORWARD_ROW, PROBABILITY, symbols])

    def next_symbols(self, derivative: Derivative) -> Floats:
        """After a viable prefix, the forward probability of each symbol."""
        layer = self._blank(0)  # it needs only its forward row
        self._fill(layer, np.append(derivative.addresses, 0), ahead=True)
        return self._plain(self._rows(layer)[FORWARD_ROW, PROBABILITY])

    def ending(self, derivative: Derivative, earlier: Sequence[Indices]) -> Indices:
        """After a viable prefix, a forward row that marks the symbols which can end the sentence.

        ends(k, C) = some i and A -> B C have ends(i, A) and inside(i, k, B)

        That is the recurrence of forward probabilities, carried down unary chains in place of left
        corners. It tells for any word whether the sentence can end with it, without deriving that word.

        Args:
            earlier: The results for each shorter prefix.
        """
        layers, ring = [*earlier, self._blank(0)], self._ring
        if earlier:
            layers[-2] = owned(derivative.layers[-1])
            self._rows(layers[-2])[FORWARD_ROW] = self._rows(earlier[-1])[FORWARD_ROW]
        upwards = self._rules.unary
        downwards = upwards._replace(source=upwards.target, target=upwards.source)
        addresses = START.continued(derivative.words, layers).addresses
        self._fill(layers[-1], addresses, ahead=True, rules=self._rules._replace(corners=downwards))
        row = self._rows(layers[-1])[FORWARD_ROW]
        row[row != ring.zero] = ring.one  # so that no product underflows
        return layers[-1]

    def can_end(self, ending: Indices, symbols: Ints) -> bool:
        """Whether an `ending` marks any of some symbols."""
        return bool(
            np.any(self._rows(ending)[FORWARD_ROW, PROBABILITY, symbols] != self._ring.zero)
        )

    def next_words(self, derivative: Derivative) -> Floats:
        """After a viable prefix, the probability of each of the grammar's words, and of the end."""
        words = self.grammar.emissions @ self.next_symbols(derivative)
        if not derivative.layers:
            return np.append(words, math.exp(self.grammar.log_empty))
        return np.append(words, self._plain(self._end(derivative)))

    def entropies(self, derivative: Derivative) -> Floats:
        """In nats, the entropy of the derivations given no word, and given each prefix.

        H = log P(prefix) + the expected cost of the derivations that begin with the prefix. It is NaN
        from an impossible word on.
        """
        found, viable = np.full(len(derivative.words), np.nan), derivative.viable
        costs = np.array([totals_of(layer)[COST] for layer in derivative.layers[:viable]])
        found[:viable] = np.cumsum(self.conditionals(derivative)[:viable]) + self._plain(costs)
        return np.maximum(np.append(self._first_entropy, found), 0)

    def _end(self, derivative: Derivative) -> Weights:
        weight: Weights = self._rows(derivative.layers[-1])[FIRST_ORIGIN, PROBABILITY, 0]
        return weight

    def _plain(self, weights: Weights) -> Floats:
        return np.exp(weights) if self._logarithmic else weights

    def _rows(self, layer: Indices) -> Weights:
        return rows_of(layer, self._symbols, self._parts)

    def _blank(self, j: int) -> Indices:
        layer = aligned(length_of(j, self._symbols, self._parts))
        layer[:HEADER] = 0
        self._rows(layer)[:] = totals_of(layer)[:] = self._ring.zero
        return layer

    def _in_own_form(self, layers: Sequence[Indices], keep: int) -> Iterator[Indices]:
        """Some layers, of which those from a cache are converted."""
        lengths = [length_of(j, self._symbols, self._parts) for j in range(1, len(layers) + 1)]
        ends = [0, *accumulate(lengths)]
        for j, given in enumerate(layers, 1):
            if _is_sparse(given):
                yield self._dense(j, given)
            elif given[IS_PACKED]:
                if j <= keep:
                    layer = aligned(lengths[j - 1])
                else:
                    layer = self._lent.at_least(ends[-1])[ends[j - 1] : ends[j]]
                packing.unpack(given, self._ring.zero, layer)
                yield layer
            else:
                yield given

    def _dense(self, j: int, given: Indices) -> Indices:
        """Layer `j` in this engine's form, which a cache holds as `SumEngine` made it."""
        layer, stored = self._blank(j), parts_of(self._ring, given)
        block, symbol = np.divmod(stored.slots[:, SLOT], self._symbols)
        paths = np.full((j // LANES + 1, LANES, self._symbols), self._ring.zero)
        paths[block, :, symbol] = stored.paths
        rows = self._rows(layer)[:, PROBABILITY]
        rows[FIRST_ORIGIN:] = paths.reshape(-1, self._symbols)[:j]
        rows[FORWARD_ROW] = stored.forward[FORWARDS:]
        layer[PATHS], totals_of(layer)[PROBABILITY] = given[PATHS], stored.forward[WORD_PROBABILITY]
        return layer

    def _fill(
        self, layer: Indices, addresses: Longs, *, ahead: bool, rules: DenseRules | None = None
    ) -> bool:
        """Run the kernel on a layer, whose address goes in the last place of `addresses`."""
        addresses[-1] = layer.ctypes.data
        chart, scratch = Chart(addresses, self._symbols, self._parts), self._workspace.at_least()
        return fill_layer(self._ring, rules or self._rules, self._costs, scratch, chart, ahead)

    def _bound_loss(self, layer: Indices, lost: float, given_tags: Floats) -> None:
        """Note what underflow can have cost a layer, and mark it if it is out of range.

        Under a large grammar, some symbol fits any long span hundreds of digits worse than the best
        one does. Such an analysis may underflow. At each later word, it gains on the others by at
        most the word's greatest probability given a tag, over its probability given the prefix.

        Args:
            lost: The bound for the layer before.
            given_tags: The word's log probability given each of its tags.
        """
        probability = float(totals_of(layer)[PROBABILITY])
        gain = math.exp(given_tags.max()) / probability if probability > 0 else math.inf
        lost_in(layer)[0] = (lost + _UNDERFLOW) * gain
        least, most = self._ring.least, self._ring.most
        if not (probability > least and self._rows(layer)[:, PROBABILITY].max() < most):
            totals_of(layer)[PROBABILITY] = OUT_OF_RANGE

    @cached_property
    def sparse(self) -> SumEngine:
        """The other engine for the same sums, whose layers this one can read."""
        return SumEngine(self.grammar, logarithmic=self._logarithmic)


def _is_sparse(layer: Indices) -> bool:
    """Whether a layer is `SumEngine`'s. Only those give their length in their header."""
    return bool(layer[LENGTH])
