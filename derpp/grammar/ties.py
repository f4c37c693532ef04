"""Choosing among equally likely trees as NLTK's `ViterbiParser` does.

That parser fills spans from the shortest up. It tries rules in their written order, and children from
the shortest first child on; it multiplies floats from the rule's probability rightwards; and it
replaces a subtree only by a strictly likelier one.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import combinations
from typing import NamedTuple, TypeAlias

from derpp.grammar.rules import Word
from derpp.trees.tree import Tree

Item: TypeAlias = str | Word
# Indexed as [item, start][end].
_Chart: TypeAlias = dict[tuple[Item, int], dict[int, tuple[float, Tree | str]]]


class Production(NamedTuple):
    """A rule with its probability as it was written."""

    lhs: str
    rhs: tuple[Item, ...]
    p: float


def first_best(
    productions: Sequence[Production], start: str, words: Sequence[str], tied: Iterable[Tree] | None
) -> Tree | None:
    """NLTK's tree under a few productions, none of them empty.

    Args:
        tied: All the best trees, so that only their spans need be searched; or None.

    >>> rules = [Production("S", ("S", "S"), 0.5), Production("S", (Word("a"),), 0.5)]
    >>> print(first_best(rules, "S", "aaa", None))
    (S (S a) (S (S a) (S a)))
    """
    every = combinations(range(len(words) + 1), 2)
    spans = every if tied is None else {span for tree in tied for span in _spans(tree)}
    chart: _Chart = defaultdict(dict)
    for at, word in enumerate(words):
        chart[Word(word), at][at + 1] = 1.0, word
    for i, j in sorted(spans, key=lambda span: span[1] - span[0]):
        changed = True
        while changed:
            found = [(one.lhs, *way) for one in productions for way in _ways(chart, one, i, j)]
            changed = False
            for lhs, p, children in found:
                if j not in chart[lhs, i] or chart[lhs, i][j][0] < p:
                    chart[lhs, i][j], changed = (p, Tree(lhs, children)), True
    _, tree = chart[start, 0].get(len(words), (0, None))
    return tree if isinstance(tree, Tree) else None


def _ways(
    chart: _Chart, production: Production, i: int, j: int
) -> list[tuple[float, tuple[Tree | str, ...]]]:
    """Each way in which a production covers a span, with its probability."""
    *others, last = production.rhs
    ways: list[tuple[float, tuple[Tree | str, ...], int]] = [(production.p, (), i)]
    for item in others:
        ways = [
            (p * own, (*children, child), end)
            for p, children, at in ways
            for end, (own, child) in chart[item, at].items()
            if end < j
        ]
    ends = ((p, children, chart[last, at].get(j)) for p, children, at in ways)
    return [(p * end[0], (*children, end[1])) for p, children, end in ends if end]


def _spans(tree: Tree) -> Iterator[tuple[int, int]]:
    starts, position = [], 0
    for item in tree.walk():
        if isinstance(item, Tree):
            starts.append(position)
        elif item is None:
            yield starts.pop(), position
        else:
            position += 1
