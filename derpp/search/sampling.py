"""A uniform sample of matches, in memory that does not grow with their number."""

import heapq
from collections.abc import Callable, Iterable, Sequence
from typing import TypeVar

import numpy as np

from derpp.search.matches import Matches

Item = TypeVar("Item")


def sampled(
    found: Iterable[Matches], shown: Callable[[Matches], Sequence[Item]], size: int, seed: int
) -> list[Item]:
    """What is shown of each of `size` matches, in the corpus's order.

    Each match draws a number, and the highest are kept, so the sample does not depend on the blocks.
    """
    draw, done = np.random.default_rng(seed), 0
    kept: list[tuple[float, int, Item]] = []  # a heap
    for matches in found:
        keys = draw.random(len(matches.nodes))
        rows = np.flatnonzero(keys > (kept[0][0] if len(kept) == size else -1))
        if len(rows := np.sort(rows[np.argsort(-keys[rows])[:size]])):
            items = shown(matches.only(rows))
            for entry in zip(keys[rows].tolist(), (done + rows).tolist(), items, strict=True):
                (heapq.heappushpop if len(kept) == size else heapq.heappush)(kept, entry)
        done += len(keys)
    return [item for _, _, item in sorted(kept, key=lambda entry: entry[1])]
