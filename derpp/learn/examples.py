"""Treebank trees as every trainer takes them."""

import math
from collections.abc import Container, Iterable, Iterator
from itertools import repeat

from derpp.errors import DerppError
from derpp.trees.tree import Tree
from derpp.trees.treebank import clean


def cleaned(
    trees: Iterable[Tree], weights: Iterable[float] | None, unwrap: Container[str]
) -> Iterator[tuple[Tree, float]]:
    """Each tree that has words, cleaned, with its weight. There must be one."""
    found = False
    for tree, weight in (
        zip(trees, repeat(1.0)) if weights is None else zip(trees, weights, strict=True)
    ):
        if not 0 < weight < math.inf:
            raise DerppError(f"a tree's weight must be above 0, not {weight}")
        if tidy := clean(tree, unwrap):
            found = True
            yield tidy, weight
    if not found:
        raise DerppError("no trees to learn from")
