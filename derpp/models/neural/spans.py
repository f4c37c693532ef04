"""A tree as the neural model sees it: words, their tags, and spans labelled with unary chains."""

import sys
from typing import NamedTuple

from derpp.trees.tree import Tree

Chain = tuple[str, ...]  # the labels of the phrases that share a span, from the top down
LONGEST_CHAIN = 16


class Span(NamedTuple):
    """The phrases over words `start` to `end`, with `end` exclusive."""

    start: int
    end: int
    chain: Chain


class Bracketing(NamedTuple):
    """A tree without its root. Spans are in post-order, and no two cover the same words."""

    words: tuple[str, ...]
    tags: tuple[str, ...]
    spans: tuple[Span, ...]


def bracketing(tree: Tree) -> Bracketing:
    """Flatten a cleaned treebank tree, collapsing its unary chains.

    >>> verb = Tree("VP", (Tree("VB", ("Go",)),))
    >>> bracketing(Tree("ROOT", (Tree("S", (verb,)),))).spans
    (Span(start=0, end=1, chain=('S', 'VP')),)
    """
    words: list[str] = []
    tags: list[str] = []
    spans: list[Span] = []
    opened: list[tuple[Tree, int]] = []
    for item in tree.walk():
        if isinstance(item, Tree):
            opened.append((item, len(words)))
        elif item is not None:
            words.append(sys.intern(item))
        else:
            node, start = opened.pop()
            if node.word is not None:
                tags.append(sys.intern(node.label))
            elif opened:
                is_unary = spans and spans[-1][:2] == (start, len(words))
                below = spans.pop().chain if is_unary else ()
                spans.append(Span(start, len(words), (sys.intern(node.label), *below)))
    return Bracketing(tuple(words), tuple(tags), tuple(spans))
