"""The parser's answer for one sentence."""

from collections.abc import Collection
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, ClassVar, Literal, TypeAlias

from derpp.errors.arguments import instance
from derpp.results.phrases import Phrase, Phrasing, check_labels
from derpp.text.places import places
from derpp.text.sentence import Sentence
from derpp.trees.linearised import CLOSE, LEAF, LinearisedTree, brackets
from derpp.trees.phrases import Headed, headed_phrases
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
        confidences: Under a neural model with the option `confidence`, the posterior of each phrase,
            in the order in which their brackets close. `phrases` pairs them with the phrases.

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
    confidences: tuple[float, ...] | None = field(default=None, repr=False, compare=False)

    # `with_source` gives each result its own.
    _sentence: ClassVar[Sentence | None] = None
    _phrasing: ClassVar[Phrasing] = Phrasing()

    def phrases(self, *labels: str) -> list[Phrase]:
        """List the tree's phrases, each before those inside it.

        Under a trained model, ROOT and the tags are not phrases.

        Args:
            *labels: Keep only the phrases with one of these labels. One that the model lacks gets a
                warning.

        Returns:
            The phrases; none if there is no tree.

        Raises:
            DerppError: A label is not a string.

        >>> import derpp
        >>> result = derpp.Parser(derpp.load("english-neural")).parse("The old ferry didn't leave.")
        >>> [(phrase.text, phrase.head) for phrase in result.phrases("NP", "VP")]
        [('The old ferry', 'ferry'), ("didn't leave", 'did'), ('leave', 'leave')]
        """
        for label in labels:
            instance(label, str, "a label")
        if labels and (known := self._phrasing.labels):
            check_labels(labels, known())
        if not (found := chosen_phrases(self, labels)):
            return []
        sentence, shares = self._sentence or Sentence(self.tokens), self._confidences
        text, starts, ends, is_own = places(sentence)
        return [
            Phrase(
                label,
                start,
                end,
                starts[start] if is_own else None,
                ends[end - 1] if is_own else None,
                text[starts[start] : ends[end - 1]],
                self.tokens[head],
                shares[closed] if shares else None,
            )
            for label, start, end, head, closed in found
        ]

    @cached_property
    def _confidences(self) -> tuple[float, ...] | None:
        find, is_weighed = self._phrasing.confidences, self.score is not None
        if self.confidences is None and is_weighed and find and self._sentence and self.outline:
            return find(self._sentence, self.outline)
        return self.confidences

    def __getstate__(self) -> dict[str, Any]:
        """All but the sentence's `fields`, which may hold anything."""
        if (sentence := self._sentence) is None or not sentence.fields:
            return vars(self)
        return vars(self) | {"_sentence": replace(sentence, fields={})}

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


def with_source(result: Result, sentence: Sentence, phrasing: Phrasing | None = None) -> Result:
    """The same result, after it and its k best have been told their sentence and any model's phrasing."""
    source = {"_sentence": sentence, "_phrasing": phrasing or result._phrasing}
    for one in result, *(result.kbest or ()):
        vars(one).update(source)
    return result


def chosen_phrases(result: Result, labels: Collection[str]) -> list[Headed]:
    """The phrases of a result's tree that have one of `labels`; with no labels, all."""
    treebank, heads = result._phrasing.treebank, result._phrasing.heads
    found = headed_phrases(result.outline, treebank, heads) if result.outline else []
    return [phrase for phrase in found if phrase[0] in labels] if labels else found


def leaf_tags(result: Result) -> list[str]:
    """Each word's tag in a result's tree, or "" for a word that stands directly in a phrase."""
    steps, treebank = result.outline or (), result._phrasing.treebank
    return [
        steps[at - 1][1:] if treebank and steps[at + 1] == CLOSE else ""
        for at, step in enumerate(steps)
        if step == LEAF
    ]
