"""Running the tensor kernels on a sentence."""

import math
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
from scipy import sparse

from derpp.derive.compile.binary import NONE
from derpp.derive.decode.writing import TreeCodes
from derpp.errors import DerppError
from derpp.jit.arrays import Ints, Records
from derpp.jit.workspace import Workspace
from derpp.results.marginals import Span
from derpp.tensor import contraction, forest, passes
from derpp.tensor.chart import Chart, cell_starts, make_chart
from derpp.tensor.factors import Factors
from derpp.tensor.form import TensorForm
from derpp.tensor.passes import FULL, ITEM, Likely
from derpp.tensor.rules import Rules, decoding_rules
from derpp.tensor.tables import Symbols, Tables, tables
from derpp.trees.linearised import Scored

_MOST_EDGES = 1 << 25


class Sums(NamedTuple):
    """A sentence's filled chart, which this thread's next sentence overwrites."""

    chart: Chart
    words: Ints
    logprob: float
    negative: bool  # an approximation gave some posteriors well below 0


class Failure(Exception):
    """A sentence's sums cannot be trusted or decoded. The message gives the cause."""


def _make_lists(symbols: int, cells: int) -> tuple[Ints, Ints, Ints, Ints, Ints]:
    """The `first` of a `Likely`; then the `used`, `tops`, `item` and `node` of a `Forest`."""
    item, node = np.empty((2, 2, symbols), np.int32)
    first, tops = np.empty(cells, np.int32), np.empty((cells, 2), np.int32)
    return first, np.zeros(2, np.int32), tops, item, node


def _make_items(size: int) -> tuple[Records, Records]:
    """Likely items, and a forest's node for each."""
    return np.empty(size, ITEM), np.empty(size, forest.NODE)


def tables_for(form: TensorForm, factors: Factors | None, dtype: type) -> Tables:
    """The kernels' tables in one precision: exact, or through `factors` if there are any.

    Raises:
        DerppError: The factors are for another number of symbols.
    """
    if factors and len(factors.parent) != form.size:
        raise DerppError("the model's factors do not fit its grammar")
    made = contraction.decomposed(factors) if factors else contraction.exact(form.tensor, form.size)
    root, binary = np.eye(1, form.size)[0], form.binary
    symbols = Symbols(
        form.label, form.chains, form.firsts, root, binary.lexical, binary.words, form.closed_chains
    )
    return tables(symbols, made, dtype)


def rank_space_tables(form: TensorForm, cp: Factors) -> Tables:
    """The tables that give only sentence probabilities, in the rank space of a CP decomposition."""
    made, root = contraction.in_rank_space(cp, form.chains)
    label = np.pad(form.label, (0, len(root) - form.size), constant_values=-1)
    same = sparse.eye_array(len(root))
    return tables(
        Symbols(label, same, same, root, form.binary.lexical, form.binary.words), made, np.float64
    )


class Decoder:
    """The rules and labels that a grammar's trees are decoded with, in either precision."""

    def __init__(self, form: TensorForm) -> None:
        self.form = form
        self.rules, self.steps, self.paths = decoding_rules(form)
        self.codes = TreeCodes([*form.lexicon.labels] * 2)


class TensorEngine:
    """Inside-outside for one contraction in one precision. Threads may share an engine."""

    def __init__(self, made: Tables) -> None:
        self.tables, self._charts = made, Workspace(partial(make_chart, made))
        self._lists = Workspace(partial(_make_lists, made.size))
        self._items = Workspace(_make_items, least=1 << 12)
        self._edges = Workspace[Records](partial(np.empty, dtype=forest.EDGE), least=1 << 14)

    def logprob(self, words: Ints) -> float:
        """The log probability of some encoded words, by the inside pass alone.

        Raises:
            Failure: Their sum over trees is not a positive number.
        """
        return _log(*passes.inside(self.tables, self._chart(len(words)), words))

    def sums(self, words: Ints, least: float = math.inf) -> Sums:
        """Run both passes on encoded words. Symbols with a posterior above `least` are listed for
        `grow`.

        Raises:
            Failure: The sum over trees is not positive, or is beyond the range of floats.
        """
        chart = self._chart(len(words))
        first, items = self._lists.at_least(len(chart.scale))[0], self._items.at_least()[0]
        while True:
            total, scale = passes.inside(self.tables, chart, words)
            logprob = _log(total, scale)
            diagnostics = passes.outside(
                self.tables, chart, words, total, least, Likely(first, items)
            )
            if not diagnostics.largest < self._trusted:
                raise Failure("its sums are beyond the range of floating point")
            if diagnostics.items != FULL:
                return Sums(chart, words, logprob, diagnostics.negative)
            items = self._items.grown()[0]

    def spans(self, sums: Sums, labels: list[str], least: float) -> list[Span]:
        """The labelled spans with a posterior of at least `least`, by start and then widest first."""
        found, start, count = [], sums.chart.start.tolist(), self.tables.labels
        for width in range(1, len(sums.words) + 1):
            rows = sums.chart.posterior[start[width] * count : start[width + 1] * count]
            p = rows.reshape(count, -1)[:, : len(sums.words) - width + 1]
            label, origin = np.nonzero((p >= least) & (p > 0))
            columns = label.tolist(), origin.tolist(), np.minimum(p[label, origin], 1).tolist()
            found += [Span(labels[a], i, i + width, x) for a, i, x in zip(*columns, strict=True)]
        return sorted(found, key=lambda span: (span.start, -span.end, -span.p))

    def grow(self, sums: Sums, rules: Rules, least: float) -> tuple[forest.Forest, int] | None:
        """The likely items of this thread's latest sums as a forest, and its root; None without a
        tree.

        Edges with a posterior below `least` are left out.

        Raises:
            Failure: The forest would be too large.
        """
        (first, *lists), (items, nodes) = self._lists.at_least(), self._items.at_least()
        likely, edges = Likely(first, items), self._edges.at_least()
        while len(edges) <= _MOST_EDGES:
            grown = forest.Forest(nodes, edges, *lists)
            root = forest.grow(rules, sums.chart, sums.words, likely, least, grown)
            if root != forest.CROWDED:
                return None if root == NONE else (grown, root)
            edges = self._edges.grown()
        self._edges.release()
        raise Failure("its likely spans are too many to decode")

    def best(self, decoder: Decoder, grown: forest.Forest, root: int) -> Scored:
        """The tree whose edges' scores add up to most, with the log probability of its rules."""
        forest.choose(grown)
        found = decoder.codes.written_by(partial(forest.write, decoder.rules, grown, root))
        assert found, "the root has words under it"
        return found

    def _chart(self, n: int) -> Chart:
        return Chart(cell_starts(n), *self._charts.at_least(n)[1:])

    @cached_property
    def _trusted(self) -> float:
        return 1e-9 / float(np.finfo(self.tables.root.dtype).tiny)


def _log(total: float, scale: int) -> float:
    if not 0 < total < math.inf:
        raise Failure(f"its sum over trees came to {'0' if total == 0 else 'no positive number'}")
    return math.log(total) + scale * math.log(2)
