"""A treebank PCFG: markovised rules over split labels, with a smoothed lexicon."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

from derpp.errors import DerppError
from derpp.grammar.grammar import Grammar
from derpp.grammar.rules import Rule
from derpp.grammar.smoothing import LexiconCounts
from derpp.grammar.splits import Node, as_nodes
from derpp.models.trainer import Trainer
from derpp.trees.examples import cleaned
from derpp.trees.tree import Tree
from derpp.trees.treebank import ROOT

BACK_OFF = 3.0  # the weight of a symbol's other contexts, in counts for each rule seen in its own
FLOOR = 0.002  # an unseen rule less likely than this is left out


@dataclass(frozen=True)
class PcfgOptions:
    vertical: int = 2  # a label knows this many generations, itself included
    horizontal: int = 1  # a child knows this many of its sisters
    splits: bool | None = None  # by default, unless the two above ask for the plain grammar
    unwrap: tuple[str, ...] = ()  # labels whose phrases give way to their children
    min_count: float = 0.0  # leave out rules with a smoothed count below this, for speed

    def __post_init__(self) -> None:
        if self.vertical < 1 or self.horizontal < 0:
            raise DerppError("vertical must be at least 1, and horizontal at least 0")

    @property
    def use_splits(self) -> bool:
        return (self.vertical, self.horizontal) != (1, 0) if self.splits is None else self.splits


class Symbol(NamedTuple):
    label: str
    marks: tuple[str, ...] = ()
    ancestors: tuple[str, ...] = ()
    sisters: tuple[str, ...] | None = None  # if it is intermediate, and stands for part of a phrase

    def __str__(self) -> str:
        name = "^".join(["~".join([self.label, *self.marks]), *self.ancestors])
        return name if self.sisters is None else "|".join([f"@{name}", *self.sisters])


Counts = dict[Symbol, dict[tuple[Symbol, ...], float]]


def train_pcfg(
    trees: Iterable[Tree],
    options: PcfgOptions | None = None,
    *,
    weights: Iterable[float] | None = None,
) -> Grammar:
    """Learn from treebank trees as they are written. A tree counts as often as its weight."""
    options = options or PcfgOptions()
    counts: Counts = defaultdict(lambda: defaultdict(float))
    lexicon, labels = LexiconCounts(), dict[str, str | None]()
    for tree, weight in cleaned(trees, weights, options.unwrap):
        stack, first = [(as_nodes(tree, options.use_splits), Symbol(ROOT))], True
        while stack:
            node, symbol = stack.pop()
            if node.word is not None:
                labels[str(symbol)] = node.label
                tag = str(symbol._replace(ancestors=()))
                lexicon.add(node.word, tag, str(symbol), first, weight)
                first = False
                continue
            children = [_symbol(child, symbol, options) for child in node.children]
            for lhs, rhs in _markovise(symbol, children, options.horizontal):
                counts[lhs][rhs] += weight
            stack += reversed([*zip(node.children, children, strict=True)])

    labels |= {str(symbol): symbol.label if symbol.sisters is None else None for symbol in counts}
    rules = [*_rules(_smoothed(counts), options.min_count), *lexicon.rules()]
    grammar = Grammar.from_rules(rules, ROOT, labels=labels).pruned()
    return replace(grammar, table=grammar.table.normalised(), trained=True)


def _symbol(node: Node, parent: Symbol, options: PcfgOptions) -> Symbol:
    generations = options.vertical - 1
    if node.word is not None:
        generations = min(generations, int(options.use_splits))
    return Symbol(node.label, tuple(node.marks), (parent.label, *parent.ancestors)[:generations])


def _markovise(
    parent: Symbol, children: list[Symbol], horizontal: int
) -> Iterator[tuple[Symbol, tuple[Symbol, ...]]]:
    """Binary rules that make the children from the last to the first."""
    lhs = parent
    for at in range(len(children) - 1, 1, -1):
        sisters = tuple(child.label for child in children[at : at + horizontal])
        rest = parent._replace(sisters=sisters)
        yield lhs, (rest, children[at])
        lhs = rest
    yield lhs, tuple(children[:2])


def _smoothed(counts: Counts) -> Counts:
    """Each symbol's counts, plus a share of those it has with its oldest ancestor forgotten."""

    def moved(rhs: tuple[Symbol, ...], ancestors: tuple[str, ...]) -> tuple[Symbol, ...]:
        return tuple(s if s.sisters is None else s._replace(ancestors=ancestors) for s in rhs)

    pooled: Counts = defaultdict(lambda: defaultdict(float))
    for lhs, family in counts.items():
        for rhs, count in family.items():
            pooled[lhs._replace(ancestors=lhs.ancestors[:-1])][moved(rhs, ())] += count

    smoothed: Counts = {}
    for lhs, family in counts.items():
        pool = pooled[lhs._replace(ancestors=lhs.ancestors[:-1])]
        total, strength = sum(family.values()), BACK_OFF * sum(min(n, 1) for n in family.values())
        kept, scale = total / (total + strength), strength / sum(pool.values())
        smoothed[lhs] = {}
        for general, count in pool.items():
            rhs = moved(general, lhs.ancestors)
            likely = scale * count >= FLOOR * (total + strength)
            if rhs in family or (likely and all(s.sisters is None or s in counts for s in rhs)):
                smoothed[lhs][rhs] = kept * (family.get(rhs, 0.0) + scale * count)
    return smoothed


def _rules(counts: Counts, min_count: float) -> Iterator[Rule]:
    """Relative frequencies. A symbol keeps its commonest rule, however rare."""
    for lhs, family in counts.items():
        least = min(min_count, max(family.values()))
        kept = {rhs: count for rhs, count in family.items() if count >= least}
        total = sum(kept.values())
        for rhs, count in kept.items():
            yield Rule(str(lhs), tuple(map(str, rhs)), math.log(count / total))


TRAINER = Trainer(PcfgOptions, train_pcfg)
