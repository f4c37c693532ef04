"""Linearised trees: trees without their words, as flat sequences that nothing has to recurse on.

>>> brackets(("(S", "(N", LEAF, CLOSE, LEAF, CLOSE), ["f(x)", "rose"])
'(S (N f-LRB-x-RRB-) rose)'
"""

import re
from collections.abc import Iterable
from itertools import accumulate
from typing import Any, NamedTuple, TypeAlias

from derpp.errors import DerppError

LinearisedTree: TypeAlias = tuple[str, ...]  # each step is OPEN + label, LEAF or CLOSE
OPEN, LEAF, CLOSE = "(", "", ")"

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
    except (TypeError, ValueError):
        return False
    if not (changes.count(0) == words > 0 and changes.pop() < 0):
        return False
    return sum(changes) == 1 and 0 not in accumulate(changes) and changes[0] > 0


class _DepthChanges(dict[Any, int]):
    def __missing__(self, step: str) -> int:
        if len(self) >= 1 << 14:
            self.clear()
        self[step] = change = (CLOSE, LEAF, OPEN).index(step[:1]) - 1
        return change


_DEPTH_CHANGES = _DepthChanges()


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
        leaves = tuple(words)
        if not all(leaves) or _UNSAFE.search("".join(leaves)):
            leaves = tuple(escape(word) or "_" for word in leaves)
        line = "".join(map(_PRINTED.__getitem__, linearised)) % leaves
    except (TypeError, AttributeError):
        raise DerppError("the outline is not a linearised tree over the given words") from None
    # NLTK takes a backslash before a bracket for an escape.
    return line[1:].replace("\\)", "\\ )")


class _Printed(dict[str, str]):
    """Recent steps as parts of a format string, in which each leaf is a field."""

    def __missing__(self, step: str) -> str:
        if len(self) >= 1 << 14:
            self.clear()
        opening = f" ({escape(step[1:])}".replace("%", "%%")
        self[step] = printed = {LEAF: " %s", CLOSE: CLOSE}.get(step, opening)
        return printed


_PRINTED = _Printed()
