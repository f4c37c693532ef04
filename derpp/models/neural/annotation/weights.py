"""The classifiers of function tags and dependencies, as model files hold them."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from derpp.grammar.checks import require, require_array
from derpp.models.neural.annotation.lemmas import Lemmas
from derpp.models.neural.annotation.notes import (
    CONTEXTS,
    DISTANCES,
    FUNCTION_WIDTH,
    MORPHOLOGY,
    RELATION_WIDTH,
)
from derpp.models.neural.weights import FEATURE_LIMIT, Dense
from derpp.trees.dependencies import ROOT_RELATION


@dataclass(frozen=True, eq=False)
class FunctionTagger:
    """Chooses a phrase's function tags. `learn.annotation.FunctionHead` gives the formula."""

    functions: tuple[str, ...]  # each is all the tags of one phrase, as in "LOC-PRD" or ""
    contexts: NDArray[np.int32]  # [CONTEXTS, categories + 1, width] in units of 1 / FEATURE_UNIT
    function: Dense  # to a logit for each of `functions`

    features = 3 * FUNCTION_WIDTH

    def __post_init__(self) -> None:
        _require_classifier(self.function, self.functions, FUNCTION_WIDTH)
        _require_fixed_point(self.contexts, (CONTEXTS, self.contexts.shape[1], FUNCTION_WIDTH))


@dataclass(frozen=True, eq=False)
class DependencyParser:
    """Chooses heads, relations and morphology. `learn.annotation.DependencyHead` has the formulas."""

    relations: tuple[str, ...]
    distances: NDArray[np.int32]  # [DISTANCES, width] in units of 1 / FEATURE_UNIT
    relation: Dense  # to a logit for each of `relations`
    morphologies: tuple[str, ...]  # each is a UPOS and its features, as in "NOUN Number=Sing"
    attested: NDArray[np.uint8]  # [tags, morphologies] 1 if the treebank has the two together
    lemmas: Lemmas

    def __post_init__(self) -> None:
        require_relations(self.relations, self.distances, self.relation)
        names = self.morphologies
        require(names and all(type(one) is str and " " in one for one in names), "no morphology")
        require_array(self.attested, np.uint8, (len(self.attested), len(names)), 2)
        require(isinstance(self.lemmas, Lemmas), "it has no lemmas")

    @property
    def features(self) -> int:
        """How many of a word's notes it reads."""
        return MORPHOLOGY + len(self.morphologies)


def require_relations(
    names: tuple[str, ...], distances: NDArray[np.int32], relation: Dense
) -> None:
    """Raise unless the parts of a classifier of relations fit together."""
    _require_classifier(relation, names, RELATION_WIDTH)
    _require_fixed_point(distances, (DISTANCES, RELATION_WIDTH))
    require(ROOT_RELATION in names and len(names) > 1, "it has no relations")


def _require_classifier(layer: Dense, names: tuple[str, ...], width: int) -> None:
    fits = isinstance(layer, Dense) and layer.matrix.shape == (len(names), width)
    require(fits and {*map(type, names)} == {str}, "a classifier does not fit its classes")


def _require_fixed_point(array: NDArray[np.int32], shape: tuple[int, ...]) -> None:
    require_array(array, np.int32, shape, FEATURE_LIMIT + 1, -FEATURE_LIMIT)
