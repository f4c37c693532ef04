"""The visible text of Markdown, as pulldown-cmark reads CommonMark and GitHub's additions."""

import re
from collections.abc import Iterable, Iterator
from typing import Any

from pyromark import Options, events_with_range

from derpp import limits
from derpp.files.lines import lines_with_ends
from derpp.text.markup import html
from derpp.text.markup.pieces import AFTER_HEADING, BREAK, Piece, is_break

_OPTIONS = (
    Options.ENABLE_TABLES
    | Options.ENABLE_FOOTNOTES
    | Options.ENABLE_STRIKETHROUGH
    | Options.ENABLE_TASKLISTS
    | Options.ENABLE_HEADING_ATTRIBUTES
    | Options.ENABLE_GFM
)
_INLINE = ("Emphasis", "Strong", "Strikethrough", "Link", "Image")
_HIDDEN = ("CodeBlock", "Image")
_SURROGATE = re.compile("[\ud800-\udfff]")
_FRONT_MATTER = re.compile(
    r"""(?s)(---|\+\+\+)[ \t]*\r?\n(?=[\w"'#\[][^\n]*[:=\]]|#).*?\n(?:\1|\.\.\.)[ \t]*(?=\r?\n|$)"""
)
_BR = re.compile(r"(?i)<br\b")


def pieces(lines: Iterable[str], unwrap: bool | None, name: str | None = None) -> Iterator[Piece]:
    """The visible text of lines that have their ends, less code blocks, images and front matter.

    The lines are all read first, as a link may be defined anywhere. `unwrap` is for HTML among them.
    """
    whole, size = [], 0
    for line in lines:
        whole.append(line)
        limits.check(size := size + len(line), limits.LINE, "characters of Markdown", name)
    source = _SURROGATE.sub("\ufffd", "".join(whole))
    if front := _FRONT_MATTER.match(source):
        source = "\n" * front.end() + source[front.end() :]
    offsets, hidden, depth = _Offsets(source), 0, 0
    for event, span in events_with_range(source, options=_OPTIONS):
        kind, content = _parts(event)
        if kind in ("Start", "End"):
            element = _parts(content)[0]
            hidden += (element in _HIDDEN) * (1 if kind == "Start" else -1)
            depth += 1 if kind == "Start" else -1
            limits.check(depth, limits.MARKUP_DEPTH, "levels of markup", name)
            if element not in _INLINE:
                yield AFTER_HEADING if (kind, element) == ("End", "Heading") else BREAK
            if (kind, element) != ("Start", "HtmlBlock"):
                continue
        elif hidden or kind == "Html":
            continue
        start, end = offsets.of(span["start"]), offsets.of(span["end"])
        if kind == "Start":
            for piece in html.pieces(lines_with_ends(source[start:end]), unwrap, name):
                shifted = Piece(piece.text, start + piece.start, start + piece.end)
                yield piece if is_break(piece) else shifted
        elif kind == "Code" and (at := source.find(content, start, end)) >= 0:
            yield Piece(content, at, at + len(content))
        elif kind in ("Text", "Code"):
            yield Piece(content, start, end)
        elif kind in ("SoftBreak", "HardBreak"):
            yield Piece(" ", start, end)
        elif kind == "InlineHtml" and _BR.match(content):
            yield Piece(" ", start, end) if unwrap else BREAK


def _parts(event: Any) -> tuple[str, Any]:
    """The name and the content of an event or element, which is a name or a dictionary of one item."""
    return (event, None) if isinstance(event, str) else next(iter(event.items()))


class _Offsets:
    """Turns offsets in a text's UTF-8 into offsets in the text. Each is cheap if near the last."""

    def __init__(self, text: str) -> None:
        self._data, self._byte, self._character = text.encode(), 0, 0

    def of(self, byte: int) -> int:
        """The offset of the character that starts at a byte."""
        self._character += len(self._data[self._byte : byte].decode())
        self._character -= len(self._data[byte : self._byte].decode())
        self._byte = byte
        return self._character
