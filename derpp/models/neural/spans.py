"""A tree as the neural model sees it: words, their tags, and spans labelled with unary chains."""

import sys
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

from derpp.models.neural.soft import SoftLabels
from derpp.trees.linearised import CLOSE, LEAF, LinearisedTree
from derpp.trees.tree import Tree
from derpp.trees.treebank import bare, function_tags

Chain = tuple[str, ...]  # the labels of the phrases that share a span, from the top down
LONGEST_CHAIN = 16


class Span(NamedTuple):
    """The phrases over words `start` to `end`, with `end` exclusive."""

    start: int
    end: int
    chain: Chain
    functions: tuple[str, ...] = ()  # of each label, as in "LOC-PRD" or ""; none if not known


class Arcs(NamedTuple):
    """A sentence's dependencies, with an item for each word. "" is a label that is not known."""

    heads: tuple[int, ...]  # from 1; 0 is the root
    relations: tuple[str, ...]
    morphologies: tuple[str, ...]  # UPOS and features, as in "NOUN Number=Sing"


class Bracketing(NamedTuple):
    """A tree without its root. Spans are in post-order, and no two cover the same words."""

    words: tuple[str, ...]
    tags: tuple[str, ...]
    spans: tuple[Span, ...]
    arcs: Arcs | None = None
    has_tree: bool = True  # False for a sentence of a dependency treebank, whose spans are unknown
    finished: bool = True  # False for a tree that was cut after some word
    soft: SoftLabels | None = None  # a teacher's, which are then learnt in place of the spans


def bracketing(tree: Tree, functions: bool = False) -> Bracketing:
    """Flatten a cleaned treebank tree, collapsing its unary chains, with `functions` or without.

    >>> verb = Tree("VP", (Tree("VB", ("Go",)),))
    >>> bracketing(Tree("ROOT", (Tree("S", (verb,)),))).spans
    (Span(start=0, end=1, chain=('S', 'VP'), functions=()),)
    """
    return flattened(tree.outline(), tree.leaves(), functions)


def flattened(steps: LinearisedTree, words: Iterable[str], functions: bool = False) -> Bracketing:
    """Flatten a linearised tree over some words, collapsing its unary chains."""
    tags: list[str] = []
    spans: list[Span] = []
    opened: list[tuple[str, int]] = []
    for at, step in enumerate(steps[:-1]):
        if step == LEAF:
            tags.append(sys.intern(steps[at - 1][1:]))
        elif step != CLOSE:
            opened.append((step, len(tags)))
        else:
            opening, start = opened.pop()
            if steps[at - 1] != LEAF:
                is_unary = spans and spans[-1][:2] == (start, len(tags))
                below = spans.pop() if is_unary else Span(start, len(tags), ())
                spans.append(_under(opening[1:], below, functions))
    return Bracketing(tuple(map(sys.intern, words)), tuple(tags), tuple(spans))


@lru_cache(maxsize=1 << 18)  # millions of spans have far fewer values, which are then shared
def _under(label: str, below: Span, functions: bool) -> Span:
    own = (function_tags(label),) if functions else ()
    return Span(below.start, below.end, (bare(label), *below.chain), own + below.functions)
