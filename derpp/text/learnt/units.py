"""Text as the classifiers read it: a number for each grapheme cluster, and one for each run of space.

A unit holds its kind in its lowest bits, then two flags, and then its letter: the character composed,
in lower case, and with one spelling for all digits and for all quotes. Model files depend on this layout.
"""

import unicodedata
import zlib
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import regex

from derpp.jit.arrays import Indices
from derpp.text.memo import Memo
from derpp.text.spelling import CLUSTER, EXTENDS, INVISIBLE, plain
from derpp.text.unicode import UNSPACED

KINDS = 18
# EDGE lies beyond the text's ends. The kinds from LOWER to SCRIPT are those that words are made of.
EDGE, SPACE, LOWER, UPPER, LETTER, DIGIT, HAN, HIRAGANA, KATAKANA, SCRIPT = range(10)
STOP, OPENING, CLOSING, QUOTE, DASH, PUNCTUATION, SYMBOL, PICTURE = range(10, KINDS)
# The flags overrule a classifier before the unit.
KIND, JOINED, PARTED, LETTER_SHIFT = (31, 32, 64, 8)

_IN_CLUSTER = 128  # marks a character that may be only a part of its unit, or of none
_SPACE = r"\s\x1c-\x1f"  # as for `str.split`
_PATTERNS = {
    SPACE: rf"[{_SPACE}]",
    HAN: r"\p{Han}",
    HIRAGANA: r"\p{Hiragana}",
    KATAKANA: r"[\p{Katakana}\u30fc]",
    DIGIT: r"\p{N}",
    SCRIPT: rf"(?!\p{{P}})[{UNSPACED}]",
    LOWER: r"\p{Ll}",
    UPPER: r"[\p{Lu}\p{Lt}]",
    LETTER: r"\p{L}",
    STOP: r"[\p{Sentence_Terminal}…]",
    QUOTE: r"""[\p{Pi}\p{Pf}"'„‚`´]""",
    OPENING: r"[\p{Ps}¿¡]",
    CLOSING: r"\p{Pe}",
    DASH: r"\p{Pd}",
    PUNCTUATION: r"\p{P}",
    PICTURE: r"(?![©®°™])[\p{Extended_Pictographic}\p{Regional_Indicator}]",
    SYMBOL: r"(?s:.)",
}
_KIND_OF = regex.compile("|".join(f"({pattern})" for pattern in _PATTERNS.values()))
_FOLDED = dict.fromkeys("“”„«»", '"') | dict.fromkeys("‘’‚`´ʼ", "'") | dict.fromkeys("‐‑", "-")
_JOINING = regex.compile(
    rf"{EXTENDS}|(?![{_SPACE}])[{INVISIBLE}]|[\p{{Regional_Indicator}}\p{{GCB=Prepend}}\u1100-\u11ff]"
)
_UNIT = regex.compile(
    rf"[{_SPACE}][{_SPACE}{INVISIBLE}]*|(?![{INVISIBLE}])(?:\p{{GCB=Prepend}}++(?=[{_SPACE}])|{CLUSTER})"
)
_ADDRESS = regex.compile(
    r"(?:https?://|\bwww\.)[!#-&(-;=?-~]*[\w/--[^!-~]]|[\w.+\-&&[!-~]]{1,64}@[a-zA-Z\d-]+(?:\.[a-zA-Z\d-]+)+",
    regex.VERSION1,
)
_BY_CHARACTER = np.zeros(0x110000, np.uint32)  # filled as characters are met


class Units(NamedTuple):
    """The units of a text. `spans` are their places, or None if each is one character."""

    codes: Indices
    spans: Sequence[tuple[int, int]] | None


def units_of(text: str) -> Units:
    r"""The units of a text. An invisible character is in none, and no address is to be cut.

    >>> found = units_of("e\u0301  b")
    >>> found.spans, bool(found.codes[0] == units_of("é").codes[0])
    ([(0, 2), (2, 4), (4, 5)], True)
    """
    points = np.frombuffer(text.encode("utf-32-le", "surrogatepass"), np.uint32)
    codes, spans = _BY_CHARACTER.take(points), None
    if not codes.all():
        for point in {*points[codes == 0].tolist()}:
            is_alone = point == ord(" ") or not (chr(point).isspace() or _JOINING.match(chr(point)))
            _BY_CHARACTER[point] = _unit(chr(point)) if is_alone else _IN_CLUSTER
        codes = _BY_CHARACTER.take(points)
    if np.bitwise_or.reduce(codes) & _IN_CLUSTER or "  " in text:
        spans = [found.span() for found in _UNIT.finditer(text)]
        codes = np.array([_UNITS[text[start:end]] for start, end in spans], np.uint32)
    if "@" in text or "://" in text or "www." in text:
        starts = np.array([start for start, _ in spans]) if spans else np.arange(len(codes))
        for address in _ADDRESS.finditer(text):
            first, after = np.searchsorted(starts, address.span())
            codes[first + 1 : after] |= JOINED
            codes[after : after + 1] |= PARTED
    return Units(codes, spans)


def _unit(cluster: str) -> int:
    composed = unicodedata.normalize("NFC", plain(cluster))
    found = _KIND_OF.match(cluster if cluster.isspace() else composed)
    kind, lower = [*_PATTERNS][found.lastindex - 1], composed.lower()
    letter = " " if kind == SPACE else "0" if lower.isdecimal() else _FOLDED.get(lower, lower)
    number = ord(letter) if len(letter) == 1 else zlib.crc32(ascii(letter).encode()) >> LETTER_SHIFT
    return number << LETTER_SHIFT | kind


_UNITS = Memo(_unit)
