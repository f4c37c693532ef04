"""The normal spelling that all languages share: a word as a reader sees it, however it was encoded."""

import unicodedata
from itertools import takewhile
from operator import eq

import regex

# Members of a character class of the `regex` module: all that takes no room on a page.
INVISIBLE = r"\p{Default_Ignorable_Code_Point}\p{Cc}"
# Ligatures, and full-width and mathematical letters and digits.
STYLED = r"\u0132\u0133\ufb00-\ufb06\uff10-\uff19\uff21-\uff3a\uff41-\uff5a\U0001d400-\U0001d7ff"
EXTENDS = r"[\p{GCB=Extend}\p{GCB=SpacingMark}\u200d]"  # joins the character before it
# A pattern for a grapheme cluster. At each flag in a row, \X would count all those before it.
CLUSTER = rf"(?:\p{{Regional_Indicator}}{{2}}(?!{EXTENDS})|\X)"
KEYCAP = "\u20e3"
UNSEEN = regex.compile(rf"[{INVISIBLE}]+")

_DROPPED = regex.compile(rf"[{INVISIBLE}{KEYCAP}]+")
_STYLED = regex.compile(rf"[{STYLED}]+")
_ODD = regex.compile(rf"[{INVISIBLE}{KEYCAP}{STYLED}]")


def is_plain(text: str) -> bool:
    """Whether `plain` would leave a text as it is."""
    return text.isprintable() if text.isascii() else not _ODD.search(text)


def shared_start(first: str, second: str) -> int:
    """How many characters two texts have in common at their start."""
    return sum(takewhile(bool, map(eq, first, second)))


def plain(word: str) -> str:
    r"""A word without invisible characters, and with ordinary letters for ligatures and styled ones.

    >>> plain("o\ufb03\u00adce"), plain("1\ufe0f\u20e3")
    ('office', '1')
    """
    seen = _DROPPED.sub("", word)
    return _STYLED.sub(lambda styled: unicodedata.normalize("NFKC", styled[0]), seen) or word
