"""The parser's answer for one sentence."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal, TypeAlias

from derpp.trees.linearised import LinearisedTree, brackets
from derpp.trees.tree import Tree

Status: TypeAlias = Literal["ok", "fallback", "no_parse", "too_long", "empty"]


@dataclass(frozen=True)
class Result:
    """The parser's answer for one sentence.

    Attributes:
        tokens: The sentence's words.
        status: "ok"; "fallback" if the decoder found no whole tree and another tree stands in; or
            "no_parse", "too_long" or "empty", which have no tree.
        outline: The tree in linearised form, from which `tree` and `brackets` are made.
        logprob: The natural log of the tree's probability, if the status is "ok".
        reason: Why the status is not "ok"; or, if it is, what had to be loosened to find a tree.
        reused: How many words were taken from a cache.
        kbest: A result for each of the k likeliest trees, if the parser has the option `kbest`.
        score: Under a neural model, the weight that ranks trees and orders `kbest`.

    >>> from derpp import Grammar, Parser
    >>> result = Parser(Grammar.from_string("S -> 'a' S | 'b'")).parse("a b")
    >>> result.status, result.tree, round(result.logprob, 3)
    ('ok', <Tree (S a (S b))>, -1.386)
    """

    tokens: tuple[str, ...]
    status: Status
    outline: LinearisedTree | None = field(default=None, repr=False)
    logprob: float | None = None
    reason: str | None = None
    reused: int = field(default=0, compare=False)
    kbest: tuple["Result", ...] | None = field(default=None, repr=False)
    score: float | None = None

    def _repr_svg_(self) -> str | None:
        return self.tree.to_svg() if self.tree else None

    def with_tree(self, outline: LinearisedTree, logprob: float) -> "Result":
        """Make the result for another tree of the same sentence.

        It bypasses `__init__`, which is too slow for long k-best lists.

        Args:
            outline: The other tree, linearised.
            logprob: The natural log of that tree's probability.

        Returns:
            A result with the status "ok".
        """
        other = object.__new__(Result)
        vars(other).update(
            tokens=self.tokens, status="ok", outline=outline, logprob=logprob, reused=self.reused
        )
        return other

    @cached_property
    def tree(self) -> Tree | None:
        """The tree, with the sentence's own tokens at its leaves; None if there is no tree."""
        return None if self.outline is None else Tree.from_outline(self.outline, self.tokens)

    @cached_property
    def brackets(self) -> str | None:
        """The tree as one line of brackets, or None. It equals `str(tree)`, but builds no `Tree`."""
        return None if self.outline is None else brackets(self.outline, self.tokens)
