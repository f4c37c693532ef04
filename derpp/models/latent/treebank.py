"""A treebank as its plain binary grammar, and as one forest in which every node has one edge."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from derpp.derive.compile.binary import NONE
from derpp.grammar.grammar import Grammar
from derpp.grammar.rules import Rule, Word
from derpp.grammar.smoothing import LexiconCounts
from derpp.grammar.unknown import is_class, spelling, word_classes
from derpp.models.latent.model import LatentModel
from derpp.tensor.forest import EDGE, NODE
from derpp.trees.tree import Tree
from derpp.trees.treebank import ROOT

_RARE = 10  # a word seen no more often than this is evidence about its class

Shape = tuple[str, tuple[str | Word, ...]]


class Treebank:
    """Weighted trees, binarised: their `base` grammar, and their `nodes` and `edges` for EM."""

    def __init__(self, examples: Iterable[tuple[Tree, float]]) -> None:
        self._shapes: list[Shape] = []
        self._children: list[tuple[int, int]] = []
        self._labels: dict[str, str | None] = {}
        self._counts, self._lexicon = defaultdict[Shape, float](float), LexiconCounts()
        self._seen, self._first = Counter[str](), set[str]()
        roots, shares = zip(
            *((self._add(tree, weight), weight) for tree, weight in examples), strict=True
        )
        self.roots, self.shares = np.array(roots), np.array(shares, float)

        totals = defaultdict[str, float](float)
        for (lhs, _), count in self._counts.items():
            totals[lhs] += count
        rules = [
            Rule(*shape, math.log(count / totals[shape[0]]))
            for shape, count in self._counts.items()
        ]
        rules += self._lexicon.rules()
        self.base = replace(Grammar.from_rules(rules, ROOT, labels=self._labels), trained=True)
        self.phrasal = len(self._counts)  # these rules come first

        number = {rule[:2]: at for at, rule in enumerate(rules)}
        self.edges = np.zeros(len(self._shapes), EDGE)
        self.nodes = np.zeros(len(self._shapes), NODE)
        self.edges["rule"], self.edges["next"] = [number[shape] for shape in self._shapes], NONE
        self.edges["left"], self.edges["right"] = np.array(self._children).T
        self.nodes["symbol"] = self.base.table.lhs[self.edges["rule"]]
        self.nodes["edges"] = np.arange(len(self.nodes))

        # For each lexical rule: its tag with its word's class, and whether its word is rare.
        known, groups = set(self.base.words), dict[tuple[str, str], int]()
        class_of = {
            word: word
            if is_class(word)
            else next(c for c in word_classes(word, word in self._first) if c in known)
            for word in known
        }
        entries = [
            (lhs, rhs[0].text) for lhs, rhs, _ in rules[self.phrasal :] if isinstance(rhs[0], Word)
        ]
        self.group = np.array(
            [groups.setdefault((tag, class_of[w]), len(groups)) for tag, w in entries]
        )
        self.rare = np.array([self._seen[word] <= _RARE for _, word in entries])
        del self._shapes, self._children

    def unsplit(self) -> LatentModel:
        """The base grammar as a latent model with one state for each symbol."""
        weights = np.exp(self.base.table.logprob).astype(np.float32)
        return LatentModel(self.base, np.ones(len(self.base.symbols), np.int32), weights)

    def _add(self, tree: Tree, weight: float) -> int:
        start = len(self._shapes)

        def node(symbol: str, label: str | None, *children: int) -> int:
            shape = symbol, tuple(self._shapes[child][0] for child in children)
            self._counts[shape] += weight
            return self._node(shape, label, (NONE, *children)[-2:])

        def combine(source: Tree, parts: list[int | str]) -> int:
            if source.word is not None:
                word = spelling(source.word)
                tag = f"{source.label}~"
                first = len(self._shapes) == start
                self._lexicon.add(word, tag, tag, first, weight)
                self._seen[word] += 1
                self._first.update([word] * first)
                return self._node((tag, (Word(word),)), source.label, (NONE, NONE))
            left, *rest = (part for part in parts if isinstance(part, int))
            if not rest and self._shapes[left][0] == source.label:
                return left
            for child in rest[:-1]:
                left = node(f"@{source.label}", None, left, child)
            return node(source.label, source.label, left, *rest[-1:])

        return tree.fold(combine)

    def _node(self, shape: Shape, label: str | None, children: tuple[int, ...]) -> int:
        self._labels[shape[0]] = label
        self._shapes.append(shape)
        self._children.append((children[0], children[1]))
        return len(self._shapes) - 1
