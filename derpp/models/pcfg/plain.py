"""The plain grammar of trees whose words stand beside phrases, as a grammar's own trees may."""

import math
from collections import defaultdict
from collections.abc import Container, Iterable

from derpp.grammar.grammar import Grammar
from derpp.grammar.rules import Rule, Word
from derpp.trees.linearised import unescape
from derpp.trees.tree import Tree
from derpp.trees.treebank import ROOT, ROOT_LABELS

Children = tuple[str | Word, ...]


def plain_pcfg(pairs: Iterable[tuple[Tree, float]], unwrap: Container[str]) -> Grammar:
    """The relative frequencies of the rules of weighted trees, with labels as they are written.

    The start symbol is the label of the trees' roots if they share one, and otherwise ROOT.

    >>> tree = Tree("S", [Tree("S", ["1"]), "+", Tree("S", ["1"])])
    >>> print(plain_pcfg([(tree, 1.0)], ()).to_string())
    %start S
    S -> '1' [0.666666666666667]
    S -> S '+' S [0.333333333333333]
    """
    counts: dict[str, dict[Children, float]] = defaultdict(lambda: defaultdict(float))
    roots: dict[Children, float] = defaultdict(float)

    def count(node: Tree, parts: list[Children | str]) -> Children:
        items = (part if isinstance(part, tuple) else (Word(unescape(part)),) for part in parts)
        rhs = tuple(item for part in items for item in part)
        if not node.label or node.label in unwrap or (node is tree and node.label in ROOT_LABELS):
            return rhs
        counts[node.label][rhs] += weight
        return (node.label,)

    for tree, weight in pairs:
        roots[tree.fold(count)] += weight
    match [*roots]:
        case [(str(start),)]:
            pass
        case _:
            start = ROOT
            for rhs, weight in roots.items():
                counts[ROOT][rhs] += weight
    totals = {lhs: math.log(sum(family.values())) for lhs, family in counts.items()}
    rules = (
        Rule(lhs, rhs, math.log(weight) - totals[lhs])
        for lhs, family in counts.items()
        for rhs, weight in family.items()
    )
    return Grammar.from_rules(rules, start)
