"""Lemmas: a treebank's own for the words that it has, and for others an edit of their ending."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from functools import cached_property
from itertools import starmap, takewhile
from operator import eq, ne
from string import ascii_lowercase

import numpy as np

from derpp.grammar.checks import require, require_array
from derpp.jit.arrays import Ints
from derpp.models.neural.spelling import plain
from derpp.text.memo import Memo
from derpp.trees.dependencies import DependencyTree

_LONGEST_ENDING = 6
_RARELY = 0.15  # so many of the words that are not inflected are misspelt or shortened

Edit = tuple[int, str]  # how many letters to take off a word's end, and what to add
_UNCHANGED: Edit = 0, ""


@dataclass(frozen=True, eq=False)
class Lemmas:
    """Each combination of word, UPOS, features and lemma that a treebank has, as columns."""

    words: tuple[str, ...]
    upos: tuple[str, ...]
    feats: tuple[str, ...]
    lemmas: tuple[str, ...]
    counts: Ints

    def __post_init__(self) -> None:
        for column in self.words, self.upos, self.feats, self.lemmas:
            sound = len(column) == len(self.words) and {*map(type, column)} <= {str}
            require(sound and all(column), "the table of lemmas is malformed")
        require_array(self.counts, np.int32, (len(self.words),), 2**31)

    @staticmethod
    def of(trees: Iterable[DependencyTree]) -> "Lemmas":
        """Count a treebank's lemmas. A word with the lemma `_` is left out."""
        found = Counter(
            (plain(word), upos, feats, lemma)
            for tree in trees
            for word, upos, feats, lemma in zip(
                tree.words, tree.upos, tree.feats, tree.lemmas, strict=True
            )
            if lemma != "_"
        )
        return Lemmas._counted(found)

    def __add__(self, other: "Lemmas") -> "Lemmas":
        found = Counter[tuple[str, str, str, str]]()
        for table in self, other:
            rows = zip(table.words, table.upos, table.feats, table.lemmas, strict=True)
            found.update(dict(zip(rows, table.counts.tolist(), strict=True)))
        return Lemmas._counted(found)

    @staticmethod
    def _counted(found: Counter[tuple[str, str, str, str]]) -> "Lemmas":
        rows = sorted(found)
        columns = [tuple(row[at] for row in rows) for at in range(4)]
        counts = np.array([found[row] for row in rows], np.int32)
        return Lemmas(columns[0], columns[1], columns[2], columns[3], counts)


class Lemmatiser(Memo[tuple[str, str, str], str]):
    """Maps a word, its UPOS and its features to a lemma. Threads may share it.

    Args:
        vocabulary: Further words of the language, in lower case. Of the edits that an unknown word's
            ending allows, one that makes a known word is preferred.

    >>> rows = ("cries", "dogs"), ("NOUN",) * 2, ("Number=Plur",) * 2, ("cry", "dog")
    >>> lemmatiser = Lemmatiser(Lemmas(*rows, np.ones(2, np.int32)), ())
    >>> lemmatiser["Dogs", "NOUN", "Number=Plur"], lemmatiser["ferries", "NOUN", "Number=Plur"]
    ('dog', 'ferry')
    """

    def __init__(self, table: Lemmas, vocabulary: Collection[str]) -> None:
        super().__init__(lambda key: self._lemma(*key) if self._rows and key[0] else "_")
        columns = table.words, table.upos, table.feats, table.lemmas
        self._rows = [*zip(*columns, table.counts.tolist(), strict=True)]
        self._vocabulary = {*vocabulary, *map(str.lower, table.lemmas)}
        self._edits: dict[tuple[str, str], dict[str, Counter[Edit]]] = {}

    def _lemma(self, word: str, upos: str, feats: str) -> str:
        written, known = plain(word), self._known
        lower = written.lower()
        for kind in (upos, feats), (upos, ""):
            for spelling in written, lower, lower.capitalize():
                if lemma := known.get((spelling, *kind)):
                    return lemma
        if lower.endswith("'") and len(lower) > 3:  # the apostrophe may stand for a letter
            whole = (lower[:-1] + letter for letter in ascii_lowercase)
            if found := next((one for one in whole if one in self._vocabulary), None):
                return self._lemma(found, upos, feats)
        stem = word if upos in self._cased or not word.isalpha() else word.lower()
        cut, ending = self._edit(lower, upos, feats)
        return stem[: len(stem) - cut] + (ending.upper() if stem.isupper() else ending)

    def _edit(self, word: str, upos: str, feats: str) -> Edit:
        """The commonest edit for the longest known ending, unless only a rarer edit gives a known word."""
        lengths = range(min(len(word) - 1, _LONGEST_ENDING), -1, -1)
        endings = map(self._endings(upos, feats).get, [word[len(word) - n :] for n in lengths])
        edits = [pair for found in endings if found for pair in found.most_common()]
        # An edit that adds several letters to just one word is that word's own, or mends a slip.
        usual = (edit for edit, count in edits if count > 1 or (edit[0] and len(edit[1]) < 2))
        if (best := next(usual, _UNCHANGED)) == _UNCHANGED:
            return best
        for cut, ending in [best, *(edit for edit, _ in edits if edit[0])]:
            if len(made := word[: len(word) - cut] + ending) > 2 and made in self._vocabulary:
                return cut, ending
        return best

    @cached_property
    def _known(self) -> dict[tuple[str, str, str], str]:
        """The commonest lemma of each word with a UPOS and features; with "" for any features."""
        counts: Counter[tuple[str, str, str, str]] = Counter()
        for word, upos, feats, lemma, count in self._rows:
            counts[word, upos, feats, lemma] += count
            counts[word, upos, "", lemma] += count
        return {row[:3]: row[3] for row, _ in reversed(counts.most_common())}

    @cached_property
    def _cased(self) -> set[str]:
        """The parts of speech in which most words with a capital keep it in their lemmas."""
        balance = Counter[str]()
        for word, upos, _, lemma, _ in self._rows:
            if word.istitle():
                balance[upos] += 1 if lemma[0].isupper() else -1
        return {*+balance}

    def _endings(self, upos: str, feats: str) -> dict[str, Counter[Edit]]:
        """For one morphology, by ending: how many words have each edit that lies within the ending.

        It is empty for a morphology whose words are nearly all their own lemmas.
        """
        if (upos, feats) not in self._edits:
            pairs = self._pairs.get((upos, feats), {})
            found = defaultdict[str, Counter[Edit]](Counter)
            for word, lemma in pairs if sum(starmap(ne, pairs)) > _RARELY * len(pairs) else ():
                kept = sum(takewhile(bool, map(eq, word, lemma)))
                edit = len(word) - kept, lemma[kept:]
                for length in range(edit[0], min(len(word), _LONGEST_ENDING) + 1):
                    found[word[len(word) - length :]][edit] += 1
            self._edits[upos, feats] = found
        return self._edits[upos, feats]

    @cached_property
    def _pairs(self) -> dict[tuple[str, str], dict[tuple[str, str], None]]:
        """By UPOS and features: the distinct words with their lemmas, in lower case."""
        found = defaultdict[tuple[str, str], dict[tuple[str, str], None]](dict)
        for word, upos, feats, lemma, _ in self._rows:
            found[upos, feats][word.lower(), lemma.lower()] = None
        return found
