"""What each reader of markup gives: pieces of visible text, and breaks that no sentence crosses."""

import html
import re
from collections.abc import Iterator
from typing import NamedTuple

_ENTITY = re.compile(r"&(?:#\d{1,8}|#[xX][0-9a-fA-F]{1,8}|[a-zA-Z][a-zA-Z0-9]{1,31});?")


class Piece(NamedTuple):
    """Visible text, and where its source starts and ends.

    If the two differ in length, as for `&amp;`, each character stands for the whole source.
    """

    text: str
    start: int
    end: int


BREAK = Piece("", 0, 0)  # known by identity


def unescaped(source: str, start: int) -> Iterator[Piece]:
    """The pieces of a text without tags that starts at an offset, with its entities replaced.

    >>> [piece.text for piece in unescaped("R&amp;D at AT&T", 0)]
    ['R', '&', 'D at AT&T']
    """
    done = 0
    for entity in _ENTITY.finditer(source):
        text = html.unescape(entity[0])
        # A result that is longer came from a prefix only, as `&copy` in the address `?a&copyright=1`.
        if (len(text) <= 2 and text[-1:] != entity[0][-1]) or len(text) == 1:
            yield Piece(source[done : entity.start()], start + done, start + entity.start())
            yield Piece(text, start + entity.start(), start + (done := entity.end()))
    yield Piece(source[done:], start + done, start + len(source))
