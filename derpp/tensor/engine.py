"""Running the tensor kernels on a sentence."""

import math
import threading
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from derpp.derive.compile.binary import NONE
from derpp.errors import DerppError
from derpp.jit.arrays import Ints
from derpp.results.marginals import Span
from derpp.tensor import contraction, forest, passes
from derpp.tensor.chart import Chart, Charts
from derpp.tensor.factors import Factors
from derpp.tensor.form import TensorForm
from derpp.tensor.passes import FULL, ITEM, Likely
from derpp.tensor.rules import Rules, decoding_rules
from derpp.tensor.tables import Symbols, Tables, tables
from derpp.trees.linearised import CLOSE, LEAF, OPEN, Scored

_MOST_EDGES = 1 << 25


class Sums(NamedTuple):
    """A sentence's chart, which is lent until this thread's next one."""

    chart: Chart
    words: Ints
    logprob: float
    negative: bool  # an approximation gave some posteriors well below 0


class Failure(Exception):
    """The sums cannot be trusted, for the cause given."""


class _Workspace(threading.local):
    def __init__(self, symbols: int) -> None:
        self.likely = Likely(np.empty(0, np.int32), np.empty(1 << 12, ITEM))
        nodes, edges = np.empty(1 << 12, forest.NODE), np.empty(1 << 14, forest.EDGE)
        item, node = np.empty((2, 2, symbols), np.int32)
        self.forest = forest.Forest(
            nodes, edges, np.zeros(2, np.int32), np.empty((0, 2), np.int32), item, node
        )
        self.codes = np.empty((2, 1 << 10), np.int32)


def tables_for(form: TensorForm, factors: Factors | None, dtype: type) -> Tables:
    if factors and len(factors.parent) != form.size:
        raise DerppError("the model's factors do not fit its grammar")
    made = contraction.decomposed(factors) if factors else contraction.exact(form.tensor, form.size)
    root, binary = np.eye(1, form.size)[0], form.binary
    return tables(
        Symbols(form.label, form.chains, form.firsts, root, binary.lexical, binary.words),
        made,
        dtype,
    )


def rank_space_tables(form: TensorForm, cp: Factors) -> Tables:
    made, root = contraction.in_rank_space(cp, form.chains)
    label = np.pad(form.label, (0, len(root) - form.size), constant_values=-1)
    same = sparse.eye_array(len(root))
    return tables(
        Symbols(label, same, same, root, form.binary.lexical, form.binary.words), made, np.float64
    )


class Decoder:
    """What engines of either precision share."""

    def __init__(self, form: TensorForm) -> None:
        self.form, names = form, [OPEN + name for name in form.lexicon.labels]
        self.rules, self.steps, self.paths = decoding_rules(form)
        self.linearised = np.array([*names, *names, CLOSE, LEAF], object)


class TensorEngine:
    """One contraction in one precision. Threads may share an engine."""

    def __init__(self, made: Tables) -> None:
        self.tables, self._charts, self._workspace = made, Charts(made), _Workspace(made.size)

    def logprob(self, words: Ints) -> float:
        return _log(*passes.inside(self.tables, self._charts.for_length(len(words)), words))

    def sums(self, words: Ints, least: float = math.inf) -> Sums:
        """Inside and outside. Symbols with a posterior above `least` are listed for `grow`."""
        chart, workspace = self._charts.for_length(len(words)), self._workspace
        if len(workspace.likely.first) < len(chart.scale):
            workspace.likely = workspace.likely._replace(first=np.empty(len(chart.scale), np.int32))
            workspace.forest = workspace.forest._replace(
                tops=np.empty((len(chart.scale), 2), np.int32)
            )
        while True:
            total, scale = passes.inside(self.tables, chart, words)
            logprob = _log(total, scale)
            diagnostics = passes.outside(self.tables, chart, words, total, least, workspace.likely)
            if not diagnostics.largest < self._trusted:
                raise Failure("its sums are beyond the range of floating point")
            if diagnostics.items != FULL:
                return Sums(chart, words, logprob, diagnostics.negative)
            workspace.likely = workspace.likely._replace(
                items=np.empty(8 * len(workspace.likely.items), ITEM)
            )
            workspace.forest = workspace.forest._replace(
                nodes=np.empty(len(workspace.likely.items), forest.NODE)
            )

    def spans(self, sums: Sums, labels: list[str], least: float) -> list[Span]:
        found, start, count = [], sums.chart.start.tolist(), self.tables.labels
        for width in range(1, len(sums.words) + 1):
            rows = sums.chart.posterior[start[width] * count : start[width + 1] * count]
            p = rows.reshape(count, -1)[:, : len(sums.words) - width + 1]
            label, origin = np.nonzero((p >= least) & (p > 0))
            columns = label.tolist(), origin.tolist(), np.minimum(p[label, origin], 1).tolist()
            found += [Span(labels[a], i, i + width, x) for a, i, x in zip(*columns, strict=True)]
        return sorted(found, key=lambda span: (span.start, -span.end, -span.p))

    def grow(self, sums: Sums, rules: Rules, least: float) -> tuple[forest.Forest, int] | None:
        """The latest sums' likely items as a forest, and its root; None if they make no tree."""
        workspace = self._workspace
        while len(workspace.forest.edges) <= _MOST_EDGES:
            root = forest.grow(
                rules, sums.chart, sums.words, workspace.likely, least, workspace.forest
            )
            if root != forest.CROWDED:
                return None if root == NONE else (workspace.forest, root)
            workspace.forest = workspace.forest._replace(
                edges=np.empty(4 * len(workspace.forest.edges), forest.EDGE)
            )
        workspace.forest = workspace.forest._replace(edges=np.empty(1 << 14, forest.EDGE))
        raise Failure("its likely spans are too many to decode")

    def best(self, decoder: Decoder, grown: forest.Forest, root: int) -> Scored:
        """The tree of a forest whose edges have been scored."""
        workspace = self._workspace
        forest.choose(grown)
        while (found := forest.write(decoder.rules, grown, root, *workspace.codes))[0] == FULL:
            workspace.codes = np.empty((2, 4 * workspace.codes.shape[1]), np.int32)
        return Scored(tuple(decoder.linearised[workspace.codes[1, : found[0]]].tolist()), found[1])

    @cached_property
    def _trusted(self) -> float:
        return 1e-9 / float(np.finfo(self.tables.root.dtype).tiny)


def _log(total: float, scale: int) -> float:
    if not 0 < total < math.inf:
        raise Failure(f"its sum over trees came to {'0' if total == 0 else 'no positive number'}")
    return math.log(total) + scale * math.log(2)
