"""The parser's answer for one sentence."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal, TypeAlias

from derpp.trees.linearised import LinearisedTree, brackets
from derpp.trees.tree import Tree

Status: TypeAlias = Literal["ok", "fallback", "no_parse", "too_long", "empty"]


@dataclass(frozen=True)
class Result:
    tokens: tuple[str, ...]
    status: Status
    outline: LinearisedTree | None = field(default=None, repr=False)
    logprob: float | None = None  # natural log of the tree's probability, if the status is ok
    reason: str | None = None  # why the status is not ok, or what had to be loosened for it to be
    reused: int = field(default=0, compare=False)  # words taken from a cache
    kbest: tuple["Result", ...] | None = field(default=None, repr=False)  # if they were asked for
    score: float | None = None  # under a neural model, what ranks trees and orders `kbest`

    def _repr_svg_(self) -> str | None:
        return self.tree.to_svg() if self.tree else None

    def with_tree(self, outline: LinearisedTree, logprob: float) -> "Result":
        """Another tree of this sentence. `__init__` is too slow for long k-best lists."""
        other = object.__new__(Result)
        vars(other).update(
            tokens=self.tokens, status="ok", outline=outline, logprob=logprob, reused=self.reused
        )
        return other

    @cached_property
    def tree(self) -> Tree | None:
        return None if self.outline is None else Tree.from_outline(self.outline, self.tokens)

    @cached_property
    def brackets(self) -> str | None:
        """`str(self.tree)`, without building the tree."""
        return None if self.outline is None else brackets(self.outline, self.tokens)
