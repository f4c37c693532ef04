"""The finished chart of one sentence, and what can be decoded from it."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice, pairwise

import numpy as np

from derpp.derive.decode.writing import CLOSE, LEAF, make_writer
from derpp.derive.derivative import HEADER, owned
from derpp.jit.arrays import Floats, Indices, Ints, Longs
from derpp.models.neural.chart.backtrace import best_tree, most_codes, tree_logprob
from derpp.models.neural.chart.kbest import ranked_trees
from derpp.models.neural.chart.layer import (
    COLUMNS,
    EDGES,
    START,
    SYMBOL,
    UNIT,
    WEIGHT,
    EdgeChart,
    MarkovRules,
)
from derpp.models.neural.chart.posteriors import (
    NEGLIGIBLE,
    InsideOutside,
    confidences,
    make_inside_outside,
    posteriors,
    settle_all,
)
from derpp.results.columns import Answer
from derpp.results.marginals import Span
from derpp.trees import linearised
from derpp.trees.linearised import LinearisedTree
from derpp.trees.treebank import ROOT

_BRACKET_COST = 0.45  # under MBR, a phrase must be at least this likely to pay for itself


@dataclass
class EdgeForest:
    """The edges of a whole sentence. A forest has its own workspace, so it is for one thread."""

    rules: MarkovRules
    names: Sequence[str]  # of the categories, and of the root
    words: Ints  # [words, 3] encoded tokens
    layers: Sequence[Indices]  # the one that completes each word
    chart: EdgeChart
    finished: bool = True  # if not, the phrases that hold the last word may go on

    @cached_property
    def edges(self) -> list[Ints]:
        """The edges that end with each word, as [edges, COLUMNS]."""
        first = HEADER + self.rules.vector
        flat = (layer[first : first + COLUMNS * layer.item(EDGES)] for layer in self.layers)
        return [edges.view(np.int32).reshape(-1, COLUMNS) for edges in flat]

    def best(self) -> Answer:
        """The tree with the highest score."""
        writer = make_writer(most_codes(self.rules, len(self.words)))
        end, score = best_tree(self.rules, self.chart, len(self.words), writer, 0)
        return self._found(writer.codes[:end], score)

    def kbest(self, k: int) -> list[Answer]:
        """The `k` trees with the highest scores, or as many as pruning left. The first is `best`."""
        trees = ranked_trees(self.rules, self.chart, [edges.tolist() for edges in self.edges])
        return [self._found(np.array(codes, np.int32), score) for codes, score in islice(trees, k)]

    def spans(self) -> list[Span]:
        """The posterior of each labelled span, tags included, in order of start and then of end."""
        found = [
            Span(self.names[category], start, end, min(p, 1.0))
            for (start, end, category), p in self._posteriors.items()
        ]
        found.append(Span(ROOT, 0, len(self.words), 1.0))
        return sorted(found, key=lambda span: (span.start, span.end, span.label))

    def confidences(self, codes: Ints) -> tuple[float, ...]:
        """The posterior of each phrase of any tree over the words, in the order in which they close."""
        found = np.empty(len(codes))
        return tuple(
            found[: confidences(self.rules, self.chart, self._rough_sums, codes, found)].tolist()
        )

    def chain_probabilities(self, bonuses: Ints) -> tuple[Longs, Floats]:
        """The network's own probability for each chain that pruning left, whatever the other spans.

        Args:
            bonuses: What each chain's edges score beside the network's weight.

        Returns:
            As [edge, 3], the first word, last word and chain of each; and the probabilities.
        """
        edges = np.concatenate(self.edges)
        lasts = np.repeat(np.arange(len(self.edges)), [*map(len, self.edges)])
        spans = np.column_stack([edges[:, START], lasts, edges[:, SYMBOL] - self.rules.tags])
        is_chain = spans[:, 2] >= 0
        spans, weights = spans[is_chain], edges[is_chain, WEIGHT]
        odds = np.exp((weights - bonuses[spans[:, 2]]) / UNIT)
        cells = spans[:, 0] * len(self.words) + spans[:, 1]
        return spans, odds / (1 + np.bincount(cells, odds)[cells])

    def codes_of(self, tree: LinearisedTree) -> Ints:
        """A tree as kernels read it. A user's own tag, which the model lacks, is given as the first."""
        steps = [linearised.OPEN + name for name in self.names]
        tags = dict(zip(steps, range(self.rules.tags), strict=False))
        known = {step: at for at, step in enumerate(steps) if at >= self.rules.tags}
        known |= {linearised.LEAF: LEAF, linearised.CLOSE: CLOSE}
        codes = [
            tags.get(step, 0) if after == linearised.LEAF else known[step]
            for step, after in pairwise(tree)
        ]
        return np.array([*codes, CLOSE], np.int32)

    def minimum_risk(self) -> Answer:
        """The tree with the most expected correct phrases and tags, less a cost for each phrase.

        That difference is its score.
        """
        layers = [owned(layer) for layer in self.layers]
        chart = self.chart._replace(addresses=np.array([layer.ctypes.data for layer in layers]))
        rules = self.rules._replace(scores=np.zeros_like(self.rules.scores))
        gains = replace(self, rules=rules, layers=layers, chart=chart)
        for end, edges in enumerate(gains.edges, 1):
            for edge in edges:
                categories = self._categories(edge[SYMBOL])
                gain = sum(self._posteriors[edge[START], end, c] for c in set(categories))
                cost = _BRACKET_COST * len(categories) * (edge[SYMBOL] >= rules.tags)
                edge[WEIGHT] = round(UNIT * (gain - cost))
        settle_all(rules, chart, len(layers))
        return gains.best()

    @cached_property
    def _rough_sums(self) -> InsideOutside:
        return self._sums(NEGLIGIBLE)

    def _sums(self, least: float) -> InsideOutside:
        sums = make_inside_outside(*self.chart.prefixes.shape)
        posteriors(self.rules, self.chart, sums, len(self.words), least)
        return sums

    @cached_property
    def _posteriors(self) -> dict[tuple[int, int, int], float]:
        """The posterior of each labelled span, by start, end and category."""
        found: dict[tuple[int, int, int], float] = defaultdict(float)
        for end, (edges, shares) in enumerate(
            zip(self.edges, self._sums(0.0).posterior, strict=True), 1
        ):
            for edge, p in zip(edges.tolist(), shares[: len(edges)].tolist(), strict=True):
                for category in set(self._categories(edge[SYMBOL])):
                    found[edge[START], end, category] += p
        return found

    def _categories(self, symbol: int) -> tuple[int, ...]:
        return tuple(
            category for category in self.rules.categories[symbol].tolist() if category >= 0
        )

    def _found(self, codes: Ints, score: int) -> Answer:
        derived = codes if self.finished else codes[: np.flatnonzero(codes == LEAF)[-1] + 1]
        logprob = tree_logprob(self.rules, self.words, derived, self.chart.stack)
        return {"tree": codes.tobytes(), "logprob": logprob, "score": score / UNIT}
