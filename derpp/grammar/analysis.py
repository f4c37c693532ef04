"""What kind of grammar this is: its size, its recursion and its useless symbols."""

from collections.abc import Iterable
from dataclasses import dataclass

import networkx as nx

from derpp.grammar.dijkstra import best_paths
from derpp.grammar.grammar import Grammar
from derpp.grammar.useless import find_useless


@dataclass(frozen=True)
class Analysis:
    """What `derpp grammar info` reports of a grammar."""

    start: str
    symbols: int
    words: int
    rules: int
    lexical_rules: int
    unary_rules: int
    empty_rules: int
    longest_rule: int
    normalised: bool
    nullable: list[str]
    left_recursive: list[str]
    unary_cycles: list[list[str]]  # sets of symbols that can rewrite to each other
    undefined: list[str]
    dead: list[str]
    unreachable: list[str]
    about: str


def analyse(grammar: Grammar) -> Analysis:
    """Count a grammar's rules, and find its nullable, recursive and useless symbols."""
    table = grammar.table
    lexical = table.is_lexical()
    rules = list(table.select(~lexical).rows())
    nullable = best_paths(rules)

    left_corners, unary = nx.DiGraph(), nx.DiGraph()
    for lhs, rhs, _ in rules:
        solid = [at for at, item in enumerate(rhs) if item not in nullable]
        left_corners.add_edges_from((lhs, item) for item in rhs[: solid[0] + 1 if solid else None])
        if len(solid) <= 1:
            unary.add_edges_from((lhs, item) for item in ([rhs[solid[0]]] if solid else rhs))

    def names(symbols: Iterable[int]) -> list[str]:
        return [grammar.symbols[symbol] for symbol in sorted(symbols)]

    return Analysis(
        start=grammar.start,
        symbols=len(grammar.symbols),
        words=len(grammar.words),
        rules=len(table.lhs),
        lexical_rules=int(lexical.sum()),
        unary_rules=int((table.length == 1).sum() - lexical.sum()),
        empty_rules=int((table.length == 0).sum()),
        longest_rule=int(table.length.max(initial=0)),
        normalised=grammar.normalised,
        nullable=names(nullable),
        left_recursive=names(symbol for cycle in _cycles(left_corners) for symbol in cycle),
        unary_cycles=[names(cycle) for cycle in _cycles(unary)],
        **find_useless(grammar.symbols, table)._asdict(),
        about=grammar.about,
    )


def _cycles(graph: nx.DiGraph) -> list[set[int]]:
    parts = sorted(nx.strongly_connected_components(graph), key=min)
    return [part for part in parts if len(part) > 1 or graph.has_edge(min(part), min(part))]
