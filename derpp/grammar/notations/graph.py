"""A grammar's hypergraph (Yehle 2016, chapter 3), for graph libraries to draw.

Each rule is a node of its own, with an arrow from each child, or from ε, and one to its left-hand side.
"""

import math
from collections.abc import Iterable, Iterator
from typing import Any

from derpp.grammar.rules import Rule, Word
from derpp.trees.drawing import visible

_SHAPES = {"symbol": "ellipse", "word": "box", "empty": "circle", "rule": "plaintext"}


def as_networkx(rules: Iterable[Rule], start: str) -> Any:
    """The hypergraph of some rules, as a `networkx.MultiDiGraph`.

    Each node is (kind, name) and has a `label`. A rule's node has a `logprob`, and the arrow from each
    of its children has a `position`.
    """
    import networkx as nx

    graph = nx.MultiDiGraph()

    def node(kind: str, name: str) -> tuple[str, str]:
        graph.add_node((kind, name), kind=kind, label=name)
        return kind, name

    node("symbol", start)
    for number, (lhs, rhs, logprob) in enumerate(rules):
        graph.add_node(
            rule := ("rule", number), kind="rule", label=f"{math.exp(logprob):.3g}", logprob=logprob
        )
        graph.add_edge(rule, node("symbol", lhs))
        children = [
            node("word", item.name) if isinstance(item, Word) else node("symbol", item)
            for item in rhs
        ]
        for position, child in enumerate(children or [node("empty", "ε")], 1):
            graph.add_edge(child, rule, position=position)
    return graph


def as_dot(graph: Any) -> Iterator[str]:
    """The lines of Graphviz's DOT language for a graph that `as_networkx` made."""
    numbers = {node: number for number, node in enumerate(graph)}
    yield "digraph { rankdir=BT"
    for node, data in graph.nodes(data=True):
        label = (
            visible(data["label"]).replace("\\", "\\\\").replace('"', '\\"').replace("&", "&amp;")
        )
        yield f'  {numbers[node]} [label="{label}", shape={_SHAPES[data["kind"]]}]'
    for source, target, position in graph.edges(data="position"):
        several = position and graph.in_degree(target) > 1
        yield f"  {numbers[source]} -> {numbers[target]}" + (
            f" [label={position}]" if several else ""
        )
    yield "}"
