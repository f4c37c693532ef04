"""A treebank PCFG: markovised rules over split labels, with a smoothed lexicon."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import chain, islice
from typing import NamedTuple

from derpp.errors import warn
from derpp.errors.arguments import label_set, optional, real, whole
from derpp.grammar.grammar import Grammar
from derpp.grammar.rules import Rule
from derpp.grammar.smoothing import LexiconCounts
from derpp.grammar.splits import Node, as_nodes
from derpp.models.languages import counted
from derpp.models.pcfg.plain import plain_pcfg
from derpp.models.trainer import Trainer
from derpp.text.learning import WordCounts
from derpp.trees.examples import cleaned_pairs, weighted
from derpp.trees.leaves import SAMPLE, lacks_tags
from derpp.trees.tree import Tree
from derpp.trees.treebank import ROOT

BACK_OFF = 3.0  # pseudo-counts from a symbol's backed-off context, for each distinct rule it has
FLOOR = 0.002  # an unseen rule less likely than this is left out


@dataclass(frozen=True)
class PcfgOptions:
    """How `train_pcfg` annotates and markovises a treebank.

    Attributes:
        vertical: The order of vertical markovisation: 1 is none, and 2 is parent annotation.
        horizontal: The order of horizontal markovisation: how many sisters an intermediate symbol
            remembers. At 0 it remembers none.
        splits: Whether to split Penn Treebank labels by linguistic features. By default they are
            split, unless `vertical` is 1 and `horizontal` is 0.
        unwrap: Labels whose phrases are replaced by their children.
        min_count: Rules with a lower smoothed count are left out, for speed.

    Raises:
        DerppError: A value has the wrong type, `vertical` is below 1, or `horizontal` is below 0.

    >>> PcfgOptions().use_splits, PcfgOptions(vertical=1, horizontal=0).use_splits
    (True, False)
    """

    vertical: int = 2
    horizontal: int = 1
    splits: bool | None = None
    unwrap: tuple[str, ...] = ()
    min_count: float = 0.0

    def __post_init__(self) -> None:
        vars(self).update(
            vertical=whole(self.vertical, "vertical", 1),
            horizontal=whole(self.horizontal, "horizontal"),
            splits=None if self.splits is None else bool(self.splits),
            unwrap=label_set(self.unwrap, "unwrap"),
            min_count=real(self.min_count, "min_count"),
        )

    @property
    def use_splits(self) -> bool:
        """Whether labels are split, once the default of `splits` is resolved."""
        return (self.vertical, self.horizontal) != (1, 0) if self.splits is None else self.splits


class Symbol(NamedTuple):
    """A treebank label with its splits, its ancestors and, if it is intermediate, its sisters."""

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
    """Learn a markovised PCFG with a smoothed lexicon from a treebank.

    Args:
        trees: Treebank trees as they are written, derpp's or NLTK's. Empty elements and function
            tags are removed. If words stand beside phrases in over a quarter of the first 100 trees,
            the result is the plain grammar of their rules, with a warning.
        options: The annotation and markovisation; by default `PcfgOptions()`.
        weights: How many times each tree counts; by default once.

    Returns:
        A grammar that reads unknown words by their class, and gives trees in the treebank's labels.

    Raises:
        DerppError: No tree has words, a word lacks a tag where the others have one, or the weights
            are not one positive number for each tree.

    >>> from derpp import Parser
    >>> grammar = train_pcfg([Tree("S", [Tree("N", ["Birds"]), Tree("V", ["fly"])])])
    >>> print(Parser(grammar).parse("Bats fly").tree)
    (ROOT (S (N Bats) (V fly)))
    """
    options = optional(options, PcfgOptions, "options") or PcfgOptions()
    pairs = weighted(trees, weights)
    sample = [*islice(pairs, SAMPLE)]
    if lacks_tags([tree for tree, _ in sample]):
        warn("words stand beside phrases, so the grammar is plain and knows only these words")
        return plain_pcfg(chain(sample, pairs), options.unwrap)
    counts: Counts = defaultdict(lambda: defaultdict(float))
    lexicon, labels, words = LexiconCounts(), dict[str, str | None](), WordCounts()
    for tree, weight in counted(cleaned_pairs(chain(sample, pairs), options.unwrap), words):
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
    return replace(
        grammar, table=grammar.table.normalised(), trained=True, language=words.language()
    )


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
    """Each symbol's counts, interpolated with those of the symbol without its oldest ancestor."""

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
        kept = {rhs: count for rhs, count in family.items() if count >= least and count}
        total = sum(kept.values())
        for rhs, count in kept.items():
            yield Rule(str(lhs), tuple(map(str, rhs)), math.log(count / total or math.ulp(0)))


TRAINER = Trainer(PcfgOptions, train_pcfg, needs_tags=False)
