"""Lemmas: a treebank's own for its words, and for others a dictionary's or an edit of their ending."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from itertools import starmap
from operator import getitem, ne
from string import ascii_lowercase

import numpy as np

from derpp.grammar.checks import require, require_array
from derpp.jit.arrays import Ints
from derpp.models.neural.annotation.dictionary import NO_DICTIONARY, Dictionary
from derpp.models.neural.spelling import plain
from derpp.results.columns import Answer, LabelSets, items_of
from derpp.text.memo import Memo
from derpp.text.spelling import shared_start
from derpp.trees.dependencies import DependencyTree

_LONGEST_ENDING, _LONGER_ENDING = 6, 9  # the second where there are few words to learn from
_FEW = 12  # words of a kind, which are too few to show that it is uninflected
_SOME = 300  # likewise, too few to show all its edits
_RARELY = 0.15  # so many of the words that are not inflected are misspelt or shortened
_TRUSTED = 0.85  # the share of a kind's inflected words on which the dictionary must agree
_REMEMBERED = 1 << 14  # lemmas of one kind

Kind = tuple[str, str]  # a UPOS, and features or "" for any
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
    # It is no part of a model's digest, as no cached entry has lemmas.
    dictionary: Dictionary = field(default=NO_DICTIONARY, compare=False)

    def __post_init__(self) -> None:
        for column in self.words, self.upos, self.feats, self.lemmas:
            sound = len(column) == len(self.words) and {*map(type, column)} <= {str}
            require(sound and all(column), "the table of lemmas is malformed")
        require_array(self.counts, np.int32, (len(self.words),), 2**31)
        require(isinstance(self.dictionary, Dictionary), "its dictionary is malformed")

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
        larger = max(self.dictionary, other.dictionary, key=lambda one: len(one.forms))
        return replace(Lemmas._counted(found), dictionary=larger)

    @staticmethod
    def _counted(found: Counter[tuple[str, str, str, str]]) -> "Lemmas":
        rows = sorted(found)
        columns = [tuple(row[at] for row in rows) for at in range(4)]
        counts = np.array([found[row] for row in rows], np.int32)
        return Lemmas(columns[0], columns[1], columns[2], columns[3], counts)


class Lemmatiser:
    """Finds a word's lemma from its UPOS and its features. Threads may share it.

    Args:
        vocabulary: Further words of the language, in lower case. Of the edits that an unknown word's
            ending allows, one that makes a known word is preferred.

    >>> rows = ("cries", "dogs"), ("NOUN",) * 2, ("Number=Plur",) * 2, ("cry", "dog")
    >>> plurals = Lemmatiser(Lemmas(*rows, np.ones(2, np.int32)), ()).of("NOUN", "Number=Plur")
    >>> plurals["Dogs"], plurals["ferries"]
    ('dog', 'ferry')
    """

    def __init__(self, table: Lemmas, vocabulary: Collection[str]) -> None:
        self._table, self._counts = table, table.counts.tolist()
        self._vocabulary = {*vocabulary, *map(str.lower, table.lemmas)}
        self._rows = defaultdict[Kind, list[int]](list)
        for row, (upos, feats) in enumerate(zip(table.upos, table.feats, strict=True)):
            self._rows[upos, feats].append(row)
            if "Typo=Yes" not in feats or not table.dictionary.lemma(table.words[row].lower()):
                self._rows[upos, ""].append(row)
        self._known, self._endings = Memo(self._commonest), Memo(self._edits_by_ending)
        self._is_cased = Memo(self._keeps_capitals)
        self._is_trusted = Memo(self._agrees)
        self._lemmas = Memo[Kind, Memo[str, str]](
            lambda kind: Memo(partial(self._lemma, kind, (kind[0], "")), _REMEMBERED)
        )

    def of(self, upos: str, feats: str) -> Mapping[str, str]:
        """The lemma of any word that has a UPOS and features. Each is worked out once."""
        return self._lemmas[upos, feats]

    def _lemma(self, kind: Kind, any_kind: Kind, word: str) -> str:
        if not (self._counts and word):
            return "_"
        written = plain(word)
        lower = written.lower()
        for known in self._known[kind], self._known[any_kind]:
            if lemma := known.get(written) or known.get(lower) or known.get(lower.capitalize()):
                return word if lemma != plain(lemma) == written else lemma  # as for quotes
        if lower.endswith("'") and len(lower) > 3:  # the apostrophe may stand for a letter
            whole = (lower[:-1] + letter for letter in ascii_lowercase)
            if found := next((one for one in whole if one in self._vocabulary), None):
                return self._lemma(kind, any_kind, found)
        stem = word if self._is_cased[any_kind] or not word.isalpha() else word.lower()
        if not self._endings[kind if len(self._rows.get(kind, ())) >= _FEW else any_kind]:
            return stem
        cut, ending = self._edit(written if stem == word else lower, kind, any_kind)
        return stem[: len(stem) - cut] + (ending.upper() if stem.isupper() else ending) or stem

    def _edit(self, word: str, kind: Kind, any_kind: Kind) -> Edit:
        """The edit of a word that the treebank lacks: the first of these that there is.

        1. The dictionary's, if that changes the word and is nearly always right for its kind.
        2. The commonest for the longest known ending, if that changes the word into a known one.
        3. The dictionary's, if several words with the same ending have it.
        4. The commonest again, unless only a rarer edit gives a lemma.
        """
        listed, edits = self._listed(word), self._edits(word.lower(), kind, any_kind)
        # An edit that adds several letters to just one word is that word's own, or mends a slip.
        usual = [edit for edit, count in edits if count > 1 or (edit[0] and len(edit[1]) < 2)]
        best = usual[0] if usual else _UNCHANGED
        made = _edited(word, best)
        further = self._listed(made) if best != _UNCHANGED else None
        is_common = len(self._rows.get(kind, ())) >= _SOME
        is_trusted = self._is_trusted[any_kind] or (is_common and self._is_trusted[kind])
        if listed and listed != _UNCHANGED and is_trusted:
            # A participle that is used as a noun is listed under its verb, as its singular is.
            is_step = further and _edited(made, further) == _edited(word, listed)
            return (
                best
                if is_step and listed not in usual and made != _edited(word, listed)
                else listed
            )
        if further or (best != _UNCHANGED and self._is_lemma(made)):
            return best
        if listed and listed in usual and (listed != _UNCHANGED or listed in usual[:3]):
            return listed
        if best == _UNCHANGED and (self._is_lemma(word) or not self._table.dictionary.forms):
            return best
        rarer = (edit for edit, _ in edits if edit != _UNCHANGED)
        return next((edit for edit in rarer if self._is_lemma(_edited(word, edit))), best)

    def _edits(self, word: str, kind: Kind, any_kind: Kind) -> list[tuple[Edit, int]]:
        """The edits of words that end as one does, with their counts, from the longest ending on."""
        own, found = self._endings[kind], list[tuple[Edit, int]]()
        is_rare = len(self._rows.get(kind, ())) < _SOME
        for length in range(min(len(word) - 1, _LONGER_ENDING), -1, -1):
            found += own.edits(word[len(word) - length :])
            if is_rare and length + 2 < len(word):
                found += self._endings[any_kind].edits(word[-length - 2 :])
        return found

    def _listed(self, word: str) -> Edit | None:
        """The edit that gives the dictionary's lemma of a word, in whichever case it is listed."""
        find = self._table.dictionary.lemma
        lemma = find(word) or find(word.lower()) or find(word.capitalize())
        return _edit_between(word.lower(), lemma.lower()) if lemma else None

    def _is_lemma(self, word: str) -> bool:
        is_listed = self._table.dictionary.is_lemma
        return len(word) > 2 and (word.lower() in self._vocabulary or is_listed(word))

    def _agrees(self, kind: Kind) -> bool:
        """Whether the lemmas that the dictionary gives the inflected words of a kind are the treebank's."""
        pairs = (
            (self._listed(word), word.lower(), lemma.lower()) for word, lemma in self._pairs(kind)
        )
        right = [edit == _edit_between(*own) for edit, *own in pairs if edit and edit != _UNCHANGED]
        return sum(right) > _TRUSTED * len(right)

    def _pairs(self, kind: Kind) -> list[tuple[str, str]]:
        """The word and the lemma of each row of a kind."""
        words, lemmas = self._table.words, self._table.lemmas
        return [(words[row], lemmas[row]) for row in self._rows.get(kind, ())]

    def _commonest(self, kind: Kind) -> dict[str, str]:
        """The commonest lemma of each word of a kind."""
        counts: dict[tuple[str, str], int] = {}
        for pair, row in zip(self._pairs(kind), self._rows.get(kind, ()), strict=True):
            counts[pair] = counts.get(pair, 0) + self._counts[row]
        ranked = sorted(counts, key=counts.__getitem__, reverse=True)
        return dict(ranked[::-1])  # so that the first of equals wins

    def _keeps_capitals(self, kind: Kind) -> bool:
        """Whether most words of a kind that have a capital keep it in their lemmas."""
        return (
            sum(
                1 if lemma[0].isupper() else -1
                for word, lemma in self._pairs(kind)
                if word.istitle()
            )
            > 0
        )

    def _edits_by_ending(self, kind: Kind) -> "_Endings":
        """There are none for a kind whose words are nearly all their own lemmas."""
        pairs = dict.fromkeys((word.lower(), lemma.lower()) for word, lemma in self._pairs(kind))
        longest = _LONGEST_ENDING if kind[1] and len(pairs) > _SOME else _LONGER_ENDING
        return _Endings(pairs if sum(starmap(ne, pairs)) > _RARELY * len(pairs) else (), longest)


