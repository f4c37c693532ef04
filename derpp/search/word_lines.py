"""CoNLL-U in kernels. They read only what is plainly well formed; see `scan`."""

from typing import Any, NamedTuple

import numpy as np

from derpp.jit.arrays import Ints, Longs
from derpp.jit.kernels import inlined, kernel
from derpp.search.spellings import Bytes, Spellings, numbered, spelled_by

CELLS = "idx", "words", "lemmas", "upos", "xpos", "feats", "heads", "deprels"

_TAB, _NEWLINE, _HASH, _ZERO, _DASH, _DOT, _BLANK = b"\t\n#0-._"
_HEAD, _RELATION, _TABS = 6, 7, 9
_ENDS_CELL = np.zeros(256, np.uint8)
_ENDS_CELL[[_TAB, _NEWLINE]] = 1
_SHORTEST = 20  # bytes in a word's line


class WordLines(NamedTuple):
    """Where the sentences and words of a text are, and their trees."""

    starts: Longs  # [sentence, and one more] the byte at which it starts
    words_before: Longs  # [sentence, and one more]
    lines: Longs  # [word] the byte at which its line starts
    heads: Ints  # [word] from 1 in its sentence; 0 for the root
    word_at: Ints  # [node] the word, with the nodes in preorder and sisters in the words' order
    depth: Ints  # [node]


def scan(text: bytes) -> WordLines | None:
    r"""The words of a text whose sentences each end with a blank line; None unless all are plain.

    A plain word has ten cells that are not empty, the next number, a relation and a head. The heads of
    a plain sentence form one tree.

    >>> found = scan(b"1\ta\t_\t_\t_\t_\t2\tx\t_\t_\n2\tb\t_\t_\t_\t_\t0\tx\t_\t_\n\n")
    >>> found.word_at.tolist(), found.depth.tolist()
    ([1, 0], [0, 1])
    """
    room = len(text) // _SHORTEST + 2
    starts, before, lines = np.empty((3, room), np.int64)
    heads, word_at, depth = np.empty((3, room), np.int32)
    found = WordLines(starts, before, lines, heads, word_at, depth)
    if (count := _scan(np.frombuffer(text, np.uint8), found, np.empty((2, room), np.int32))) < 0:
        return None
    sizes = [count + 1] * 2 + [int(before[count])] * 4
    arrays: list[Any] = [*found]
    return WordLines._make(one[:size].copy() for one, size in zip(arrays, sizes, strict=True))


@inlined
def _number(text: Bytes, at: int) -> tuple[int, int]:
    """The number of up to nine digits at a place, or -1; and where it ends."""
    value, end = 0, at
    while _ZERO <= text[end] <= _ZERO + 9 and end - at < 9:
        value, end = 10 * value + text[end] - _ZERO, end + 1
    return value if end > at else -1, end


@inlined
def _after_tabs(text: Bytes, at: int, tabs: int) -> int:
    """The place after so many further tabs; -1 if the line ends first, or a cell is empty."""
    before = _TAB
    while tabs:
        byte = text[at]
        if byte == _NEWLINE or (byte == _TAB) & (before == _TAB):
            return -1
        tabs, before, at = tabs - (byte == _TAB), byte, at + 1
    return at


@kernel
def _scan(text: Bytes, found: WordLines, links: Ints) -> int:
    """Return the number of sentences, or -1."""
    sentences = words = first = at = 0
    found.starts[0] = found.words_before[0] = 0
    while at < len(text):
        line = at
        number, end = _number(text, at)
        is_other = number >= 0 and (text[end] == _DASH or text[end] == _DOT)  # than a word
        if number >= 0 and text[end] == _TAB:
            at = _after_tabs(text, at, _HEAD)
            if number != words - first + 1 or at < 0:
                return -1
            head, at = _number(text, at)
            is_unnamed = text[at] != _TAB or (text[at + 1] == _BLANK and text[at + 2] == _TAB)
            if head < 0 or is_unnamed:
                return -1
            at = _after_tabs(text, at + 1, _TABS - _RELATION)
            if at < 0 or text[at] == _NEWLINE:
                return -1
            found.lines[words], found.heads[words] = line, head
            words += 1
        elif text[at] == _NEWLINE and words > first:
            if not _order(found, first, words, links):
                return -1
            sentences, first = sentences + 1, words
            found.starts[sentences], found.words_before[sentences] = at + 1, words
        elif text[at] != _NEWLINE and text[at] != _HASH and not is_other:
            return -1
        while text[at] != _NEWLINE:
            at += 1
        at += 1
    return sentences if words == first else -1


@inlined
def _order(found: WordLines, first: int, end: int, links: Ints) -> bool:
    """Put a sentence's words in preorder. False if its heads form no tree."""
    child, sister, size = links[0], links[1], end - first
    child[: size + 1] = 0
    for word in range(size, 0, -1):
        head = found.heads[first + word - 1]
        if head > size:
            return False
        sister[word], child[head] = child[head], word
    word, node, depth = child[0], first, 0
    if not word or sister[word]:
        return False
    while word:
        found.word_at[node], found.depth[node] = first + word - 1, depth
        node += 1
        if child[word]:
            word, depth = child[word], depth + 1
            continue
        while word and not sister[word]:
            word, depth = found.heads[first + word - 1], depth - 1
        word = sister[word] if word else 0
    return node == end


def cells(text: bytes, lines: Longs, name: str) -> tuple[Ints, list[str]]:
    """The number of each of some scanned lines' value in one of the CELLS; and the distinct values."""
    data, found = np.frombuffer(text, np.uint8), np.empty(len(lines), np.int32)
    place = CELLS.index(name)
    names = spelled_by(lambda table: _cells(data, lines, place, table, found), len(text))
    return found, names


@kernel
def _cells(text: Bytes, lines: Longs, place: int, spellings: Spellings, found: Ints) -> int:
    distinct = 0
    for word in range(len(lines)):
        if 2 * distinct >= len(spellings.slots):
            break
        start = _after_tabs(text, lines[word], place)
        found[word], _ = numbered(text, start, _ENDS_CELL, spellings, distinct)
        distinct += found[word] == distinct
    return distinct
