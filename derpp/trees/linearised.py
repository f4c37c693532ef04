"""Linearised trees: trees without their words, as flat sequences that nothing has to recurse on.

>>> brackets(("(S", "(N", LEAF, CLOSE, LEAF, CLOSE), ["f(x)", "rose"])
'(S (N f-LRB-x-RRB-) rose)'
"""

import re
from collections.abc import Callable, Iterable, Sequence
from itertools import accumulate
from operator import itemgetter
from typing import Any, NamedTuple, TypeAlias

from derpp.errors import DerppError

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


class _ByStep:
    """Maps each step of a tree through a function, and remembers its values for recent steps."""

    def __init__(self, function: Callable[[str], Any]) -> None:
        self._function, self._known = function, dict[Any, Any]()

    def __call__(self, steps: Sequence[Any]) -> Sequence[Any]:
        if len(steps) > 1:  # for one, `itemgetter` would give no tuple
            try:
                return itemgetter(*steps)(self._known)
            except KeyError:
                pass
        own = {step: self._function(step) for step in set(steps)}
        if len(self._known) >= _REMEMBERED:
            self._known = {}
        self._known.update(own)
        return [own[step] for step in steps]


def is_linearised(steps: tuple[object, ...], words: int) -> bool:
    """Whether `steps` are one well-formed linearised tree with `words` leaves."""
    try:
        changes = _depth_changes(steps)
    except (TypeError, ValueError, KeyError):
        return False
    if not (changes.count(0) == words > 0 and changes[0] > 0 and sum(changes) == 0):
        return False
    return all(accumulate(changes[:-1]))


_depth_changes = _ByStep(lambda step: (CLOSE, LEAF, OPEN).index(step[:1]) - 1)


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
        return filled("".join(_printed(linearised))[1:], words)
    except (TypeError, AttributeError):
        raise DerppError("the outline is not a linearised tree over the given words") from None


def filled(template: str, words: Iterable[str]) -> str:
    """One line of bracket notation, from a tree's `as_template` and its words."""
    text = "".join(leaves := tuple(words))  # no white space but the blank is printable
    if not (all(leaves) and text.isprintable()) or "(" in text or ")" in text or " " in text:
        leaves = tuple(escape(word) or "_" for word in leaves)
    line = template % leaves
    return line.replace("\\)", "\\ )") if "\\" in line else line  # NLTK would see an escape


def as_template(linearised: LinearisedTree) -> str | None:
    """A tree as brackets with `%s` for each word; None if a label cannot stand in those as it is.

    One string is much quicker to store, to load and to print than a string for each step.

    >>> as_template(("(S", "(N", LEAF, CLOSE, LEAF, CLOSE))
    '(S (N %s) %s)'
    """
    try:
        return "".join(_printed_as_it_is(linearised))[1:]
    except TypeError:
        return None


def fits_template(template: str, words: int) -> bool:
    """Whether a string is safe to fill with so many words. Only `from_template` checks its nesting."""
    return template.count("%") == template.count(" %s") == words and template.isprintable()


def from_template(template: str) -> LinearisedTree:
    """The tree whose `as_template` is given. Raises DerppError if there is none."""
    steps = tuple(template.replace("%s", LEAF).replace(CLOSE, f" {CLOSE}").split(" "))
    if not is_linearised(steps, template.count("%")):
        raise DerppError("a cached tree is malformed")
    return steps


def _print(step: str) -> str:
    """A step as part of a format string, in which each leaf is a field."""
    opening = f" ({escape(step[1:])}".replace("%", "%%")
    return {LEAF: " %s", CLOSE: CLOSE}.get(step, opening)


def _print_as_it_is(step: str) -> str | None:
    is_kept = step in (LEAF, CLOSE) or (_print(step) == f" {step}" and step.isprintable())
    return _print(step) if is_kept else None


_printed, _printed_as_it_is = _ByStep(_print), _ByStep(_print_as_it_is)
