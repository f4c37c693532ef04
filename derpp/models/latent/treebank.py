"""A treebank as its binary grammar, and its trees as arrays of that grammar's rules."""

import math
from array import array
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from derpp.derive.compile.binary import NONE
from derpp.grammar.grammar import Grammar
from derpp.grammar.rules import Rule, Word
from derpp.grammar.smoothing import LexiconCounts
from derpp.grammar.unknown import is_class, spelling, word_classes
from derpp.jit.arrays import Floats, Ints, Longs, totals
from derpp.models.latent.marks import Phrase, mark
from derpp.trees.tree import Tree
from derpp.trees.treebank import ROOT

_RARE = 10  # a word seen no more often than this is evidence about its class
_MARK = "\n"  # parts a symbol from its marks; no label has one

Shape = tuple[str, tuple[str | Word, ...]]


class Derivations(NamedTuple):
    """Binary trees, end to end. Each node comes after its children, and the root is last."""

    rule: Ints  # [nodes]
    children: Ints  # [nodes, 2] counted from the tree's start. A single child is on the right.
    start: Longs  # [trees + 1]
    share: Floats  # [trees] how many times each counts


class Treebank:
    """Weighted trees, binarised.

    Args:
        marked: Split the symbols by the marks of `derpp.models.latent.marks`.
        least: A word that is seen less often is read as its unknown-word class.

    Attributes:
        grammar: The relative frequencies, with a smoothed lexicon. Rules are in order of parent.
        trees: The trees, as the rules of `grammar`.
        counts: For each rule, its weighted count in the trees.
        plain: For each symbol, its name without marks.
        rare_words: The words that are evidence about the spelling of unknown ones, with a class each.
        group: For each lexical rule, a number for its word's class.
        rare: For each lexical rule, whether its word is evidence about that class.
    """

    def __init__(
        self, examples: Iterable[tuple[Tree, float]], *, marked: bool = False, least: int = 0
    ) -> None:
        reader = _Reader(marked)
        for tree, weight in examples:
            reader.add(tree, weight)
        shape, start, share = np.asarray(reader.nodes), np.array(reader.start), reader.shares()
        counts = totals(shape, np.repeat(share, np.diff(start)))
        lexicon, phrasal = LexiconCounts(), dict[Shape, float]()
        for (lhs, rhs), count, times in zip(
            reader.shapes, counts.tolist(), np.bincount(shape).tolist(), strict=True
        ):
            if isinstance(rhs, str):
                lexicon.add(rhs, lhs, lhs, rhs in reader.first, count, times)
            else:
                phrasal[lhs, rhs] = count
        rules = sorted(
            [*_relative_frequencies(phrasal), *lexicon.rules(least)],
            key=lambda rule: (rule.lhs != ROOT, rule.lhs),
        )
        grammar = Grammar.from_rules(rules, ROOT, labels=reader.labels)
        self.grammar = replace(grammar, trained=True)
        self.plain = [symbol.partition(_MARK)[0] for symbol in grammar.symbols]

        number = {rule[:2]: at for at, rule in enumerate(rules)}

        def numbered(lhs: str, rhs: str | tuple[str, ...]) -> int:
            if not isinstance(rhs, str):
                return number[lhs, rhs]
            readings = ((lhs, (Word(w),)) for w in (rhs, *word_classes(rhs, rhs in reader.first)))
            return next(number[reading] for reading in readings if reading in number)

        rule = np.array([numbered(*shape) for shape in reader.shapes], np.int32)
        children = np.asarray(reader.children).reshape(-1, 2)
        self.trees = Derivations(rule[shape], children, start, share)
        self.counts = totals(rule, counts, len(rules))

        known = set(grammar.words)
        class_of = {
            word: word
            if is_class(word)
            else next(c for c in word_classes(word, word in reader.first) if c in known)
            for word in (*known, *lexicon.occurrences)
        }
        rare = {word: lexicon.occurrences[word] <= _RARE for word in class_of}
        self.rare_words = sorted((w, class_of[w]) for w in lexicon.occurrences if rare[w])
        classes = np.unique([class_of[word] for word in grammar.words], return_inverse=True)[1]
        word = (~grammar.table.rhs[np.cumsum(grammar.table.length) - 1]).clip(0)
        self.group = classes[word]
        self.rare = np.array([rare[word] for word in grammar.words])[word]

    def batches(self, nodes: int, draw: np.random.Generator) -> Iterator[Longs]:
        """The numbers of the trees, shuffled again and again, in batches of at most about `nodes`."""
        parts = -(-len(self.trees.rule) // nodes)
        while True:
            yield from np.array_split(draw.permutation(len(self.trees.share)), parts)


def _relative_frequencies(counts: dict[Shape, float]) -> Iterator[Rule]:
    sums = defaultdict[str, float](float)
    for (lhs, _), count in counts.items():
        sums[lhs] += count
    return (Rule(*shape, math.log(count / sums[shape[0]])) for shape, count in counts.items())


class _Reader:
    """Binarises trees from the left as they come, and keeps twelve bytes of each node."""

    def __init__(self, marked: bool) -> None:
        self._marked, self._weights = marked, list[float]()
        self.shapes: dict[tuple[str, str | tuple[str, ...]], int] = {}  # a word is a bare string
        self.labels: dict[str, str | None] = {}
        self.first: set[str] = set()  # the words that start a sentence
        self.nodes, self.children, self.start = array("i"), array("i"), [0]

    def shares(self) -> Floats:
        """The trees' weights, scaled if need be so that float32 holds their sums."""
        weights = np.array(self._weights)
        heaviest = weights.max()
        return np.maximum(weights * (heaviest.clip(1e-2, 1e6) / heaviest), 1e-12)

    def add(self, tree: Tree, weight: float) -> None:
        """Take in one cleaned tree."""
        symbols: list[str] = []

        def node(symbol: str, label: str | None, rhs: str | tuple[str, ...], *below: int) -> int:
            self.labels[symbol] = label
            self.nodes.append(self.shapes.setdefault((symbol, rhs), len(self.shapes)))
            self.children.extend((NONE, NONE, *below)[-2:])
            symbols.append(symbol)
            return len(symbols) - 1

        def join(symbol: str, label: str | None, *below: int) -> int:
            return node(symbol, label, tuple([symbols[child] for child in below]), *below)

        phrases, done = self._phrases(tree), list[int]()
        self.first.add(phrases[0].word or "")
        for phrase in phrases:
            label, size = phrase.label, len(phrase.children)
            if phrase.word is not None:
                done.append(node(_symbol(f"{label}~", phrase, None), label, phrase.word))
                continue
            left, *rest = done[-size:]
            for length, child in enumerate(rest[:-1], 2):
                left = join(_symbol(f"@{label}", phrase, length), None, left, child)
            done[-size:] = [join(_symbol(label, phrase, None), label, left, *rest[-1:])]
        self.start.append(len(self.nodes))
        self._weights.append(weight)

    def _phrases(self, tree: Tree) -> list[Phrase]:
        """A tree's nodes, each after its children. A phrase over just one of its kind is left out."""
        phrases: list[Phrase] = []

        def combine(source: Tree, parts: list[Phrase | str]) -> Phrase:
            if isinstance(only := parts[0], str):
                phrase = Phrase(source.label, [], spelling(only))
            elif len(parts) == 1 and only.label == source.label and only.word is None:
                return only
            else:
                phrase = Phrase(source.label, [p for p in parts if isinstance(p, Phrase)])
            if self._marked:
                mark(phrase)
            phrases.append(phrase)
            return phrase

        tree.fold(combine)
        return phrases


def _symbol(plain: str, phrase: Phrase, children: int | None) -> str:
    if not phrase.marks:
        return plain
    return _MARK.join([plain, *sorted(phrase.names(children) if children else phrase.names())])
