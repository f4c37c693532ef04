"""Text as the English patterns read it: a plain character for each one that a reader sees."""

import re
import unicodedata
from bisect import bisect_left, bisect_right

import regex

from derpp.text.spelling import CLUSTER, INVISIBLE, KEYCAP, STYLED, UNSEEN, plain

APOSTROPHES = "´ʼ＇"  # wherever they stand
INNER_APOSTROPHES = "`‘′\x92"  # only inside a word; the last is Windows-1252's, read as Latin-1
CLIPPED = "cause|cos|cuz|em|til|till|bout|fore|tis|twas"  # words that follow an apostrophe

_APOSTROPHE = re.compile(
    rf"""[{APOSTROPHES}{INNER_APOSTROPHES}]
    (?: (?<=[{APOSTROPHES}]) | (?<=[^\W\d].) (?=[^\W\d]) | (?<=\w`) (?!`) | (?<=[^\W\d]\x92)
      | (?<=`) (?<!``) (?= (?: \d\ds | (?i:{CLIPPED}) ) \b (?!`) ) )""",
    re.VERBOSE,
)
_JOINING = "".join(
    rf"\p{{Grapheme_Cluster_Break={kind}}}"
    for kind in ("Extend", "SpacingMark", "Prepend", "Regional_Indicator", "L", "V", "T")
)
_ODD = regex.compile(rf"[[{INVISIBLE}{STYLED}{_JOINING}]--\s]", regex.VERSION1)
_UNUSUAL = re.compile("[^ -~¡-¬®-ÿ–—‘’“”…€]")  # is far quicker to look for, and has all that is odd
_WORD = re.compile(r"\S+")
_CLUSTER = regex.compile(CLUSTER)
_EMOJI = "\ufffc"  # stands for a letter or digit that is drawn as a picture, and so joins no word


class View:
    r"""A text with one apostrophe, nothing invisible, and one character for each grapheme cluster.

    A ligature is spelled out, and a control character becomes a space.

    >>> view = View("\u2066\ufb01n\u2069 isn´t")
    >>> view.text, view.start(0), view.end(3), view.start(4)
    ("fin isn't", 1, 3, 5)
    """

    def __init__(self, text: str) -> None:
        # For each cluster whose length has changed: its span in the view, and its end in the original.
        self._starts: list[int] = []
        self._ends: list[int] = []
        self._original_ends: list[int] = []
        if not text.isascii() or "`" in text:
            text = _APOSTROPHE.sub("'", text)
        self.text = text
        if (
            not (text.isascii() and text.isprintable())
            and _UNUSUAL.search(text)
            and _ODD.search(text)
        ):
            self.text = _WORD.sub(self._word, text)

    @property
    def is_shifted(self) -> bool:
        """Whether offsets in the view differ from those in the original text."""
        return bool(self._ends)

    def start(self, at: int) -> int:
        """The offset in the original text of a token that starts at an offset of the view."""
        return self._original(at, bisect_right(self._ends, at))

    def end(self, at: int) -> int:
        """The offset in the original text of a token that ends at an offset of the view."""
        return self._original(at, bisect_left(self._starts, at))

    def _original(self, at: int, changes: int) -> int:
        if not changes:
            return at
        return self._original_ends[changes - 1] + max(at - self._ends[changes - 1], 0)

    def _word(self, word: re.Match[str]) -> str:
        if not _ODD.search(word[0]):
            return word[0]
        parts, end = [], word.start()
        for cluster in _CLUSTER.findall(word[0]):
            parts.append(seen := _seen(cluster))
            start, end = end, end + len(cluster)
            if len(seen) != len(cluster):
                start += self._ends[-1] - self._original_ends[-1] if self._ends else 0
                self._starts.append(start)
                self._ends.append(start + len(seen))
                self._original_ends.append(end)
        return "".join(parts)


def _seen(cluster: str) -> str:
    if UNSEEN.fullmatch(cluster):
        return " " * (unicodedata.category(cluster[0]) == "Cc")
    if KEYCAP in cluster or (cluster[0].isalnum() and "\ufe0f" in cluster):
        return _EMOJI
    return plain(unicodedata.normalize("NFC", cluster)[0])
