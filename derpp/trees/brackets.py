"""Reading bracket notation, however it is laid out over lines."""

import re
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

from derpp import limits
from derpp.errors import DerppError, quoted, warn
from derpp.trees.tree import Tree
from derpp.trees.treebank import ROOT_LABELS

SKIP_BAD = "--skip-bad passes over such trees"

_TOKEN = re.compile(r"\(\s*[^\s()]*|\)|[^\s()]+")
_LEAF = re.compile(r"\([^\s()]+ [^\s()]+\)\s*[()]")  # shows that a comment holds a tree
_COMMENT = ("*x*", "#", ";", "%", "<")
# A bracket that stands unescaped for itself, under one of the tags that treebanks give to brackets.
_RAW = re.compile(r"\((-?[LR][RSC]B-?|PUNCT?|PU|SYM|Fp[at]?|\$?[()])\s+([()])\)")
_ESCAPED = re.compile(r"\\[()]")
# Until a line is cut into tokens, these characters, which no text may hold, stand for such brackets.
_HIDE, _SHOW = str.maketrans("()", "\ufdd0\ufdd1"), str.maketrans("\ufdd0\ufdd1", "()")
_MOST_HELD = 1000  # trees


class Located(NamedTuple):
    """A tree, with the numbers of the lines on which it starts and ends."""

    tree: Tree | None  # None if its brackets are unbalanced
    first_line: int
    last_line: int


def parse_brackets(
    lines: Iterable[str],
    name: str | None = None,
    *,
    skip_bad: bool = False,
    between: Callable[[int, str], None] | None = None,
) -> Iterator[Located]:
    """Every tree as it is written. Banners and comments between trees are passed over.

    Args:
        name: The file's name, for messages.
        skip_bad: Give None for a tree whose brackets are unbalanced, and go on at the next line that
            starts with a bracket.
        between: Is given each line of text between trees, with its number, in place of a warning.

    Raises:
        DerppError: Brackets are unbalanced, or a tree is too large.
    """
    reader = _Reader(name, skip_bad, between)
    for number, line in enumerate(lines, 1):
        yield from reader.read(number, line)
    yield from reader.finish()


class _Unbalanced(Exception):
    pass


class _Reader:
    """Holds a finished tree back while more of it may follow, as after a ')' that was a word."""

    def __init__(
        self, name: str | None, skip_bad: bool, between: Callable[[int, str], None] | None
    ) -> None:
        self._name, self._skip_bad, self._between = name, skip_bad, between
        self._open: list[tuple[str, list[Tree | str]]] = []  # labels, and the children so far
        self._held: list[Located] = []
        self._first = self._size = self._indent = 0  # of the open tree; the indent, of the held
        self._skipping = self._flush_left = False
        self._passed, self._first_passed = 0, ("", 0)  # lines between trees that may hold words
        self._indented: bool | None = None  # whether only a tree's first line starts with "("

    def read(self, number: int, line: str) -> Iterator[Located]:
        text, indent = line.strip(), len(line) - len(line.lstrip())
        if self._skipping and not line.startswith("("):
            return
        self._skipping = False
        if self._open and line.startswith("("):
            if self._skip_bad and self._starts_anew(line):
                yield self._abandoned(number - 1)
            else:
                self._flush_left = True
        if not self._open:
            if not text or indent <= self._indent or len(self._held) > _MOST_HELD:
                yield from self._released()
            if text and text[0] not in "()" and self._is_between(number, text):
                return
            self._indent = self._indent if self._held else indent
        try:
            self._take(number, _tokens(text, whole=not self._open))
        except _Unbalanced as fault:
            if not self._skip_bad:
                raise DerppError(f"{fault}; {SKIP_BAD}", self._name, number) from None
            yield self._abandoned(number)
            self._skipping = True
        if not self._open and self._held and self._held[0].first_line == number:
            yield from self._released()

    def finish(self) -> Iterator[Located]:
        if self._open and not self._skip_bad:
            cause = f"unbalanced brackets: the tree that starts here never ends; {SKIP_BAD}"
            raise DerppError(cause, self._name, self._first)
        yield from self._released()
        if self._open:
            yield self._abandoned(self._first)
        if self._passed:
            text, number = self._first_passed
            lines = f"{self._passed:,} line{'s' * (self._passed > 1)}"
            cause = f"passed over text that is not a tree, {lines} in all: {quoted(text)}"
            warn(cause, self._name, number)

    def _take(self, number: int, tokens: Iterable[tuple[str, str]]) -> None:
        for kind, text in tokens:
            self._size = self._size + (kind != ")") if self._open else 1
            if self._size > min(limits.NODES, limits.DEPTH):
                place, depth = (self._name, self._first), len(self._open) + (kind == "(")
                limits.check(depth, limits.DEPTH, "levels in a tree", *place)
                limits.check(self._size, limits.NODES, "nodes and words in a tree", *place)
            if kind == "(":
                if not self._open:
                    self._first, self._flush_left = number, False
                self._open.append((text[1:].lstrip(), []))
            elif not self._open:
                stray = f"{quoted(text)} stands outside any tree"
                raise _Unbalanced("unbalanced brackets: one ')' too many" if kind == ")" else stray)
            elif kind != ")":
                self._open[-1][1].append(text)
            else:
                label, children = self._open.pop()
                if self._open:
                    self._open[-1][1].append(Tree(label, tuple(children)))
                else:
                    self._held.append(Located(Tree(label, tuple(children)), self._first, number))
                    self._indented = self._indented is not False and not self._flush_left

    def _is_between(self, number: int, text: str) -> bool:
        """Whether a line that starts with no bracket is no part of a tree."""
        comment = text.startswith(_COMMENT)
        if not comment and (text.count("(") != text.count(")") or text.endswith(("))", '"'))):
            return False
        if self._between:
            self._between(number, text)
        elif not comment or _LEAF.search(text):
            self._first_passed = self._first_passed if self._passed else (text, number)
            self._passed += 1
        return True

    def _starts_anew(self, line: str) -> bool:
        """Whether a line that starts with "(" begins a tree, although one is still open."""
        if self._indented is not None:
            return self._indented
        label, own = _TOKEN.findall(line)[0][1:].lstrip(), self._open[0][0]
        return label == own or label in ROOT_LABELS

    def _abandoned(self, number: int) -> Located:
        first = self._held[0].first_line if self._held else self._first if self._open else number
        self._open, self._held = [], []
        return Located(None, first, number)

    def _released(self) -> list[Located]:
        held, self._held = self._held, []
        return held


def _tokens(text: str, whole: bool) -> list[tuple[str, str]]:
    """Each token of a line with its first character, which is a bracket only if the token acts as one.

    Args:
        whole: Whether the line starts a tree. If its brackets then balance, a backslash before one is
            a word and no escape.
    """
    hidden = _RAW.sub(lambda raw: f"({raw[1].translate(_HIDE)} {raw[2].translate(_HIDE)})", text)
    if "\\" in text and not (
        whole and hidden.count("(") == hidden.count(")") and "\\(" not in text
    ):
        hidden = _ESCAPED.sub(_unescaped, hidden)
    tokens = _TOKEN.findall(hidden)
    return [(token[0], token if hidden == text else token.translate(_SHOW)) for token in tokens]


def _unescaped(escape: re.Match[str]) -> str:
    """The hidden bracket that an escape stands for; or the same text, if its ")" must close a node."""
    rest = escape.string[escape.end() : escape.end() + 1]
    return escape[0] if escape[0][1] == ")" and not rest.strip() else escape[0][1].translate(_HIDE)
