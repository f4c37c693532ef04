"""Treebank trees as every trainer takes them."""

import os
import sys
from collections.abc import Container, Iterable, Iterator
from itertools import repeat, zip_longest
from typing import Any

from derpp.errors import DerppError
from derpp.errors.arguments import items, label_set, positive, wrong
from derpp.trees.linearised import LinearisedTree
from derpp.trees.tree import Tree, is_nltk_tree
from derpp.trees.treebank import clean

_HEAVIEST = 1e300  # sums of heavier weights could overflow
_MISSING: Any = object()


class Replay:
    """Trees that can be read only once, kept linearised for a second reading, in far less memory."""

    def __init__(self, trees: Iterable[Tree], *, keep: bool = True) -> None:
        self._trees, self._keep, self.count = trees, keep, 0
        self._kept: list[tuple[LinearisedTree, tuple[str, ...]]] = []

    def first(self) -> Iterator[Tree]:
        """The trees from their source, counted and kept as they pass."""
        for tree in self._trees:
            self.count += 1
            if self._keep:
                linearised, words = map(sys.intern, tree.outline()), map(sys.intern, tree.leaves())
                self._kept.append((tuple(linearised), tuple(words)))
            yield tree

    def again(self) -> Iterator[Tree]:
        """The trees that `first` kept, each of which is forgotten once it is given."""
        self._kept.reverse()
        while self._kept:
            yield Tree.from_outline(*self._kept.pop())


def cleaned(
    trees: Iterable[Tree],
    weights: Iterable[float] | None,
    unwrap: Container[str],
    functions: bool = False,
) -> Iterator[tuple[Tree, float]]:
    """Each training tree that has words, cleaned, with its weight. NLTK's trees are converted.

    Raises:
        DerppError: A tree or a weight is unusable, they differ in number, or no tree has words.
    """
    return cleaned_pairs(weighted(trees, weights), unwrap, functions)


def cleaned_pairs(
    pairs: Iterable[tuple[Tree, float]], unwrap: Container[str], functions: bool = False
) -> Iterator[tuple[Tree, float]]:
    """Like `cleaned`, for trees that are already paired with their weights."""
    found, unwrap = False, label_set(unwrap, "unwrap")
    for tree, weight in pairs:
        if tidy := clean(tree, unwrap, functions):
            found = True
            yield tidy, weight
    if not found:
        raise DerppError("no trees to learn from")


def weighted(
    trees: Iterable[Tree], weights: Iterable[float] | None
) -> Iterator[tuple[Tree, float]]:
    """Each of a caller's trees, as it is written, with its weight."""
    if isinstance(trees, str | bytes | os.PathLike):
        raise DerppError("expected trees, not a string or a path; see derpp.read_trees")
    if isinstance(trees, Tree) or is_nltk_tree(trees):
        raise DerppError("expected many trees, not one; put it in a list")
    each = map(_as_tree, items(trees, "trees"))
    if weights is None:
        yield from zip(each, repeat(1.0))
        return
    for tree, weight in zip_longest(each, items(weights, "weights"), fillvalue=_MISSING):
        if tree is _MISSING or weight is _MISSING:
            raise DerppError(
                f"there are {'more' if tree is _MISSING else 'fewer'} weights than trees"
            )
        yield tree, positive(weight, "a tree's weight", _HEAVIEST)


def _as_tree(tree: object) -> Tree:
    if isinstance(tree, Tree):
        return tree
    if not is_nltk_tree(tree):
        raise wrong(tree, "a training tree", "a derpp.Tree or an nltk.Tree")
    return Tree.from_nltk(tree)
