"""A sentence's tree with its annotations, as decoders find it and caches keep it."""

from collections.abc import Callable, Collection
from typing import Any, NamedTuple

from derpp.trees.dependencies import outside_tree
from derpp.trees.linearised import CLOSE, LinearisedTree, is_linearised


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
        logprob: The natural log of the tree's probability.
        score: The weight by which a neural model ranks trees.
        confidences: The posterior of each phrase, in the order in which they close.
        functions: The same tree with function tags in its labels.
    """

    linearised: LinearisedTree
    logprob: float
    score: float | None = None
    confidences: tuple[float, ...] | None = None
    functions: LinearisedTree | None = None
    dependencies: Dependencies | None = None

    @property
    def stored(self) -> tuple[Any, ...]:
        """The fields that a cache keeps: all up to the last that is not None."""
        end = len(self)
        while self[end - 1] is None:
            end -= 1
        return self[:end]

    def has(self, names: Collection[str]) -> bool:
        """Whether each of some annotations has been found."""
        return not names or all(getattr(self, name) is not None for name in names)

    def merged(self, other: "Answer | None") -> "Answer":
        """This answer, with any annotations that only another answer for the same tree has."""
        pairs: Any = zip(self, other or self, strict=True)
        return Answer._make(theirs if own is None else own for own, theirs in pairs)


def is_answer(stored: tuple[Any, ...], words: int) -> bool:
    """Whether what a cache gave can be `Answer.stored` for a sentence of so many words."""
    match stored:
        case (tuple(steps), float(), *rest) if len(rest) <= len(_CHECKS):
            checks = zip(_CHECKS, rest, strict=False)
            return is_linearised(steps, words) and all(
                value is None or fits(value, steps, words) for fits, value in checks
            )
    return False


def _is_column(values: Any, kind: type, length: int) -> bool:
    return type(values) is tuple and len(values) == length and {*map(type, values)} <= {kind}


def _are_dependencies(columns: Any, _: LinearisedTree, words: int) -> bool:
    if not _is_column(columns, tuple, len(kinds := (str, str, int, str))):
        return False
    if not all(map(_is_column, columns, kinds, [words] * len(kinds))):
        return False
    heads = Dependencies(*columns).heads
    return min(heads) >= 0 and max(heads) <= words and outside_tree(heads) is None


# For each annotation in turn: whether a value fits a tree and its number of words.
_CHECKS: tuple[Callable[[Any, LinearisedTree, int], bool], ...] = (
    lambda score, _, __: type(score) is float,
    lambda shares, steps, words: _is_column(shares, float, steps.count(CLOSE) - words - 1),
    lambda tagged, steps, words: (
        _is_column(tagged, str, len(steps)) and is_linearised(tagged, words)
    ),
    _are_dependencies,
)
