"""How a trained model spells words, and the classes that stand in for those it never saw.

Model files name these spellings and classes, so a change here needs a new model format.
"""

import re
import unicodedata
from functools import lru_cache

from derpp.trees.linearised import unescape

UNKNOWN = "<unk>"
SHAPES = ("number", "symbol", "digits", "upper", "first", "title", "lower", "mixed")

_TYPOGRAPHY = str.maketrans(
    {"“": "``", "”": "''", "‘": "`", "’": "'", "…": "...", "‐": "-", "‑": "-"}
    | dict.fromkeys("\u00ad\u200b\u2060\ufeff")
)
_NUMBER = re.compile(r"[-+−]?[\d.,:/-]*\d[\d.,:/-]*")


def spelling(token: str) -> str:
    """One spelling for a word's typographic variants and treebank escapes.

    >>> spelling("n’t"), spelling("-LRB-")
    ("n't", '(')
    """
    if token.isascii() and token.isalnum():
        return token
    return unescape(unicodedata.normalize("NFC", token)).translate(_TYPOGRAPHY) or token


def word_classes(word: str, first: bool) -> tuple[str, ...]:
    """The classes that a word falls in, narrowest first. `first` is for a sentence's first word.

    >>> word_classes("tweeting", first=False)
    ('<unk:lower:ing>', '<unk:lower:ng>', '<unk:lower:g>', '<unk:lower>', '<unk>')
    """
    return _classes(_shape(word, first), "-" in word[1:-1], word[2:][-3:])


@lru_cache(maxsize=1 << 13)
def _classes(shape: str, has_hyphen: bool, end: str) -> tuple[str, ...]:
    """`end` is a word's last three characters, but neither of its first two."""
    endings = [end[-n:].lower() for n in (3, 2, 1) if len(end) >= n and end[-n:].isalpha()]
    if has_hyphen and shape not in ("number", "symbol"):
        narrow = [f"{shape}-:{ending}" for ending in endings[1:]] + [f"{shape}-"]
    else:
        narrow = [f"{shape}:{ending}" for ending in endings]
    return *(f"<unk:{name}>" for name in [*narrow, shape]), UNKNOWN


def is_class(word: str) -> bool:
    """Whether a grammar's word is an unknown-word class, such as `<unk:lower>`."""
    return word == UNKNOWN or (word.startswith("<unk:") and word.endswith(">"))


def parts_of_class(name: str) -> tuple[str, str]:
    """The shape and the ending that an unknown-word class names; either may be empty.

    >>> parts_of_class("<unk:lower-:ng>"), parts_of_class("<unk>")
    (('lower', 'ng'), ('', ''))
    """
    shape, _, ending = name[len("<unk:") : -1].partition(":")
    return shape.rstrip("-"), ending


def _shape(word: str, first: bool) -> str:
    if not word.isalpha():
        if _NUMBER.fullmatch(word):
            return "number"
        if not any(map(str.isalpha, word)):
            return "symbol"
        if any(map(str.isdigit, word)):
            return "digits"
    if word.isupper():
        return "upper"
    if word[0].isupper():
        return "first" if first else "title"
    return "lower" if word.islower() else "mixed"
