"""The analyses of a batch of sentences, on their way from a model to a writer."""

from collections.abc import Sequence
from itertools import chain
from types import MappingProxyType
from typing import NamedTuple

import numpy as np

from derpp.results.arrays import Column
from derpp.results.columns import Answer, LabelSets
from derpp.results.phrases import Phrasing
from derpp.text.document import Segment
from derpp.trees.linearised import brackets, leaves_of, printed, unambiguous


class Analyses(NamedTuple):
    """Some sentences, each with its answer. `results_of` makes objects of them.

    Attributes:
        labels: What the numbers in the answers' columns stand for.
    """

    segments: Sequence[Segment]
    answers: Sequence[Answer]
    labels: LabelSets = MappingProxyType({})
    phrasing: Phrasing = Phrasing()

    def brackets(self) -> list[str | None]:
        """Each sentence's tree as one line of brackets, or None if it has no tree."""
        trees = [answer.get("tree") for answer in self.answers]
        pairs = [*zip(trees, self.segments, strict=True)]
        coded = [(tree, leaves_of(one.tokens)) for tree, one in pairs if type(tree) is bytes]
        lines = iter(self._written(*zip(*coded, strict=True)) if coded else ())
        return [
            unambiguous(next(lines)[1:])
            if type(tree) is bytes
            else tree and brackets(tree, one.tokens)
            for tree, one in pairs
        ]

    def _written(self, trees: Sequence[bytes], leaves: Sequence[tuple[str, ...]]) -> list[str]:
        from derpp.results.joining import (
            joined,
        )  # a model whose trees are tuples may not need numba

        steps = Column.of(trees, self.labels["tree"])
        is_leaf = steps.depth_changes() == 0
        words = ["", *chain.from_iterable(leaves)], np.cumsum(is_leaf) * is_leaf
        return joined([(steps.labels.mapped(printed), steps.values), words], steps.starts)