class _Endings:
    """The edits of some words into their lemmas, by each ending that an edit lies within."""

    def __init__(self, pairs: Iterable[tuple[str, str]], longest: int) -> None:
        self._seen = seen = defaultdict[str, list[Edit]](list)
        for word, lemma in pairs:
            edit, size = _edit_between(word, lemma), len(word)
            for at in range(max(size - longest, 0), size - edit[0] + 1):
                seen[word[at:]].append(edit)
        self._counted = Memo[str, list[tuple[Edit, int]]](
            lambda ending: Counter(seen[ending]).most_common()
        )

    def __bool__(self) -> bool:
        return bool(self._seen)

    def edits(self, ending: str) -> Sequence[tuple[Edit, int]]:
        """Each edit within an ending, with how many words have it, commonest first."""
        return self._counted[ending] if ending in self._seen else ()


class ColumnLemmatiser(Lemmatiser):
    """A lemmatiser for answers, whose columns `upos` and `feats` have some `labels`."""

    def __init__(self, table: Lemmas, vocabulary: Collection[str], labels: LabelSets) -> None:
        super().__init__(table, vocabulary)
        self._upos, self._feats = labels["upos"], labels["feats"]

    def lemmas(self, words: Sequence[str], answer: Answer) -> tuple[str, ...]:
        """The lemmas of a sentence's words. As bytes, its UPOS and its features are one column."""
        if type(kinds := answer["upos"]) is bytes:
            each = map(self._by_number.__getitem__, memoryview(kinds).cast("i"))
        else:
            each = map(self.of, kinds, items_of(answer["feats"], self._feats))
        return tuple(map(getitem, each, words))

    @cached_property
    def _by_number(self) -> list[Mapping[str, str]]:
        return [*map(self.of, self._upos, self._feats)]


def _edited(word: str, edit: Edit) -> str:
    return word[: len(word) - edit[0]] + edit[1]


def _edit_between(word: str, lemma: str) -> Edit:
    kept = len(lemma) if word.startswith(lemma) else shared_start(word, lemma)
    return len(word) - kept, lemma[kept:]
