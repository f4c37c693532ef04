"""Function tags and dependencies for the trees of a batch, as columns of their answers."""

from collections.abc import Collection

import numpy as np

from derpp.derive.decode.writing import LEAF
from derpp.models.neural.annotation.arcs import Relations
from derpp.models.neural.annotation.classify import hidden_of, layer_of
from derpp.models.neural.annotation.eisner import make_spans
from derpp.models.neural.annotation.kernels import (
    HEAD,
    KIND,
    NODE_COLUMNS,
    RELATION,
    Arcs,
    Functions,
    Parsed,
    parse_dependencies,
    tag_functions,
)
from derpp.models.neural.annotation.weights import DependencyParser, FunctionTagger
from derpp.models.neural.model import NeuralModel
from derpp.results.arrays import parts_of
from derpp.results.columns import Labels, LabelSets
from derpp.trees import linearised
from derpp.trees.treebank import ROOT


def labels_of(model: NeuralModel, wanted: Collection[str]) -> LabelSets:
    """What the numbers stand for in a model's `wanted` columns. Cached answers depend on their order.

    A node is opened by its category; with function tags, plus 1 + their class times the number of
    categories.
    """
    tagger, parser = model.functions, model.dependencies
    names = tagger.functions if tagger and "functions" in wanted else ()
    categories = *model.grammar.tags, *model.grammar.labels, ROOT
    endings = "", *(name and f"-{name}" for name in names)
    opening = (linearised.OPEN + category + ending for ending in endings for category in categories)
    found = dict.fromkeys(
        ["tree", "functions"], Labels([*opening, linearised.CLOSE, linearised.LEAF])
    )
    if parser:
        upos, feats = zip(*(name.split(" ", 1) for name in parser.morphologies), strict=True)
        found |= {"upos": Labels(upos), "feats": Labels(feats), "deprels": Labels(parser.relations)}
    return found


class Annotator:
    """Finds those of a model's annotations whose columns are `wanted`. Threads may share it."""

    def __init__(self, model: NeuralModel, wanted: Collection[str]) -> None:
        self._finders: list[_FunctionFinder | _DependencyFinder] = []
        if model.functions and "functions" in wanted:
            self._finders.append(_FunctionFinder(model, model.functions))
        if model.dependencies and "heads" in wanted:
            self._finders.append(_DependencyFinder(model.dependencies))

    def __bool__(self) -> bool:
        return bool(self._finders)

    def columns(self, batch: Parsed) -> dict[str, list[bytes]]:
        """By the name of a column, each sentence's part of it."""
        return {name: parts for finder in self._finders for name, parts in finder.of(batch).items()}


class _FunctionFinder:
    def __init__(self, model: NeuralModel, tagger: FunctionTagger) -> None:
        self._tags = len(model.grammar.tags)
        self._categories = self._tags + len(model.grammar.labels) + 1
        self._column = model.dependencies.features if model.dependencies else 0
        self._contexts = np.array(tagger.contexts, np.int16, order="C")
        self._layer = layer_of(tagger.function)

    def of(self, batch: Parsed) -> dict[str, list[bytes]]:
        tagger = Functions(
            self._tags,
            self._column,
            self._contexts,
            self._layer,
            hidden_of(self._layer),
            np.empty((np.diff(batch.starts).max(), NODE_COLUMNS), np.int32),
        )
        tag_functions(tagger, batch, found := np.zeros(len(batch.codes), np.int32))
        return {"functions": parts_of(batch.codes + found * self._categories, batch.starts)}


class _DependencyFinder:
    def __init__(self, parser: DependencyParser) -> None:
        upos = [name.partition(" ")[0] for name in parser.morphologies]
        self._kinds = len(upos)
        self._relations = Relations.of(parser.relations, parser.distances, parser.relation)
        self._tables = (
            np.array(parser.attested, order="C"),
            np.unique(upos, return_inverse=True)[1].astype(np.int32),
        )

    def of(self, batch: Parsed) -> dict[str, list[bytes]]:
        starts = np.searchsorted(np.flatnonzero(batch.codes == LEAF), batch.starts)
        longest = int(np.diff(starts).max())
        parser = Arcs(
            self._relations.with_own_workspace(),
            *self._tables,
            np.empty(self._kinds, np.int32),
            np.empty(self._kinds),
            np.empty((longest, longest), np.int64),
            np.empty(longest, np.int32),
            np.empty(longest, np.int32),
            make_spans(longest),
        )
        parse_dependencies(parser, batch, found := np.empty((starts[-1], 3), np.int32))
        kinds, heads, deprels = (parts_of(found[:, at], starts) for at in (KIND, HEAD, RELATION))
        return {"upos": kinds, "feats": kinds, "heads": heads, "deprels": deprels}
