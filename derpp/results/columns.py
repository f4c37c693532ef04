"""The columns of an analysis, and the answer that holds one sentence's part of each.

    name          has an item for each
    tree          step of the linearised tree
    functions     step of the same tree, whose labels then have function tags
    confidences   phrase, in the order in which they close
    WORD_COLUMNS  word

Beside those, an answer may have `logprob`, `score`, `status`, `reason` and `reused`, as in `Result`,
and a `kbest` of other answers. Any name may be absent. Without a `status`, it is the decoder's own.

A column's part is a tuple of its items; or else bytes, as a kernel wrote them, with an int32 for each
item. Under a column that has `Labels`, such a number is the index of a label.
"""

from collections.abc import Callable, Mapping, Sequence
from operator import itemgetter
from typing import Any, TypeAlias, TypeVar

from derpp.trees.linearised import Scored

Answer: TypeAlias = dict[str, Any]
Value = TypeVar("Value")

# With the type of their items, in the order of records. Each is a field of `Result`.
WORD_COLUMNS: dict[str, type] = {
    "lemmas": str,
    "upos": str,
    "feats": str,
    "heads": int,
    "deprels": str,
    "xpos": str,
}
# The columns of each annotation that a model may give.
ANNOTATIONS = {
    "tree": ("tree",),
    "confidences": ("confidences",),
    "functions": ("functions",),
    "dependencies": (*WORD_COLUMNS,),
}


class Labels(tuple[str, ...]):
    """The strings that the numbers of a column stand for. A negative number counts from the end."""

    def mapped(self, function: Callable[[str], Value]) -> Sequence[Value]:
        """A function's value for each label. It is worked out once."""
        known: dict[Any, Any] = vars(self)
        if (name := function.__qualname__) not in known:
            known[name] = [*map(function, self)]
        return known[name]


LabelSets: TypeAlias = Mapping[str, Labels]  # by the name of a column


def items_of(part: bytes | tuple[Any, ...], labels: Sequence[str] | None) -> tuple[Any, ...]:
    """The items of one sentence's part of a column.

    >>> from array import array
    >>> items_of(array("i", [1, 0, -1]).tobytes(), Labels("abc"))
    ('b', 'a', 'c')
    """
    if not isinstance(part, bytes):
        return part
    numbers = memoryview(part).cast("i")
    if labels is None:
        return tuple(numbers)
    return itemgetter(*numbers)(labels) if len(numbers) > 1 else tuple(labels[at] for at in numbers)


def as_answer(best: Scored | Answer) -> Answer:
    """A decoder's best tree as an answer."""
    return best if isinstance(best, dict) else {"tree": best.linearised, "logprob": best.logprob}


def failure(status: str, reason: str) -> Answer:
    """The answer for a sentence that has no analysis."""
    return {"status": status, "reason": reason}
