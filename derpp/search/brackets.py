"""Bracket notation in kernels. They read only what is plainly well formed; see `scan`."""

from typing import NamedTuple

import numpy as np

from derpp.jit.arrays import Flags, Ints
from derpp.jit.kernels import inlined, kernel
from derpp.search.spellings import Bytes, Spellings, numbered, spelled_by

_BANNER = "*x*"
COMMENTS = (_BANNER, "#", ";", "%", "<")  # how those lines start that may stand between trees

_OPEN, _CLOSE, _BACKSLASH, _NEWLINE, _STAR, _X = b"()\\\n*x"
_COMMENT = tuple(ord(start) for start in COMMENTS if start != _BANNER)
_WORD, _SPACE, _BRACKET = 0, 1, 2
_KIND = np.zeros(256, np.uint8)
_KIND[[*b" \t\n\v\f\r"]], _KIND[[*b"()"]] = _SPACE, _BRACKET


class Scanned(NamedTuple):
    """The plain trees at the start of a text."""

    size: int  # in bytes; they end before a line that belongs to no earlier tree
    trees: int
    is_stuck: bool  # whether what follows is not plain, rather than just unfinished


def scan(text: bytes | bytearray, *, indented: bool = False) -> Scanned:
    """Find the plain trees with which a text of whole lines starts.

    Plain trees have balanced brackets, none of them after a backslash, and no node without a child.
    Only blank lines and comments stand between them.

    Args:
        indented: A line inside a plain tree must not start with a bracket.

    >>> scan(b"(A a) (B b)\\n(C (D d)\\n")
    Scanned(size=12, trees=2, is_stuck=False)
    """
    return Scanned(*_scan(np.frombuffer(bytes(text), np.uint8), indented))


@inlined
def _is_comment(text: Bytes, at: int) -> bool:
    """Whether a line is a comment, and one that does not seem to hold a tree."""
    if not (text[at] in _COMMENT or (text[at] == _STAR and text[at + 1] == _X)):
        return False
    while text[at] != _NEWLINE and not (text[at] == _CLOSE and text[at + 1] == _CLOSE):
        at += 1
    return text[at] == _NEWLINE


@inlined
def _line_end(text: Bytes, at: int) -> int:
    while text[at] != _NEWLINE:
        at += 1
    return at


@kernel
def _scan(text: Bytes, indented: bool) -> tuple[int, int, bool]:
    size = trees = begun = depth = at = 0
    parts = 0  # of the latest node: its label, and its children so far
    margin = len(text)  # the indent of the line on which the latest tree began
    while at < len(text):
        line = at
        while text[at] != _NEWLINE and _KIND[text[at]] == _SPACE:
            at += 1
        if depth == 0 and (text[at] == _NEWLINE or at - line <= margin):
            size, trees, margin = line, begun, len(text) if text[at] == _NEWLINE else at - line
        if depth == 0 and _is_comment(text, at):
            at, margin = _line_end(text, at), len(text)
        is_odd, before = indented and depth > 0 and text[line] == _OPEN, _NEWLINE
        # This loop has no other branch, so that the processor has none to mispredict.
        while text[at] != _NEWLINE:
            byte = text[at]
            opens, closes, in_word = byte == _OPEN, byte == _CLOSE, _KIND[byte] == _WORD
            is_odd |= (opens | closes) & (before == _BACKSLASH)
            is_odd |= (closes | in_word) & (depth == 0) | closes & (parts < 2)
            begun += opens & (depth == 0)
            depth += opens - closes
            parts = (parts + 2 * closes + (in_word & (_KIND[before] != _WORD))) * (not opens)
            before, at = byte, at + 1
        if is_odd:
            return size, trees, True
        at += 1
    return size, trees, False


class Preorder(NamedTuple):
    """The nodes and words of some trees, in the order in which they are written."""

    label: Ints  # [node] the number of its label or word
    depth: Ints  # [node] 0 for a root
    is_word: Flags  # [node] False for a node in brackets, even one without children


def read(text: bytes) -> tuple[Preorder, list[str]]:
    """The nodes of trees that were scanned or printed, in whole lines of UTF-8; and their labels.

    >>> nodes, names = read(b"( (N a) (N b))\\n")
    >>> nodes.depth.tolist(), [names[label] for label in nodes.label]
    ([0, 1, 2, 1, 2], ['', 'N', 'a', 'N', 'b'])
    """
    size, data, count = len(text), np.frombuffer(text, np.uint8), np.zeros(1, np.int32)
    room = Preorder(np.empty(size, np.int32), np.empty(size, np.int32), np.empty(size, bool))
    names = spelled_by(lambda table: _read(data, room, table, count), size)
    return Preorder._make(array[: count[0]].copy() for array in room), names


@kernel
def _read(text: Bytes, found: Preorder, spellings: Spellings, count: Ints) -> int:
    """Put the number of nodes in `count`, and return that of spellings."""
    nodes = distinct = depth = at = 0
    while at < len(text) and 2 * distinct < len(spellings.slots):
        byte = text[at]
        if byte == _CLOSE or _KIND[byte] == _SPACE:
            depth -= byte == _CLOSE
            at += 1
        elif byte != _OPEN and depth == 0:
            at = _line_end(text, at)
        else:
            found.depth[nodes], found.is_word[nodes] = depth, byte != _OPEN
            if byte == _OPEN:
                depth, at = depth + 1, at + 1
                while _KIND[text[at]] == _SPACE:
                    at += 1
            found.label[nodes], at = numbered(text, at, _KIND, spellings, distinct)
            distinct += found.label[nodes] == distinct
            nodes += 1
    count[0] = nodes
    return distinct
