"""Treebank trees as every trainer takes them."""

import math
import sys
from collections.abc import Container, Iterable, Iterator
from itertools import repeat

from derpp.errors import DerppError
from derpp.trees.linearised import LinearisedTree
from derpp.trees.tree import Tree
from derpp.trees.treebank import clean


class Replay:
    """Trees that can be read only once, kept linearised for a second reading, in far less memory."""

    def __init__(self, trees: Iterable[Tree], *, keep: bool = True) -> None:
        self._trees, self._keep, self.count = trees, keep, 0
        self._kept: list[tuple[LinearisedTree, tuple[str, ...]]] = []

    def first(self) -> Iterator[Tree]:
        for tree in self._trees:
            self.count += 1
            if self._keep:
                linearised, words = map(sys.intern, tree.outline()), map(sys.intern, tree.leaves())
                self._kept.append((tuple(linearised), tuple(words)))
            yield tree

    def again(self) -> Iterator[Tree]:
        self._kept.reverse()
        while self._kept:
            yield Tree.from_outline(*self._kept.pop())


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
