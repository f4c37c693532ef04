"""The distinct labels and words of some trees, so that a description tests each only once."""

import re
from collections.abc import Iterable
from functools import cached_property
from itertools import count
from typing import Any

import numpy as np

from derpp.jit.arrays import Ints, Longs

_MARKS = r"-=|#^~_\["  # what may start an annotation
_CATEGORY = re.compile(rf"(?:([{_MARKS}])[^{_MARKS}]+\1|[{_MARKS}])?[^{_MARKS}]*")
_WITH_FUNCTIONS = re.compile(
    r"(?:[A-Z]+P|S[A-Z]*|FRAG|INTJ|LST|NAC|NML|NX|PRN|PRT|RRC|X)(?:-[A-Z]{3})+"
)
_MARK = re.compile(f"[{_MARKS}]")


def basic_category(label: str) -> str:
    """A label without its annotations, as Tregex's `@` takes it.

    >>> basic_category("NP-SBJ=2"), basic_category("ADVP|PRT"), basic_category("-NONE-")
    ('NP', 'ADVP', '-NONE-')
    """
    return label[: found.end()] if (found := _CATEGORY.match(label)) else label


class Vocabulary:
    """Strings without line breaks, numbered from 0, with the basic category of each among them.

    Args:
        names: Distinct strings, which get the first numbers.
        more: Further strings, which are added unless they are there already.
        has_categories: If not, each string is its own category.

    Attributes:
        names: The strings.
        numbers: The number of each string.
        category: For each string, the number of its basic category.
    """

    def __init__(
        self, names: Iterable[str], more: Iterable[str] = (), *, has_categories: bool = True
    ) -> None:
        self.names = [*names]
        self.numbers = dict(zip(self.names, count()))
        self._add(more)
        marked = filter(_MARK.search, self.names if has_categories else ())
        annotated = {name: basic_category(name) for name in marked}
        self._add(annotated.values())
        self.category = np.arange(len(self.names), dtype=np.int32)
        self.category[self.numbered(annotated)] = self.numbered(annotated.values())

    def _add(self, names: Iterable[str]) -> None:
        for name in names:
            if self.numbers.setdefault(name, len(self.names)) == len(self.names):
                self.names.append(name)

    def __len__(self) -> int:
        return len(self.names)

    def numbered(self, names: Iterable[str]) -> Ints:
        """The numbers of those names that are in the vocabulary."""
        return np.array([self.numbers[name] for name in names if name in self.numbers], np.int32)

    def spelled(self, numbers: Ints | Longs) -> list[str]:
        """The strings that have some numbers."""
        return self._objects[numbers].tolist()

    def found_by(self, expression: Any) -> Longs:
        """The numbers of the strings in which an expression from `regexes.translated` is found."""
        text, starts = self._lines
        places = [match.start() for match in expression.finditer(text)]
        return np.searchsorted(starts, places, "right") - 1

    @cached_property
    def with_functions(self) -> dict[str, list[tuple[int, set[str]]]]:
        """By category: the number of each label that has function tags, with those tags."""
        found: dict[str, list[tuple[int, set[str]]]] = {}
        for number in np.flatnonzero(self.category != np.arange(len(self))).tolist():
            if _WITH_FUNCTIONS.fullmatch(name := self.names[number]):
                category, *tags = name.split("-")
                found.setdefault(category, []).append((number, {*tags}))
        return found

    @cached_property
    def features(self) -> tuple["Vocabulary", Ints, Ints, Ints]:
        """The names and values in lists of features; and for each feature, its list, name and value."""
        found = [
            (number, *feature.split("=", 1))
            for number, listed in enumerate(self.names)
            for feature in listed.split("|")
            if "=" in feature
        ]
        owners, names, values = zip(*found, strict=True) if found else ((), (), ())
        strings = Vocabulary((), names + values)
        return (
            strings,
            np.array(owners, np.int32),
            strings.numbered(names),
            strings.numbered(values),
        )

    @cached_property
    def lengths(self) -> Longs:
        """The number of characters in each string."""
        return np.fromiter(map(len, self.names), np.int64, len(self.names))

    @cached_property
    def _objects(self) -> Any:
        return np.array(self.names, object)

    @cached_property
    def _lines(self) -> tuple[str, Longs]:
        """The strings as lines of one text, which is quicker to search, and where each line starts."""
        return "\n".join(self.names), np.cumsum(self.lengths + 1) - self.lengths - 1
