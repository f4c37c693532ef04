"""Training examples from a treebank of trees and from one of dependencies."""

import sys
from collections.abc import Iterable, Sequence

from derpp.errors import DerppError, warn
from derpp.models.neural.spans import Arcs, Bracketing
from derpp.models.neural.spelling import plain
from derpp.trees.dependencies import DependencyTree

Weighted = tuple[Bracketing, float]  # an example, and how often an epoch draws it on average

_LONGEST = 250  # words of an example, as the loss is quadratic in them


def arcs_of(
    heads: Iterable[int], deprels: Iterable[str], upos: Iterable[str], feats: Iterable[str]
) -> Arcs:
    """Columns of CoNLL-U as a network learns them."""
    morphologies = map(" ".join, zip(upos, feats, strict=True))
    return Arcs(tuple(heads), tuple(map(sys.intern, deprels)), tuple(map(sys.intern, morphologies)))


def combined(
    trees: Sequence[Weighted], dependencies: Iterable[DependencyTree], weight: float
) -> list[Weighted]:
    """The trees, each with the arcs of a sentence that has its words; then the other sentences.

    Args:
        weight: Of each sentence that has no tree.

    Raises:
        DerppError: No tree has a phrase.
    """
    found = list(trees)
    places = {tuple(map(plain, tree.words)): at for at, (tree, _) in enumerate(trees)}
    for words, _, upos, xpos, feats, heads, deprels, *_ in dependencies:
        arcs = arcs_of(heads, deprels, upos, feats)
        if (at := places.pop(tuple(map(plain, words)), None)) is None:
            found.append((Bracketing(words, xpos, (), arcs, has_tree=False), weight))
        else:
            found[at] = found[at][0]._replace(arcs=arcs), found[at][1]
    kept = [pair for pair in found if len(pair[0].words) <= _LONGEST]
    if not any(example.spans for example, _ in kept):
        raise DerppError(f"no tree of up to {_LONGEST} words has a phrase to learn from")
    if len(kept) < len(found):
        warn(f"trees of over {_LONGEST} words are left out: {len(found) - len(kept):,} of them")
    return kept


def completed(own: Sequence[Weighted], taught: Iterable[Bracketing]) -> list[Weighted]:
    """The examples, of which each that lacks a tree takes a teacher's, and keeps its own arcs."""
    trees = {example.words: example for example in taught}
    return [
        (one if one.has_tree else trees.get(one.words, one)._replace(arcs=one.arcs), weight)
        for one, weight in own
    ]
