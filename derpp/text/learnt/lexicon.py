"""The lexicon that the classifiers consult: each word's part of speech, and how raw text treats it."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property

import numpy as np
import regex

from derpp.jit.arrays import Indices, Ints
from derpp.jit.kernels import kernel
from derpp.text.learnt import features
from derpp.text.learnt.features import CLASS_BITS, ENTRY_BITS, PROBES, Lexicon, spelling
from derpp.text.learnt.units import KIND, SPACE, units_of
from derpp.text.unicode import key

_MOST_WORDS = 60_000
_COMMONNESS = 3, 10, 100  # the least count of each degree after the first
_IN_TEXT = regex.compile(
    r"(?:(?<=(\d\. ))|(?<=([\p{L},] ))|)\b(\p{L}{1,30})\b(?=(\.(?:,| [\p{Ll}\d])?)?)"
)


class Words:
    """Counts of words, from which a lexicon is made.

    Args:
        tagged: The count of each pair of a word and its part of speech.
        text: Raw paragraphs, which show abbreviations and the words that are usually in lower case.
    """

    def __init__(self, tagged: Mapping[tuple[str, str], int], text: Iterable[str]) -> None:
        self._flags, by_key = _flags(text), Counter[tuple[str, str]]()
        self._counts = Counter[str]()
        for (word, tag), count in tagged.items():
            by_key[key(word), tag] += count
            self._counts[key(word)] += count
        tags = sorted({tag for _, tag in by_key})[: (1 << CLASS_BITS) - 1]
        numbers = {tag: number for number, tag in enumerate(tags, 1)}
        self._classes = {word: numbers.get(tag, 0) for (word, tag), _ in by_key.most_common()[::-1]}

    def lexicon(self, held_out: int = 0) -> Lexicon:
        """The table, as it would be with `held_out` occurrences fewer of each word.

        Training holds one out, so that a word that is seen once is as new there as others will be.
        """
        words, hashes = self._hashed
        counts = np.array([self._counts[word] for word in words], np.int64) - held_out
        classes = np.array([self._classes.get(word, 0) for word in words], np.int64)
        tagged = (classes | np.searchsorted(_COMMONNESS, counts, "right") << CLASS_BITS) * (
            counts > 0
        )
        entries = tagged | np.array([self._flags.get(word, 0) for word in words], np.int64)
        table = np.zeros(2 << len(words).bit_length(), np.uint32)
        _insert(hashes[entries > 0], entries[entries > 0].astype(np.uint32), table)
        return table

    @cached_property
    def _hashed(self) -> tuple[Sequence[str], Indices]:
        special = features.ABBREVIATED | features.CONTINUED | features.AFTER_NUMBER
        first = [word for word, flags in self._flags.items() if flags & special]
        found = dict.fromkeys([*first, *dict(self._counts.most_common()), *self._flags])
        words = [word for word in found if word.isprintable() and " " not in word][:_MOST_WORDS]
        units = units_of(" ".join([*words, ""])).codes
        ends = np.flatnonzero(units & KIND == SPACE).astype(np.int32)
        if len(ends) != len(words):  # a word has nothing visible, or joins the space beside it
            each = [units_of(word).codes for word in words]
            units = np.concatenate([np.append(own, np.uint32(SPACE)) for own in each])
            ends = np.cumsum([len(own) + 1 for own in each], dtype=np.int32) - 1
        _hash_all(units, ends, hashes := np.empty(len(words), np.uint32))
        return words, hashes


def _flags(text: Iterable[str]) -> dict[str, int]:
    """The flags of the words that have any, commonest first."""
    found = Counter(one for paragraph in text for one in _IN_TEXT.findall(paragraph))
    seen, counts = Counter[str](), Counter[tuple[str, str]]()
    for (number, within, word, stop), count in found.items():
        seen[lower := word.lower()] += count
        counts[lower, "stop"] += count * bool(stop)
        counts[lower, "continued"] += count * (len(stop) > 1)
        counts[lower, "number"] += count * bool(number)
        counts[lower, "capital"] += count * bool(within) * (1 if word[0].isupper() else -4)
        counts[lower, "capital"] -= count * word.islower()

    def flags(word: str, count: int) -> int:
        stops = counts[word, "stop"]
        return (
            features.ABBREVIATED * (stops >= 0.85 * (count + 0.5) and len(word) < 8)
            | features.CONTINUED * (counts[word, "continued"] >= max(2, 0.2 * count))
            | features.AFTER_NUMBER * (counts[word, "number"] >= max(3, 0.15 * count))
            | features.UNCAPITALISED * (counts[word, "capital"] < 0)
        )

    return {
        word: own for word, count in seen.most_common() if count > 1 and (own := flags(word, count))
    }


@kernel
def _hash_all(units: Indices, ends: Ints, hashes: Indices) -> None:
    for at in range(len(ends)):
        hashes[at] = spelling(units, ends[at - 1] + 1 if at else 0, ends[at])


@kernel
def _insert(hashes: Indices, entries: Indices, table: Lexicon) -> None:
    """Put words in a table in order. One that finds no free place within PROBES is left out."""
    for at in range(len(hashes)):
        for probe in range(PROBES):
            place = hashes[at] + probe & len(table) - 1
            if table[place] == 0:
                table[place] = hashes[at] >> ENTRY_BITS << ENTRY_BITS | entries[at]
                break
