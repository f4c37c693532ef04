"""Function tags and dependencies for the trees of a batch, as fields of their answers."""

from collections.abc import Collection, Iterator
from itertools import pairwise
from typing import Any

import numpy as np

from derpp.derive.decode.writing import LEAF
from derpp.models.neural.annotation.classify import layer_of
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
from derpp.models.neural.annotation.notes import FUNCTION_WIDTH, RELATION_WIDTH
from derpp.models.neural.annotation.weights import DependencyParser, FunctionTagger
from derpp.models.neural.model import NeuralModel
from derpp.results.answer import Dependencies
from derpp.trees import linearised
from derpp.trees.dependencies import ROOT_RELATION
from derpp.trees.linearised import LinearisedTree
from derpp.trees.treebank import ROOT


class Annotator:
    """Finds those of a model's annotations that are `wanted`. Threads may share it."""

    def __init__(self, model: NeuralModel, wanted: Collection[str]) -> None:
        self._finders: dict[str, _FunctionFinder | _DependencyFinder] = {}
        if model.functions and "functions" in wanted:
            self._finders["functions"] = _FunctionFinder(model, model.functions)
        if model.dependencies and "dependencies" in wanted:
            self._finders["dependencies"] = _DependencyFinder(model.dependencies)

    def __bool__(self) -> bool:
        return bool(self._finders)

    def annotations(self, batch: Parsed) -> dict[str, list[Any]]:
        """By the name of a field of `Answer`, its value for each sentence."""
        return {name: [*finder.of(batch)] for name, finder in self._finders.items()}


class _FunctionFinder:
    def __init__(self, model: NeuralModel, tagger: FunctionTagger) -> None:
        self._tags = len(model.grammar.tags)
        self._column = model.dependencies.features if model.dependencies else 0
        self._contexts = np.array(tagger.contexts, np.int16, order="C")
        self._layer = layer_of(tagger.function)
        endings = ["", *(name and f"-{name}" for name in tagger.functions)]
        labels = *model.grammar.tags, *model.grammar.labels, ROOT
        rows = [[linearised.OPEN + label + ending for ending in endings] for label in labels]
        # The two negative codes index this from the end.
        rows += [[step] * len(endings) for step in (linearised.CLOSE, linearised.LEAF)]
        self._steps = np.array(rows, object)

    def of(self, batch: Parsed) -> Iterator[LinearisedTree]:
        tagger = Functions(
            self._tags,
            self._column,
            self._contexts,
            self._layer,
            np.zeros(FUNCTION_WIDTH, np.int32),
            np.empty(FUNCTION_WIDTH, np.int16),
            np.empty((np.diff(batch.starts).max(), NODE_COLUMNS), np.int32),
        )
        tag_functions(tagger, batch, found := np.zeros(len(batch.codes), np.int32))
        steps = tuple(self._steps[batch.codes, found].tolist())
        return (steps[start:end] for start, end in pairwise(batch.starts.tolist()))


class _DependencyFinder:
    def __init__(self, parser: DependencyParser) -> None:
        upos, feats = zip(*(name.split(" ", 1) for name in parser.morphologies), strict=True)
        self._upos, self._feats = np.array(upos, object), np.array(feats, object)
        self._relations = np.array(parser.relations, object)
        self._tables = (
            np.array(parser.distances, np.int16, order="C"),
            layer_of(parser.relation),
            parser.relations.index(ROOT_RELATION),
            np.array(parser.attested, order="C"),
            np.unique(upos, return_inverse=True)[1].astype(np.int32),
        )

    def of(self, batch: Parsed) -> Iterator[Dependencies]:
        bounds = np.append(0, np.cumsum(batch.codes == LEAF))[batch.starts]
        longest, kinds = int(np.diff(bounds).max()), len(self._upos)
        spans = make_spans(longest)
        parser = Arcs(
            *self._tables,
            np.zeros(RELATION_WIDTH, np.int32),
            np.empty(RELATION_WIDTH, np.int16),
            np.empty(kinds, np.int32),
            np.empty(kinds),
            np.empty((longest, longest), np.int64),
            np.empty(longest, np.int32),
            spans,
        )
        parse_dependencies(parser, batch, found := np.empty((bounds[-1], 3), np.int32))
        kind = found[:, KIND]
        columns = (
            self._upos[kind],
            self._feats[kind],
            found[:, HEAD],
            self._relations[found[:, RELATION]],
        )
        upos, feats, heads, deprels = (tuple(column.tolist()) for column in columns)
        for start, end in pairwise(bounds.tolist()):
            yield Dependencies(
                upos[start:end], feats[start:end], heads[start:end], deprels[start:end]
            )
