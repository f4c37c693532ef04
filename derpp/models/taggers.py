"""Giving a model boundary taggers."""

from collections.abc import Callable, Container, Iterable
from typing import TypeVar

from derpp.cells.training import PRECISION, train_taggers
from derpp.errors import DerppError
from derpp.errors.arguments import function, positive, random_seed
from derpp.models.protocol import Model, TakesTaggers
from derpp.models.registry import kind_of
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
    """Train boundary taggers for a model, so that a parser can close its chart cells.

    Args:
        model: Any model that has a place for taggers; induced models and folded grammars have none.
        trees: Treebank trees as they are written, derpp's or NLTK's.
        unwrap: Labels whose phrases are replaced by their children.
        seed: The random seed.
        precision: `close_cells` closes as many words as it can at this precision on held-out trees.
        watch: Shows progress. It is called with the training steps, and must return the same steps.

    Returns:
        A copy of the model, with the taggers.

    Raises:
        DerppError: The model takes no taggers, the trees are unusable, or the precision is not above
            0 and at most 1.

    >>> from derpp import train_pcfg
    >>> trees = [Tree("S", [Tree("N", ["Birds"]), Tree("V", ["fly"])])]
    >>> with_taggers(train_pcfg(trees), trees).taggers is not None
    True
    """
    kind_of(model)  # refuses what is no model
    if not isinstance(model, TakesTaggers):
        raise DerppError(f"{model.description} takes no boundary taggers")
    seed, precision = random_seed(seed), positive(precision, "the precision", 1)
    watch = function(watch, "watch")
    return model.with_taggers(train_taggers(trees, unwrap, seed, precision, watch))
