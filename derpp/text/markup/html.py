"""The visible text of HTML, from a whole page to a review with a stray `<br />`."""

import re
from collections import deque
from collections.abc import Iterable, Iterator
from html.parser import HTMLParser

from derpp.errors import warn
from derpp.files.lines import lines_with_ends
from derpp.text.markup.pieces import BREAK, Piece, unescaped

_BLOCK_NAMES = """
    address article aside blockquote body button caption center dd details dialog div dl dt fieldset
    figcaption figure footer form h1 h2 h3 h4 h5 h6 head header hgroup html legend li main menu nav ol
    option p pre section select summary table tbody td textarea tfoot th thead title tr ul
"""
_BLOCKS = frozenset(_BLOCK_NAMES.split())
_HIDDEN = frozenset(["script", "style", "svg", "template"])
_ADDRESS = r"(?![\w.-]*(?:@|://))"
# A tag must close on its line, or break off as tags do. `a <b and c` would swallow the next lines.
_NO_TAG = re.compile(
    rf"<(?!/?{_ADDRESS}[a-zA-Z][\w:-]*(?:/?>|\s[^<>]*>|\s*$|\s[^<>]*=)"
    r"|!--|\?[a-z]|!(?i:doctype|\[CDATA\[|\[if|\[endif))"
)
# The parser reports no offsets for what it unescapes, so it is shown stand-ins for these characters.
_AMPERSAND, _LESS = "\udffe", "\udfff"


def pieces(lines: Iterable[str], unwrap: bool, name: str | None = None) -> Iterator[Piece]:
    """The visible text of lines that have their ends, lazily.

    A block element or a blank line ends a sentence. Unless `unwrap` is set, so does `<br>`, and so
    does a line end that is outside all block elements.
    """
    reader, waiting = _Reader(unwrap), list[str]()
    size = 0
    for line in lines:
        waiting.append(_NO_TAG.sub(_LESS, line).replace("&", _AMPERSAND))
        # The parser scans an unfinished script or comment anew at each feed, so those must be few.
        if (size := size + len(line)) >= len(reader.rawdata):
            reader.feed("".join(waiting))
            waiting, size = [], 0
            yield from reader.taken()
    reader.feed("".join(waiting))
    if reader.rawdata.startswith("<"):
        warn("a tag or comment is never closed, so words after it may be left out", name)
    reader.close()
    yield from reader.taken()
    if reader.hidden:
        warn(f"<{reader.hidden[0]}> is never closed, so all after it is left out", name)


class _Reader(HTMLParser):
    """Turns the parser's events into pieces."""

    def __init__(self, unwrap: bool) -> None:
        super().__init__(convert_charrefs=False)
        self.hidden: list[str] = []  # the open elements whose content is not prose
        self._unwrap, self._pieces = unwrap, list[Piece]()
        self._starts, self._line, self._fed = (
            deque([0]),
            1,
            0,
        )  # offsets of the lines from `_line` on
        self._blocks, self._in_pre = 0, False
        self._line_is_blank, self._after_br = True, False

    def feed(self, data: str) -> None:
        self._starts += (self._fed + end.end() for end in re.finditer("\n", data))
        self._fed += len(data)
        super().feed(data)

    def taken(self) -> list[Piece]:
        """The pieces that have been found since the last call."""
        found, self._pieces = self._pieces, []
        return found

    def handle_starttag(self, tag: str, attrs: object) -> None:
        self._line_is_blank = False
        if tag in _HIDDEN or (tag == "code" and self._in_pre):
            self.hidden.append(tag)
        elif tag == "br":
            self._end_line(self._offset(), self._unwrap and not self._after_br)
            self._after_br = True
        elif tag in _BLOCKS or tag == "hr":
            self._blocks += tag != "hr"
            self._in_pre = tag == "pre"
            self._pieces.append(BREAK)

    def handle_endtag(self, tag: str) -> None:
        self._line_is_blank = False
        if tag in self.hidden:
            del self.hidden[self.hidden.index(tag) :]
        elif tag in _BLOCKS:
            self._blocks, self._in_pre = 0 if tag == "html" else max(self._blocks - 1, 0), False
            self._pieces.append(BREAK)

    def handle_comment(self, data: str) -> None:
        self._line_is_blank = False

    def handle_data(self, data: str) -> None:
        start = self._offset()
        if self.hidden:
            return
        for line in lines_with_ends(data.replace(_AMPERSAND, "&").replace(_LESS, "<")):
            self._pieces += unescaped(text := line.rstrip("\r\n"), start)
            if text.strip():
                self._line_is_blank = self._after_br = False
            if text != line:
                is_soft = self._unwrap or self._blocks > 0
                self._end_line(start + len(text), is_soft and not self._line_is_blank)
                self._line_is_blank = True
            start += len(line)

    def _end_line(self, at: int, is_soft: bool) -> None:
        self._pieces.append(Piece(" ", at, at + 1) if is_soft else BREAK)

    def _offset(self) -> int:
        line, column = self.getpos()
        for _ in range(line - self._line):
            self._starts.popleft()
        self._line = line
        return self._starts[0] + column
