"""A column of a whole batch as arrays, and the checks that make one from a cache safe to use."""

from collections.abc import Collection, Sequence
from itertools import chain, pairwise
from typing import Any, NamedTuple

import numpy as np

from derpp.jit.arrays import Ints, Longs
from derpp.results.columns import WORD_COLUMNS, Answer, Labels, LabelSets, items_of
from derpp.trees.linearised import depth_change

_ITEM = 4  # bytes
_NONE = type(None)
_SCALARS = {"logprob": (float, _NONE), "score": (float, _NONE), "reason": (str, _NONE)}


class Column(NamedTuple):
    """The items of some sentences, end to end."""

    values: Ints  # numbers, or the indices of labels
    starts: Longs  # [sentences + 1] in `values`
    labels: Labels  # none in a column of numbers

    @staticmethod
    def of(parts: Sequence[Any], labels: Labels | None, kind: type = str) -> "Column":
        """Join some sentences' parts of a column whose items are of a `kind`."""
        if all(type(part) is bytes for part in parts):
            values = np.frombuffer(bytearray().join(parts), np.int32)
            return Column(values, starts_of(parts) // _ITEM, labels or Labels())
        parts = [items_of(part, labels) for part in parts]
        items = [*chain.from_iterable(parts)]
        if kind is int:
            return Column(np.array(items, np.int32), starts_of(parts), Labels())
        numbers = {item: at for at, item in enumerate(dict.fromkeys(items))}
        values = np.fromiter(map(numbers.__getitem__, items), np.int32, len(items))
        return Column(values, starts_of(parts), Labels(numbers))

    def depth_changes(self) -> Ints:
        """In a column of trees, the `depth_change` of each step."""
        return np.array(self.labels.mapped(depth_change), np.int32)[self.values]


def starts_of(parts: Sequence[Collection[Any]]) -> Longs:
    """Where each of some parts starts if they are laid end to end, and where the last ends."""
    return np.fromiter(chain([0], map(len, parts)), np.int64, len(parts) + 1).cumsum()


def parts_of(values: Ints, starts: Longs) -> list[bytes]:
    """Each sentence's part of a column that a kernel wrote."""
    data = values.tobytes()
    return [data[start:end] for start, end in pairwise((_ITEM * starts).tolist())]


def are_sound(
    answers: Sequence[Answer], words: Sequence[int], names: Collection[str], labels: LabelSets
) -> bool:
    """Whether answers can be those of sentences with so many words.

    Of their columns, only those with some `names` are checked, in the answers that have them.
    """
    for name, kinds in _SCALARS.items():
        if not {type(answer.get(name)) for answer in answers} <= {*kinds}:
            return False
    if not all(answer.get("status") in (None, "ok", "fallback", "no_parse") for answer in answers):
        return False
    try:
        for name in names:
            if own := [at for at, answer in enumerate(answers) if name in answer]:
                some, lengths = [answers[at] for at in own], np.array([words[at] for at in own])
                if not _fits(name, some, lengths, labels):
                    return False
    except (TypeError, ValueError, LookupError, OverflowError):
        return False
    return True


def _fits(name: str, answers: Sequence[Answer], words: Longs, labels: LabelSets) -> bool:
    parts, kind = [answer[name] for answer in answers], WORD_COLUMNS.get(name, str)
    if any(len(part) % _ITEM if type(part) is bytes else type(part) is not tuple for part in parts):
        return False
    if name == "confidences":
        phrases = (_steps(answers) - 3 * words) // 2 - 1  # the nodes but for the tags and the root
        return {*map(type, chain(*parts))} <= {float} and [*map(len, parts)] == phrases.tolist()
    values, starts, own = column = Column.of(parts, labels.get(name), kind)
    if kind is str and not (-len(own) <= values.min() <= values.max() < len(own)):
        return False
    if own is not labels.get(name) and not {*map(type, own)} <= {str}:
        return False
    lengths = np.diff(starts)
    if name not in WORD_COLUMNS:
        return np.array_equal(lengths, _steps(answers)) and _are_trees(column, words)
    return np.array_equal(lengths, words) and (name != "heads" or _are_dependency_trees(column))


def _steps(answers: Sequence[Answer]) -> Longs:
    trees = (answer["tree"] for answer in answers)
    return np.array([len(tree) // _ITEM if type(tree) is bytes else len(tree) for tree in trees])


def _are_trees(trees: Column, words: Longs) -> bool:
    changes, firsts = trees.depth_changes(), trees.starts[:-1]
    if not np.array_equal(np.flatnonzero(np.cumsum(changes) <= 0), trees.starts[1:] - 1):
        return False
    leaves = np.add.reduceat(changes == 0, firsts, dtype=np.int64)
    return bool((changes[firsts] > 0).all()) and np.array_equal(leaves, words)


def _are_dependency_trees(heads: Column) -> bool:
    values, starts, _ = heads
    lengths, is_root = np.diff(starts), values == 0
    if values.min() < 0 or (values > np.repeat(lengths, lengths)).any():
        return False
    above = np.where(is_root, np.arange(len(values)), values - 1 + np.repeat(starts[:-1], lengths))
    for _ in range(int(lengths.max()).bit_length()):  # each turn doubles the way up
        above = above[above]
    return is_root.sum() == len(lengths) and bool(is_root[above].all())
