"""What each reader of markup gives: pieces of visible text, and breaks that no sentence crosses."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from derpp.text.wrapping import CUT_WORD, UNSPACED

_ENTITY = re.compile(r"&(?:#\d{1,8}|#[xX][0-9a-fA-F]{1,8}|[a-zA-Z][a-zA-Z0-9]{1,31});?")


class Piece(NamedTuple):
    """Visible text, and where its source starts and ends.

    If the two differ in length, as for `&amp;`, each character stands for the whole source.
    """

    text: str
    start: int
    end: int


class Hyphen(Piece):
    """A hyphen with the line break after it, for which the words on both sides decide what stands."""


class Speaker(Piece):
    """A break, after which the person whom `text` names is speaking; or no one, if it is empty."""


# These two are known by identity. The second is a break that ends a heading.
BREAK, AFTER_HEADING = Piece("", 0, 0), Piece("", 0, 0)


def is_break(piece: Piece) -> bool:
    """Whether a piece ends a sentence."""
    return piece is BREAK or piece is AFTER_HEADING or type(piece) is Speaker


def at_break(line: str, after: str, end: int, following: int) -> tuple[str, Piece]:
    """A wrapped line without any hyphen that cuts a word, and what stands between it and the next.

    Args:
        end: Where the line ends in the source; `following` is where the next starts.
    """
    kept, rest = line.rstrip(), after.lstrip()
    end, following = end - len(line) + len(kept), following + len(after) - len(rest)
    if CUT_WORD.search(kept[-2:]) and rest[:1].isalnum():
        return kept[:-1], Piece("", end, end) if kept[-1] == "\u00ad" else Hyphen("-", end - 1, end)
    is_tight = UNSPACED.match(kept[-1:]) and UNSPACED.match(rest)
    return kept, Piece("" if is_tight else " ", end, following)


def unescaped(source: str, start: int) -> Iterator[Piece]:
    """The pieces of a text without tags that starts at an offset, with its entities replaced.

    >>> [piece.text for piece in unescaped("R&amp;D at AT&T", 0)]
    ['R', '&', 'D at AT&T']
    """
    done = 0
    for entity in _ENTITY.finditer(source):
        import html  # only now, as its table of entities would delay every start

        text = html.unescape(entity[0])
        # A result that is longer came from a prefix only, as `&copy` in the address `?a&copyright=1`.
        if (len(text) <= 2 and text[-1:] != entity[0][-1]) or len(text) == 1:
            yield Piece(source[done : entity.start()], start + done, start + entity.start())
            yield Piece(text, start + entity.start(), start + (done := entity.end()))
    yield Piece(source[done:], start + done, start + len(source))
