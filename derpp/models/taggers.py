"""Giving a model boundary taggers."""

from collections.abc import Callable, Container, Iterable
from typing import TypeVar

from derpp.cells.training import PRECISION, train_taggers
from derpp.errors import DerppError
from derpp.models.protocol import Model, TakesTaggers
from derpp.trees.tree import Tree

SomeModel = TypeVar("SomeModel", bound=Model)


def with_taggers(
    model: SomeModel,
    trees: Iterable[Tree],
    *,
    unwrap: Container[str] = (),
    seed: int = 0,
    precision: float = PRECISION,
    watch: Callable[[Iterable[int]], Iterable[int]] = iter,
) -> SomeModel:
    """The model with boundary taggers, learned from treebank trees as they are written.

    `close_cells` will close as many words as it can at that `precision`.
    """
    if not isinstance(model, TakesTaggers):
        raise DerppError(f"{model.description} takes no boundary taggers")
    return model.with_taggers(train_taggers(trees, unwrap, seed, precision, watch))
