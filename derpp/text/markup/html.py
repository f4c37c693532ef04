"""The visible text of HTML, from a whole page to a review with a stray `<br />`."""

import re
from collections import Counter, deque
from collections.abc import Iterable, Iterator
from html.parser import HTMLParser

from derpp import limits
from derpp.errors import warn
from derpp.files.lines import lines_with_ends
from derpp.text.markup.elements import BLOCKS, HEADINGS, HIDDEN, KNOWN, SELF_ENDING, VOID
from derpp.text.markup.pieces import AFTER_HEADING, BREAK, Piece, is_break, unescaped

_ADDRESS = r"(?![\w.-]*(?:@|://))"
# A tag must close on its line, or break off as tags do. `a <b and c` would swallow the next lines.
_NOT_ELEMENTS = r"!--|\?[a-z]|!(?i:doctype|\[if|\[endif)"
_NO_TAG = re.compile(
    rf"<(?!/?{_ADDRESS}[a-zA-Z][\w:-]*(?:/?>|\s[^<>]*>|\s*$|\s[^<>]*=)"
    rf"|(?i:{KNOWN})(?<!<\w)(?:\s+[\w-]+){{1,2}}\s*$|{_NOT_ELEMENTS})"
)
_NO_KNOWN_TAG = re.compile(rf"<(?!/?(?i:{KNOWN})(?:\s*/?>|\s[^<>]*=)|{_NOT_ELEMENTS})")
# A browser shows no CDATA, and versions of the parser differ on it; so it is made a comment.
_CDATA = re.compile(r"<!\[CDATA\[|\]\]>")
_UNSEEN = re.compile(r"(?i)display\s*:\s*none|visibility\s*:\s*hidden")
_MENUS = {"menu", "nav", "navbar", "navbox", "navigation", "breadcrumb", "breadcrumbs"}  # classes
_MARK = re.compile(r"\s*(?:\[[^\[\]]{1,24}\]|[\d*†‡][\d*†‡,–\- ]*+)++\s*")  # of a footnote
_HAS_POWERS = re.compile(r"(?:\d|(?<![^\W\d])(?:[^\W\d]|[cmkµn]m|ft|mi|mc|yd))$")
# The parser reports no offsets for what it unescapes, so it is shown stand-ins for these characters.
_AMPERSAND, _LESS = "\udffe", "\udfff"


def pieces(
    lines: Iterable[str], unwrap: bool | None, name: str | None = None, *, only_known: bool = False
) -> Iterator[Piece]:
    """The visible text of lines that have their ends, lazily.

    A block element or a blank line ends a sentence. Unless `unwrap` is set, so does `<br>`, and so
    does a line end that is outside all block elements.

    Args:
        only_known: Take any tag that is not one of HTML's own for text.

    Raises:
        DerppError: Elements are nested too deeply.
    """
    reader, waiting = _Reader(bool(unwrap), name), list[str]()
    size, no_tag = 0, _NO_KNOWN_TAG if only_known else _NO_TAG
    for line in _without_cdata(lines):
        waiting.append(no_tag.sub(_LESS, line).replace("&", _AMPERSAND))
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
        warn(f"<{reader.hidden}> is never closed, so all after it is left out", name)


def _without_cdata(lines: Iterable[str]) -> Iterator[str]:
    is_open = False

    def as_comment(mark: re.Match[str]) -> str:
        nonlocal is_open
        if is_open != (mark[0] == "]]>"):
            return mark[0]
        is_open = not is_open
        return "<!--".ljust(len(mark[0])) if is_open else "-->"

    return (_CDATA.sub(as_comment, line) for line in lines)


