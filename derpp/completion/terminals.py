"""A grammar's words and patterns, looked up by the letters that they begin with."""

import re
from bisect import bisect_left, bisect_right
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from derpp.derive.compile.scaling import SumGrammar
from derpp.grammar.grammar import Grammar
from derpp.grammar.unknown import is_class
from derpp.jit.arrays import Floats
from derpp.text.terminals import Matcher

_KEYWORD = re.compile(r"/\(\?i\)(\w+)/")  # a word in any case


class Prediction(NamedTuple):
    """The probabilities of all that may follow one prefix."""

    words: Floats  # in alphabetical order
    patterns: Floats  # for each rule that rewrites to a pattern
    has_unknown: bool  # whether a word may follow that a trained grammar does not list


class Matches(NamedTuple):
    """The terminals that may follow one prefix and begin with some letters."""

    words: list[tuple[str, float]]  # the likeliest, with their probabilities given the prefix
    symbols: set[str]  # the names of those whose patterns are among the terminals
    total: float  # the probability of all the terminals
    can_grow: bool  # whether any is a pattern, or is longer than the letters


class Terminals:
    """The words and patterns of a grammar, without its unknown-word classes."""

    def __init__(self, grammar: Grammar, prepared: SumGrammar) -> None:
        names, self._emissions = grammar.words, prepared.emissions
        classes = [at for at, name in enumerate(names) if name[:1] == "<" and is_class(name)]
        patterns = [*map(names.index, grammar.patterns)]
        order = sorted({*range(len(names))} - {*classes, *patterns}, key=names.__getitem__)
        self._words, self._order = [names[at] for at in order], np.array(order, np.int64)
        self._classes = np.array(classes if grammar.trained else [], np.int64)

        self._patterns = [Matcher(name[1:-1]) for name in grammar.patterns]
        self._keywords = [own and own[1] for own in map(_KEYWORD.fullmatch, grammar.patterns)]
        self._rules = self._emissions[np.array(patterns, np.int64)].tocoo()
        self._owners = _owners(grammar, prepared, self._rules.col.tolist())

    def may_begin(self, letters: str) -> bool:
        """Whether any word or pattern begins with some letters, wherever it may stand."""
        low, high = self._range(letters)
        return low < high or any(one.may_fit(letters) for one in self._patterns)

    def predicted(self, forwards: Floats) -> Prediction:
        """What may follow a prefix, from the forward probabilities of the symbols after it."""
        each, patterns = self._emissions @ forwards, self._rules.data * forwards[self._rules.col]
        return Prediction(each[self._order], patterns, bool(each[self._classes].any()))

    def matching(self, prediction: Prediction, letters: str, k: int | None) -> Matches:
        """The predicted terminals that begin with some letters, with the `k` likeliest words."""
        low, high = self._range(letters)
        p = prediction.words[low:high]
        least = np.partition(p, -k)[-k] if k and k < len(p) else 0.0
        possible = np.flatnonzero(p >= least if least else p)
        best = possible[np.argsort(-p[possible], kind="stable")[:k]]
        words = [(self._words[low + at], p.item(at)) for at in best.tolist()]

        symbols, total = set[str](), float(p.sum())
        chances = defaultdict[str, float](float)
        is_word = low < high and self._words[low] == letters
        can_grow = bool(p[is_word:].any())
        for at in np.flatnonzero(prediction.patterns).tolist():
            if self._patterns[row := self._rules.row[at]].may_fit(letters):
                chance, keyword = prediction.patterns.item(at), self._keywords[row]
                if keyword:  # it is offered in the case in which it was begun
                    rest = keyword[len(letters) :]
                    chances[
                        letters + (rest.upper() if letters.isupper() and len(letters) > 1 else rest)
                    ] += chance
                else:
                    symbols |= self._owners[at]
                total, can_grow = (
                    total + chance,
                    can_grow or not keyword or len(keyword) > len(letters),
                )
        return Matches([*words, *chances.items()], symbols, total, can_grow)

    def _range(self, letters: str) -> tuple[int, int]:
        low = bisect_left(self._words, letters)
        return low, bisect_right(self._words, letters, low, key=lambda word: word[: len(letters)])


def _owners(grammar: Grammar, prepared: SumGrammar, symbols: list[int]) -> list[set[str]]:
    """For each of some binarised symbols: its name if trees show it, or else its nearest such ancestors."""
    parents, found = defaultdict[int, set[int]](set), []
    for parent, *children in zip(*prepared.binary.rules[:3], strict=True) if symbols else ():
        for child in children:
            parents[int(child)].add(int(parent))
    for symbol in symbols:
        queue, seen = [symbol], {symbol}
        for below in queue:
            if prepared.label[below] < 0:
                queue += (new := parents[below] - seen)
                seen |= new
        found.append({grammar.symbols[one] for one in seen if prepared.label[one] >= 0})
    return found
