"""What a parser's record adds to a tree: the user's own characters and fields, and lemmas."""

from collections.abc import Callable, Mapping, Sequence
from itertools import accumulate, chain, repeat
from operator import add, sub
from typing import Any, NamedTuple

from derpp.text.places import places
from derpp.text.sentence import Sentence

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