class _Reader(HTMLParser):
    """Turns the parser's events into pieces."""

    # Versions of the parser differ on which elements hold raw text.
    CDATA_CONTENT_ELEMENTS, RCDATA_CONTENT_ELEMENTS = ("script", "style"), ()  # type: ignore[misc]

    def __init__(self, unwrap: bool, name: str | None) -> None:
        super().__init__(convert_charrefs=False)
        self.hidden: str | None = None  # the open element whose content is not prose
        self._unwrap, self._name, self._pieces = unwrap, name, list[Piece]()
        self._open, self._depth = Counter[str](), 0  # of the elements that need an end tag
        self._around = Counter[str]()  # those that were open when the hidden one began
        self._raised: list[Piece] | None = None  # the pieces of an open <sup>
        self._last = ""  # the end of the visible text
        # Offsets of the lines from `_line` on.
        self._starts, self._line, self._fed = (deque([0]), 1, 0)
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

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        self._line_is_blank = False
        if self.hidden in SELF_ENDING and (
            tag == self.hidden or (self.hidden == "p" and tag in BLOCKS)
        ):
            self.hidden = None
        if not self.hidden and tag not in VOID and self._is_hidden(tag, dict(attrs)):
            self.hidden, self._around = tag, +self._open
        if tag not in VOID and tag not in SELF_ENDING:
            self._open[tag], self._depth = self._open[tag] + 1, self._depth + 1
            limits.check(self._depth, limits.MARKUP_DEPTH, "levels of markup", self._name)
        if self.hidden:
            self._add([BREAK] * (tag in BLOCKS or tag == "nav"))
        elif tag == "br":
            self._end_line(self._offset(), self._unwrap and not self._after_br)
            self._after_br = True
        elif tag == "sup":
            self._end_raised()
            self._raised = []
        elif tag in BLOCKS or tag == "hr":
            self._blocks += tag != "hr"
            self._in_pre = tag == "pre"
            self._add([BREAK])

    def handle_endtag(self, tag: str) -> None:
        self._line_is_blank = False
        if self._open[tag]:
            self._open[tag], self._depth = self._open[tag] - 1, self._depth - 1
        if self.hidden:
            is_own = tag == self.hidden and self._open[tag] <= self._around[tag]
            if is_own or self._open[tag] < self._around[tag]:  # or one around it has ended
                self.hidden = None
            if self.hidden or is_own:
                return
        if tag == "sup":
            self._end_raised()
        elif tag in BLOCKS:
            self._blocks, self._in_pre = 0 if tag == "html" else max(self._blocks - 1, 0), False
            self._add([AFTER_HEADING if tag in HEADINGS else BREAK])

    def close(self) -> None:
        super().close()
        self._end_raised()

    def handle_comment(self, data: str) -> None:
        self._line_is_blank = False

    def handle_data(self, data: str) -> None:
        start = self._offset()
        if self.hidden:
            return
        for line in lines_with_ends(data.replace(_AMPERSAND, "&").replace(_LESS, "<")):
            self._add([*unescaped(text := line.rstrip("\r\n"), start)])
            if text.strip():
                self._line_is_blank = self._after_br = False
            if text != line:
                is_soft = self._unwrap or self._blocks > 0
                self._end_line(start + len(text), is_soft and not self._line_is_blank)
                self._line_is_blank = True
            start += len(line)

    def _end_line(self, at: int, is_soft: bool) -> None:
        self._add([Piece(" ", at, at + 1) if is_soft else BREAK])

    def _is_hidden(self, tag: str, attributes: dict[str, str | None]) -> bool:
        if tag in HIDDEN or (tag == "code" and self._in_pre):
            return True
        is_menu = attributes.get("role") in ("navigation", "menu", "menubar", "doc-noteref")
        names = f"{attributes.get('class')} {attributes.get('id')}".lower().split()
        is_menu |= tag in ("div", "ul", "ol", "table", "aside") and not _MENUS.isdisjoint(names)
        is_unseen = "hidden" in attributes or _UNSEEN.search(attributes.get("style") or "")
        return is_menu or (bool(is_unseen) and tag not in ("html", "body"))  # which a script shows

    def _add(self, pieces: list[Piece]) -> None:
        if self._raised is not None and not any(map(is_break, pieces)):
            self._raised += pieces
            return
        self._end_raised()
        self._pieces += pieces
        self._last = "".join([self._last, *(piece.text for piece in pieces)])[-4:]

    def _end_raised(self) -> None:
        """Keep the text of a <sup>, unless it is the mark of a footnote and no power."""
        raised, self._raised = self._raised or [], None
        text = "".join(piece.text for piece in raised)
        is_mark = len(text) < 60 and _MARK.fullmatch(text)
        if not (is_mark and ("[" in text or not _HAS_POWERS.search(self._last))):
            self._pieces += raised

    def _offset(self) -> int:
        line, column = self.getpos()
        for _ in range(line - self._line):
            self._starts.popleft()
        self._line = line
        return self._starts[0] + column
