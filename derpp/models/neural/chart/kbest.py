"""The k best trees of a chart, by best-first search over their differences from the best.

The chart knows the best completion of every partial tree exactly. So the search finishes a
partial tree greedily, and queues each choice that it passes over with the score that it loses.
"""

import heapq
from collections.abc import Iterator
from functools import cache
from itertools import count
from typing import Any, NamedTuple

from derpp.derive.decode.writing import CLOSE, LEAF
from derpp.models.neural.chart.layer import IMPOSSIBLE, START, SYMBOL, EdgeChart, MarkovRules
from derpp.models.neural.chart.step import children

Linked = tuple[Any, Any] | None  # a stack as (top, rest), so that partial trees share their tails


class _Gap(NamedTuple):
    """The children of a phrase that are still to be chosen: those before a child of `category`."""

    parent: int
    first: int
    last: int  # of the phrase
    end: int  # the last word that the missing children cover
    category: int


def ranked_trees(
    rules: MarkovRules, chart: EdgeChart, edges: list[list[list[int]]]
) -> Iterator[tuple[list[int], int]]:
    """The codes and score of each tree, best first. `edges` lists those of each word's layer."""
    categories = [[c for c in row if c >= 0] for row in rules.categories.tolist()]
    boundary, root = rules.scores.shape[1] - 1, len(rules.scores) - 1

    @cache
    def prefixes(parent: int, first: int, last: int) -> list[list[int]]:
        children(rules, chart, parent, first, last)
        return [chart.prefixes[j, : len(edges[j])].tolist() for j in range(first, last + 1)]

    @cache
    def choices(gap: _Gap) -> list[tuple[int, list[int]]]:
        """Each edge that can be the gap's last child, with the gap's best score then; best first."""
        scores = prefixes(*gap[:3])[gap.end - gap.first]
        found = [
            (score + rules.scores.item(gap.parent, categories[edge[SYMBOL]][0], gap.category), edge)
            for score, edge in zip(scores, edges[gap.end], strict=True)
            if edge[START] >= gap.first and score != IMPOSSIBLE
        ]
        return sorted(found, key=lambda choice: -choice[0])

    def chosen(gap: _Gap, edge: list[int], todo: Linked) -> Linked:
        """What is left to do once `edge` is the gap's last child. Codes are written last first."""
        start, symbol = edge[START], edge[SYMBOL]
        if start > gap.first:
            todo = _Gap(*gap[:3], start - 1, categories[symbol][0]), todo
        for category in categories[symbol]:
            todo = category, todo
        if symbol < rules.tags:
            todo = LEAF, todo
        else:
            todo = _Gap(rules.parents.item(symbol), start, gap.end, gap.end, boundary), todo
        for _ in categories[symbol]:
            todo = CLOSE, todo
        return todo

    whole, turn = _Gap(root, 0, len(edges) - 1, len(edges) - 1, boundary), count()
    start: Linked = (whole, (rules.tags + root, None))
    queue: list[tuple[int, int, int, Linked, Linked]]  # loss, turn, rank of the next choice, ...
    queue = [(-choices(whole)[0][0], next(turn), 0, start, (CLOSE, None))]
    while queue:
        loss, _, rank, todo, written = heapq.heappop(queue)
        while todo:
            top, rest = todo
            if isinstance(top, _Gap):
                options = choices(top)
                if rank + 1 < len(options):
                    worse = loss + options[rank][0] - options[rank + 1][0]
                    heapq.heappush(queue, (worse, next(turn), rank + 1, todo, written))
                todo, rank = chosen(top, options[rank][1], rest), 0
            else:
                todo, written = rest, (top, written)
        codes = []
        while written:
            code, written = written
            codes.append(code)
        yield codes, -loss
