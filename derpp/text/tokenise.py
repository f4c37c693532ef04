"""One sentence of raw text cut into tokens, without changing a character."""

import re
from bisect import bisect
from itertools import accumulate
from operator import ne

from derpp.text.language import DEFAULT, Language
from derpp.text.sentence import Sentence, raw_sentence

_WORD = re.compile(r"\S+")


def tokenise(
    text: str,
    start: int = 0,
    end: int | None = None,
    before: int = 0,
    language: Language = DEFAULT,
    line: int | None = None,
) -> Sentence:
    """The tokens of `text[start:end]` as one sentence, with their offsets in `text`.

    `before` is how many white-space words end in `text[:start]`. `line` is for the sentence's field.

    >>> " ".join(tokenise("Dr. Lee's well-known co-author didn't pay $1,000 (yet).").tokens)
    "Dr. Lee 's well - known co-author did n't pay $ 1,000 ( yet ) ."
    """
    part = text[start:end]
    spans = language.rules.spans(part)
    tokens = tuple([part[first:last] for first, last in spans])
    offsets = tuple([(start + first, start + last) for first, last in spans] if start else spans)
    return raw_sentence(tokens, offsets, _words(part, spans, "".join(tokens), before), text, line)


def _words(text: str, spans: list[tuple[int, int]], letters: str, before: int) -> tuple[int, ...]:
    """For each token, the number of its white-space word. `letters` are the tokens end to end."""
    if spans and letters.isprintable() and letters == text.replace(" ", ""):
        starts, ends = zip(*spans, strict=True)  # here each gap between tokens begins a word
        return tuple(accumulate(map(ne, starts[1:], ends), initial=before))
    gaps = [word.end() for word in _WORD.finditer(text)]
    return tuple([before + bisect(gaps, first) for first, _ in spans])
