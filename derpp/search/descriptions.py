"""Descriptions: the parts of a pattern that say which labels a node may have."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from derpp.jit.arrays import Flags
from derpp.search.regexes import translated
from derpp.search.vocabulary import Vocabulary

ANY, ROOT = "__", "_ROOT_"

# Tregex compares strings in place of some simple expressions, and not always with the same result:
# /^.$/ is only a full stop, /^S|NP/ does not find WHNP, and any group of theirs is the whole label.
_ONE_LABEL = re.compile(r"/\^(?:(.)|\[(.)\]|([-a-zA-Z']+))\$/")
_PREFIXES = re.compile(r"/\^(?:([-a-zA-Z|]+)|\(\?:([-a-zA-Z|]+)\))/")
_WHOLE_LABELS = re.compile(r"/\^\(\?i?:((?:[-a-zA-Z|]|\\\$)+)\)\$/")
_SHORT_LIST = 8  # Tregex reads a longer list of alternatives as an expression
_OPERATOR = re.compile(r"[*+\\^{]")


@dataclass(frozen=True)
class Description:
    """A list of labels, an expression, or neither for any label."""

    text: str = ANY  # as it is written, without `!` and `@`
    labels: tuple[str, ...] | None = None
    expression: Any = None
    has_groups: bool = False  # whether variables take the expression's groups, or the whole label
    negated: bool = False
    basic: bool = False  # the label's basic category is tested
    column: str = ""  # of a word, if it is not the node's own label that is tested

    def found_in(self, vocabulary: Vocabulary, is_parsed: bool = False) -> Flags:
        """Which strings of a vocabulary fit, taking no account of `negated`.

        Args:
            is_parsed: Whether they are a parser's. A label then fits itself with further function tags.
        """
        if self.labels is None and self.expression is None:
            return np.ones(len(vocabulary), bool)
        found = np.zeros(len(vocabulary), bool)
        if self.labels is None:
            found[vocabulary.found_by(self.expression)] = True
        else:
            found[vocabulary.numbered(self.labels)] = True
            for label in self.labels if is_parsed and not self.text.startswith("/") else ():
                category, *tags = label.split("-")
                tagged = vocabulary.with_functions.get(category, ())
                found[[at for at, own in tagged if own >= {*tags}]] = True
        return found[vocabulary.category] if self.basic else found

    def group(self, label: str, number: int) -> str | None:
        """What a variable takes from a label that fits; None if the group had no part in the match."""
        return self.expression.search(label)[number] if self.has_groups else label


@dataclass(frozen=True)
class Feature(Description):
    """Fits a list of features, such as `Case=Nom|Number=Sing`, if its `parts` fit a name and its value."""

    parts: tuple[Description, ...] = ()

    def found_in(self, vocabulary: Vocabulary, is_parsed: bool = False) -> Flags:
        """Which strings of a vocabulary fit, taking no account of `negated`."""
        strings, owners, *pairs = vocabulary.features
        name, value = (one.found_in(strings)[at] for one, at in zip(self.parts, pairs, strict=True))
        return np.bincount(owners[name & value], minlength=len(vocabulary)) > 0


def described(text: str, *, in_chain: bool = False) -> Description:
    """The description that is written as `__`, `_ROOT_`, `A|B` or `/expression/`.

    Args:
        in_chain: It stands in a relation such as `<+(VP)`, where Tregex takes no short cuts.

    Raises:
        DerppError: The expression is faulty.
    """
    if text in (ANY, ROOT, "/.*/", "/^.*$/"):
        return Description(text)
    if not text.startswith("/"):
        if _is_short(text) and not in_chain:
            return Description(text, _alternatives(text))
        if _OPERATOR.search(text):
            return _expression(text, f"^(?:{text})$")
        return Description(text, tuple(text.split("|")))
    if in_chain:
        return _expression(text, text[1:-1])
    if one := _ONE_LABEL.fullmatch(text):
        return Description(text, (one[1] or one[2] or one[3],))
    if (starts := _PREFIXES.fullmatch(text)) and _is_short(listed := starts[1] or starts[2]):
        return _expression(text, f"^(?:{'|'.join(_alternatives(listed))})", has_groups=False)
    wholes = _WHOLE_LABELS.fullmatch(text)
    return _expression(text, text[1:-1], has_groups=not (wholes and _is_short(wholes[1])))


def _alternatives(text: str) -> tuple[str, ...]:
    return tuple(text.rstrip("|").split("|"))


def _is_short(text: str) -> bool:
    return len(_alternatives(text)) <= _SHORT_LIST


def _expression(text: str, source: str, *, has_groups: bool = True) -> Description:
    return Description(text, expression=translated(source), has_groups=has_groups)
