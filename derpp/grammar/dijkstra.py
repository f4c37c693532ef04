"""Dijkstra's algorithm on a hypergraph (Yehle 2016, algorithm 4)."""

import heapq
from collections import defaultdict
from collections.abc import Hashable, Sequence
from typing import NamedTuple, TypeVar

Node = TypeVar("Node", bound=Hashable)


class BestPath(NamedTuple):
    """The log probability of the likeliest path to a node, and the edge by which it arrives."""

    logprob: float
    edge: int  # the number of its last edge


def best_paths(edges: Sequence[tuple[Node, Sequence[Node], float]]) -> dict[Node, BestPath]:
    """The likeliest path to every node that has one, likeliest first.

    An edge is (destination, origins, logprob), as a rule is (lhs, rhs, logprob). It can be
    crossed once all its origins are reached, so paths begin at the edges without origins. No
    logprob may be positive. Ties go to the earlier edge.

    >>> best_paths([("A", (), -1.0), ("B", ("A", "A"), -0.5)])["B"]
    BestPath(logprob=-2.5, edge=1)
    """
    missing = [len(origins) for _, origins, _ in edges]
    leaving = defaultdict(list)
    for number, (_, origins, _) in enumerate(edges):
        for origin in origins:
            leaving[origin].append(number)

    fringe = [(-edge[2], number) for number, edge in enumerate(edges) if not edge[1]]
    heapq.heapify(fringe)
    done: dict[Node, BestPath] = {}
    while fringe:
        distance, last = heapq.heappop(fringe)
        node = edges[last][0]
        if node in done:
            continue
        done[node] = BestPath(-distance, last)
        for number in leaving[node]:
            missing[number] -= 1
            destination, origins, logprob = edges[number]
            if not missing[number] and destination not in done:
                logprob += sum(done[origin].logprob for origin in origins)
                heapq.heappush(fringe, (-logprob, number))
    return done
