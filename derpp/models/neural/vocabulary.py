"""The words, suffixes and prefixes that a small network has embeddings for."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from derpp.grammar.checks import require
from derpp.models.neural.spelling import SHAPES, form, shape

LONGEST_SUFFIX, LONGEST_PREFIX = 5, 3
MOST_WORDS, MOST_SUFFIXES, MOST_PREFIXES = 40_000, 6_000, 2_000
_ALPHABET = 600  # the most characters that begin words in an alphabet or a syllabary

# The rows of an embedding table: these two, the shapes, the suffixes, the prefixes, the words.
NO_ROW, END_ROW, FIRST_SHAPE = 0, 1, 2


class Rows(NamedTuple):
    """Where a token's features lie in the embedding table. Each but the shape may be NO_ROW."""

    shape: int
    word: int
    suffix: int  # the longest that is known
    prefix: int  # likewise


@dataclass(frozen=True, eq=False)
class Vocabulary:
    """Each list holds forms as `derpp.models.neural.spelling.form` gives them."""

    suffixes: tuple[str, ...]
    prefixes: tuple[str, ...]
    words: tuple[str, ...]

    def __post_init__(self) -> None:
        affixes = len(self.suffixes) + len(self.prefixes)
        is_small = affixes <= MOST_SUFFIXES + MOST_PREFIXES and len(self.words) <= MOST_WORDS
        require(is_small, "the vocabulary is too large")
        for names in self.suffixes, self.prefixes, self.words:
            require(set(map(type, names)) <= {str}, "a word is not text")

    @staticmethod
    def of(counts: Mapping[str, int]) -> "Vocabulary":
        """The commonest words, and the affixes of the most words, given each token's count.

        In a script of thousands of characters, the first of a word tells as much as the last.
        """
        words, suffixes, prefixes = Counter[str](), Counter[str](), Counter[str]()
        for token, count in counts.items():
            words[form(token)] += count
        for word in words:
            suffixes.update(word[-n:] for n in range(1, min(len(word), LONGEST_SUFFIX) + 1))
            prefixes.update(word[:n] for n in range(1, min(len(word), LONGEST_PREFIX) + 1))

        def commonest(found: Counter[str], most: int, least: int) -> tuple[str, ...]:
            return tuple(sorted(text for text, n in found.most_common(most) if n >= least))

        if sum(len(text) == 1 for text in prefixes) > _ALPHABET:
            half = (MOST_SUFFIXES + MOST_PREFIXES) // 2
            initials = Counter({text: n for text, n in prefixes.items() if len(text) == 1})
            affixes = commonest(suffixes, half, 2), commonest(initials, half, 2)
        else:
            affixes = commonest(suffixes, MOST_SUFFIXES, 4), commonest(prefixes, MOST_PREFIXES, 4)
        return Vocabulary(*affixes, commonest(words, MOST_WORDS, 2))

    def __len__(self) -> int:
        return self.first_word + len(self.words)

    @property
    def first_word(self) -> int:
        """The row of the first word."""
        return FIRST_SHAPE + SHAPES + len(self.suffixes) + len(self.prefixes)

    def rows(self, token: str) -> Rows:
        """The rows of a token's shape, and of its form or else of its affixes."""
        word, shape_row = form(token), FIRST_SHAPE + shape(token)
        if row := self._numbers[2].get(word):
            return Rows(shape_row, row, NO_ROW, NO_ROW)
        suffixes = self._numbers[0]
        for length in range(LONGEST_SUFFIX, 0, -1):
            if suffix := suffixes.get(word[-length:]):
                break
        return Rows(shape_row, NO_ROW, suffix or NO_ROW, self.prefix_row(word))

    def prefix_row(self, word: str) -> int:
        """The row of a form's longest known prefix, or NO_ROW."""
        for length in range(LONGEST_PREFIX, 0, -1):
            if row := self._numbers[1].get(word[:length]):
                return row
        return NO_ROW

    def suffix_rows(self, word: str) -> list[int]:
        """The rows of a form's known suffixes, longest first."""
        suffixes = self._numbers[0]
        endings = (word[-n:] for n in range(min(len(word), LONGEST_SUFFIX), 0, -1))
        return [suffixes[text] for text in endings if text in suffixes]

    def rows_shared_with(self, other: "Vocabulary") -> list[tuple[int, int]]:
        """For each shape, affix and word that another vocabulary has too, its row here and there."""
        pairs = [(row, row) for row in range(FIRST_SHAPE, FIRST_SHAPE + SHAPES)]
        for own, theirs in zip(self._numbers, other._numbers, strict=True):
            pairs += [(row, theirs[text]) for text, row in own.items() if text in theirs]
        return pairs

    @cached_property
    def _numbers(self) -> list[dict[str, int]]:
        numbers, first = [], FIRST_SHAPE + SHAPES
        for names in self.suffixes, self.prefixes, self.words:
            numbers.append(dict(zip(names, range(first, first + len(names)), strict=True)))
            first += len(names)
        return numbers
