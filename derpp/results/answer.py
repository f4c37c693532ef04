"""A sentence's tree with its annotations, as decoders find it and caches keep it."""

from collections.abc import Callable, Collection
from typing import Any, NamedTuple

from derpp.results.result import Status
from derpp.trees.dependencies import outside_tree
from derpp.trees.linearised import (
    CLOSE,
    LinearisedTree,
    as_template,
    fits_template,
    from_template,
    is_linearised,
)

_NUMBER, _TEXT = (float, type(None)), (str, type(None))


class Dependencies(NamedTuple):
    """The columns of CoNLL-U that a network predicts, each with an item for each word."""

    upos: tuple[str, ...]
    feats: tuple[str, ...]
    heads: tuple[int, ...]
    deprels: tuple[str, ...]


class Answer(NamedTuple):
    """A tree, and each annotation of it that has been found; the others are None.

    Caches store the fields in this order, so a new one goes last.

    Attributes:
        linearised: The tree. From a cache, it is usually in the form that `as_template` gives.
        logprob: The natural log of the tree's probability.
        score: The weight by which a neural model ranks trees.
        confidences: The posterior of each phrase, in the order in which they close.
        functions: The same tree with function tags in its labels.
        status: None if the decoder found this tree. Otherwise the status of the sentence's fallback,
            which may lack a tree or a probability.
        reason: That of the sentence's result.
    """

    linearised: LinearisedTree | str | None
    logprob: float | None
    score: float | None = None
    confidences: tuple[float, ...] | None = None
    functions: LinearisedTree | None = None
    dependencies: Dependencies | None = None
    status: Status | None = None
    reason: str | None = None

    @property
    def stored(self) -> tuple[Any, ...]:
        """The fields that a cache keeps: all up to the last that is not None."""
        tree, end = self.linearised, len(self)
        while end > 2 and self[end - 1] is None:
            end -= 1
        return (isinstance(tree, tuple) and as_template(tree)) or tree, *self[1:end]

    @property
    def outline(self) -> LinearisedTree:
        """The tree as steps, however it is held; empty if there is none."""
        tree = self.linearised
        return from_template(tree) if isinstance(tree, str) else tree or ()

    def has(self, names: Collection[str]) -> bool:
        """Whether each of some annotations has been found. A fallback has all that it ever will."""
        return (
            not names or bool(self.status) or all(getattr(self, one) is not None for one in names)
        )

    def merged(self, other: "Answer | None") -> "Answer":
        """This answer, with any annotations that only another answer for the same tree has."""
        if other is None:
            return self
        pairs: Any = zip(self, other, strict=True)
        return Answer._make(theirs if own is None else own for own, theirs in pairs)


_ABSENT = (None,) * len(Answer._fields)


def is_answer(wanted: Collection[str], stored: Any, words: int) -> bool:
    """Whether what a cache gave can be `Answer.stored` for a sentence of so many words.

    Of its annotations, only the `wanted` ones are checked.
    """
    if type(stored) is not tuple or not 2 <= len(stored) <= len(_ABSENT):
        return False
    tree, logprob, score, *annotations, status, reason = stored + _ABSENT[len(stored) :]
    if not (isinstance(score, _NUMBER) and isinstance(reason, _TEXT)):
        return False
    if status == "no_parse":
        return tree is logprob is None
    if status not in (None, "ok", "fallback") or not isinstance(logprob, _NUMBER):
        return False
    if type(tree) is str:
        is_tree = fits_template(tree, words)
    else:
        is_tree = type(tree) is tuple and is_linearised(tree, words)
    if not (is_tree and wanted):
        return is_tree
    nodes, checks = tree.count(CLOSE), zip(_CHECKS.items(), annotations, strict=True)
    return all(
        value is None or name not in wanted or fits(value, nodes, words)
        for (name, fits), value in checks
    )


def _is_column(values: Any, kind: type, length: int) -> bool:
    return type(values) is tuple and len(values) == length and {*map(type, values)} <= {kind}


def _are_dependencies(columns: Any, _: int, words: int) -> bool:
    if not _is_column(columns, tuple, len(kinds := (str, str, int, str))):
        return False
    if not all(map(_is_column, columns, kinds, [words] * len(kinds))):
        return False
    heads = Dependencies(*columns).heads
    return min(heads) >= 0 and max(heads) <= words and outside_tree(heads) is None


# For each annotation in turn: whether a value fits a tree with so many nodes and words.
_CHECKS: dict[str, Callable[[Any, int, int], bool]] = {
    "confidences": lambda shares, nodes, words: _is_column(shares, float, nodes - words - 1),
    "functions": lambda tagged, nodes, words: (
        _is_column(tagged, str, 2 * nodes + words) and is_linearised(tagged, words)
    ),
    "dependencies": _are_dependencies,
}
