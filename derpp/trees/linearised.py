"""Linearised trees: trees without their words, as flat sequences that nothing has to recurse on.

>>> brackets(("(S", "(N", LEAF, CLOSE, LEAF, CLOSE), ["f(x)", "rose"])
'(S (N f-LRB-x-RRB-) rose)'
"""

import re
from collections.abc import Iterable
from itertools import accumulate
from typing import Any, NamedTuple, TypeAlias

from derpp.errors import DerppError
from derpp.text.memo import Memo

LinearisedTree: TypeAlias = tuple[str, ...]  # each step is OPEN + label, LEAF or CLOSE
OPEN, LEAF, CLOSE = "(", "", ")"

_REMEMBERED = 1 << 14  # steps
_UNSAFE = re.compile(r"[()\s]")
_SAFE = {"(": "-LRB-", ")": "-RRB-"}
_ESCAPED = re.compile(r"-[LR][RSC]B-|\\[/*]")
_PLAIN = {"-LRB-": "(", "-RRB-": ")", "-LSB-": "[", "-RSB-": "]", "-LCB-": "{", "-RCB-": "}"}


class Scored(NamedTuple):
    """A linearised tree with the natural log of its probability."""

    linearised: LinearisedTree
    logprob: float


def is_linearised(steps: tuple[object, ...], words: int) -> bool:
    """Whether `steps` are one well-formed linearised tree with `words` leaves."""
    try:
        changes = [*map(_DEPTH_CHANGES.__getitem__, steps)]
    except (TypeError, ValueError, KeyError):
        return False
    if not (changes.count(0) == words > 0 and changes[0] > 0 and sum(changes) == 0):
        return False
    return all(accumulate(changes[:-1]))


def depth_change(step: Any) -> int:
    """1 for a step that opens a node, 0 for a leaf and -1 for a step that closes a node."""
    return (CLOSE, LEAF, OPEN).index(step[:1]) - 1


def escape(text: str) -> str:
    """A word or label as bracket notation can hold it."""
    return _UNSAFE.sub(lambda match: _SAFE.get(match[0], "_"), text)


def unescape(word: str) -> str:
    r"""A word without the Penn Treebank's escapes.

    >>> unescape(r"-LRB-1\/2")
    '(1/2'
    """
    return _ESCAPED.sub(lambda match: _PLAIN.get(match[0], match[0][1]), word)


def brackets(linearised: LinearisedTree, words: Iterable[str]) -> str:
    """One line of bracket notation."""
    try:
        return filled(map(_FIELDS.__getitem__, linearised), words)
    except (TypeError, AttributeError):
        raise DerppError("the outline is not a linearised tree over the given words") from None


def field_of(step: str) -> str:
    """A step as part of a format string, in which each leaf is a field."""
    return {LEAF: " %s", CLOSE: CLOSE}.get(step) or f" ({escape(step[1:])}".replace("%", "%%")


def filled(fields: Iterable[str], words: Iterable[str]) -> str:
    """One line of bracket notation, from the `field_of` each step of a tree and from its words."""
    text = "".join(leaves := tuple(words))  # no white space but the blank is printable
    if not (all(leaves) and text.isprintable()) or "(" in text or ")" in text or " " in text:
        leaves = tuple([word if word.isalnum() else escape(word) or "_" for word in leaves])
    line = "".join(fields)[1:] % leaves
    return line.replace("\\)", "\\ )") if "\\" in line else line  # NLTK would see an escape


_DEPTH_CHANGES, _FIELDS = Memo(depth_change, _REMEMBERED), Memo(field_of, _REMEMBERED)
