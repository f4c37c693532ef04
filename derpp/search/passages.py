"""Parsed sentences as they are read: trees, and what records add, such as the user's own characters."""

import re
from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache
from itertools import accumulate, chain, repeat
from operator import add, sub
from typing import Any, NamedTuple

from derpp.text.places import places
from derpp.text.sentence import Sentence

ARC_FIELDS = "tokens", "lemmas", "upos", "xpos", "feats", "heads", "deprels"

_TAG = re.compile(r"\(([^\s()]+) [^\s()]+ ?\)")
_GAPS = {width: " " * width for width in range(80)}  # any other is taken for one space


class Passage(NamedTuple):
    """The tokens of a sentence, and if it is known, their text with the start and end of each."""

    tokens: Sequence[str]
    lemmas: Sequence[str | None] | None = None
    text: str | None = None
    starts: Sequence[int] = ()
    ends: Sequence[int] = ()

    def between(self, start: int, end: int) -> str:
        """The text of the tokens from `start` up to `end`; or else those tokens, joined by spaces."""
        if self.text is None or start >= end:
            return " ".join(self.tokens[start:end])
        return self.text[self.starts[start] : self.ends[end - 1]]


class Wording(NamedTuple):
    """The fields of a record that tell of its words. Each may be anything, and is used only if it fits."""

    tokens: Any
    text: Any
    offsets: Any
    lemmas: Any

    def passage(self, words: Sequence[str]) -> Passage:
        """The sentence as the user wrote it, given the words of its tree.

        Without a `text` that fits, the tokens are spaced as their offsets say.
        """
        tokens = self.tokens if _is_list(self.tokens, len(words), {str}) else words
        lemmas = self.lemmas if _is_list(self.lemmas, len(words), {str, type(None)}) else None
        text = self.text if isinstance(self.text, str) else None
        if _is_list(self.offsets, len(words), {list, tuple}) and {*map(len, self.offsets)} == {2}:
            starts, ends = zip(*self.offsets, strict=True)
            if _is_list(starts + ends, 2 * len(words), {int}):
                # A text that was edited after parsing no longer has the tokens at their offsets.
                if text and any(text[starts[at] : ends[at]] == tokens[at] for at in (0, -1)):
                    return Passage(tokens, lemmas, text, starts, ends)
                return Passage(tokens, lemmas, *_spaced(tokens, starts, ends))
        if text is None:
            return Passage(tokens, lemmas)
        return Passage(tokens, lemmas, *places(Sentence(tuple(tokens), text=text))[:3])


class Record(NamedTuple):
    """A parsed sentence."""

    tree: str | None  # in brackets, on one line
    fields: Mapping[str, Any]
    wording: Callable[[], Wording]
    has_lemmas: bool
    arcs: Callable[[], str] | None = None  # gives its lines of CoNLL-U, and a blank one
    is_heading: bool = False  # of text that was parsed just now


class Piece(NamedTuple):
    """Some sentences of one source, still in brackets or in CoNLL-U."""

    text: bytes  # what `brackets.read` takes
    sentences: int
    file: str | None = None
    records: Sequence[Record] | None = None  # if the source has more than trees
    is_conllu: bool = False  # whether `text` is what `word_lines.scan` takes instead

    @staticmethod
    def of_trees(trees: Sequence[str], file: str | None = None) -> "Piece":
        """The piece for some trees as `str` prints them."""
        return Piece("\n".join([*trees, ""]).encode(errors="surrogatepass"), len(trees), file)

    @staticmethod
    def of_records(records: Sequence[Record], file: str | None = None) -> "Piece":
        """The piece for some records, of which not all need have a tree."""
        return Piece(b"", len(records), file, records)


def word_lines(tree: str | None, columns: Sequence[Any]) -> str:
    """A record's lines of CoNLL-U, from its ARC_FIELDS. Any but the arcs may be missing."""
    tokens, lemmas, upos, xpos, feats, heads, relations = columns
    xpos = xpos or _TAG.findall(tree or "")
    size = len(heads) if isinstance(heads, list | tuple) else 0
    if not size:
        return "\n"
    texts = (_cells(one, size) for one in (tokens, lemmas, upos, xpos, feats))
    rows = zip(_numbers(size), *texts, map(str, heads), _cells(relations, size), strict=True)
    return "\t_\t_\n".join(map("\t".join, rows)) + "\t_\t_\n\n"


@lru_cache(256)
def _numbers(size: int) -> list[str]:
    return [*map(str, range(1, size + 1))]


def _cells(values: Any, size: int) -> Sequence[str]:
    """A column of CoNLL-U, with no cell that is empty or that would break its line."""
    if not (isinstance(values, list | tuple) and len(values) == size):
        return ["_"] * size
    try:
        if all(values) and "".join(values).isprintable():
            return values
    except TypeError:  # they are not all strings
        pass
    return [" ".join(str(cell or "").split()) or "_" for cell in values]


def _is_list(value: Any, length: int, kinds: set[type]) -> bool:
    return isinstance(value, list | tuple) and len(value) == length and {*map(type, value)} <= kinds


def _spaced(
    tokens: Sequence[str], starts: Sequence[int], ends: Sequence[int]
) -> tuple[str, list[int], list[int]]:
    """A text that has spaces in the gaps between tokens, and where they start and end in it."""
    gaps = map(_GAPS.get, map(sub, starts[1:], ends), repeat(" "))
    spaced = [*map(add, chain([""], gaps), tokens)]
    lasts = [*accumulate(map(len, spaced))]
    return "".join(spaced), [*map(sub, lasts, map(len, tokens))], lasts
