"""Where a sentence's tokens stand in the user's text."""

import re
from collections.abc import Sequence
from itertools import accumulate, pairwise
from operator import add

from derpp.text.sentence import Sentence

_SPACE = re.compile(r"\s*")


def places(sentence: Sentence) -> tuple[str, Sequence[int], Sequence[int], bool]:
    """A sentence's text, where each token starts and ends in it, and whether it is the user's own.

    Tokens without offsets are looked for in the text, where only white space may part them. If they
    are not found so, or there is no text, they are joined by spaces to make one. The words of a
    multiword token share its place, unless they are slices of it.

    >>> places(Sentence(["We", "ca", "n't"], text=" We  can't"))
    (" We  can't", [1, 5, 7], [3, 7, 10], True)
    """
    tokens, text, offsets = sentence.tokens, sentence.text, sentence.offsets
    if text is not None and offsets and len(offsets) == len(tokens):
        firsts, lasts = zip(*offsets, strict=True)
        return text, firsts, lasts, True
    if sentence.multiwords:
        return _of_words(sentence)
    joined, lengths = " ".join(tokens), [*map(len, tokens)]
    own = None if text is None or text == joined else _starts(tokens, text)
    starts = own or [*accumulate([length + 1 for length in lengths[:-1]], initial=0)]
    ends = [*map(add, starts, lengths)]
    return (text, starts, ends, True) if text and own else (joined, starts, ends, text == joined)


def places_within(token: str, words: Sequence[str], start: int, end: int) -> list[tuple[int, int]]:
    """The place of each word of a multiword token: its slice of the token, or else all the token."""
    if "".join(words) != token:
        return [(start, end)] * len(words)
    return [*pairwise(accumulate(map(len, words), initial=start))]


def _of_words(sentence: Sentence) -> tuple[str, Sequence[int], Sequence[int], bool]:
    written, spans = sentence.written, list[tuple[int, int]]()
    forms = Sentence(tuple(token.form for token in written), text=sentence.text)
    text, firsts, lasts, is_own = places(forms)
    for (start, end, form), first, last in zip(written, firsts, lasts, strict=True):
        spans += places_within(form, sentence.tokens[start:end], first, last)
    starts, ends = zip(*spans, strict=True)
    return text, starts, ends, is_own


def _starts(tokens: Sequence[str], text: str) -> list[int] | None:
    starts, at = [], 0
    for token in tokens:
        if not text.startswith(token, at) and (space := _SPACE.match(text, at)):
            at = space.end()
            if not text.startswith(token, at):
                return None
        starts.append(at)
        at += len(token)
    return starts
