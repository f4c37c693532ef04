"""What states and parsers ask of backends."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from typing import Any, NoReturn, Protocol

from derpp.backends.gate import chart_bytes
from derpp.backends.reuse import Need, Prefix, Reuse
from derpp.backends.tiers import EncodedToken
from derpp.errors import DerppError
from derpp.grammar.grammar import Grammar
from derpp.grammar.lexicon import Lexicon
from derpp.results.marginals import Marginals
from derpp.results.result import Result
from derpp.text.sentence import Sentence
from derpp.trees.linearised import LinearisedTree, Scored, is_linearised


class Backend(ABC):
    """Joins one algorithm to the caches: it encodes tokens, and derives prefixes by them."""

    reuse: Reuse
    lexicon: Lexicon  # needed only by the defaults of `encode`, `memory` and `tags`
    start: Any = Prefix()
    has_layers = True
    version: int  # of its algorithm, for cache keys; raise it when layers or results change

    def encode(self, sentence: Sentence, start: int = 0) -> Sequence[EncodedToken]:
        """What the model sees of each of a sentence's tokens, from `start` on."""
        return self.lexicon.encode_from(sentence, start)

    def memory(self, words: int) -> int:
        """About the most bytes that a sentence of so many words takes."""
        return chart_bytes(self.lexicon.grammar if hasattr(self, "lexicon") else None, words)

    def tags(self) -> tuple[Collection[str], bool]:
        """The tags that words can be given, and whether they were learned from a treebank."""
        return (
            (self.lexicon.tags, self.lexicon.grammar.trained)
            if hasattr(self, "lexicon")
            else ((), False)
        )

    def derive(self, prefix: Any, encoded: Sequence[EncodedToken], need: Need) -> Any:
        """A prefix after more tokens. The first prefix is `start`, and `need` says how long one
        must last.
        """
        return self.reuse.derive(prefix, encoded, need)

    @abstractmethod
    def answer(self, encoded: Sequence[EncodedToken]) -> tuple[Any, ...] | None:
        """The result that a cache would keep for a whole sentence, if any. It is not put in the cache."""


class Trees(Backend):
    """A backend that finds trees. Asked for what it cannot give, it raises DerppError with its `name`."""

    name: str

    @abstractmethod
    def best(self, prefix: Prefix) -> Scored | None:
        """The best tree of a prefix as a whole sentence, or None."""

    @abstractmethod
    def fallback(self, sentence: Sentence, prefix: Prefix) -> Result:
        """The result for a sentence that has no `best` tree: fragments, another try, or the reason
        why.

        Fragments may keep to the closed cells of `prefix.tightest`, to save work.
        """

    def found(self, sentence: Sentence, prefix: Prefix) -> Result | None:
        """The `best` tree of a sentence's prefix as a result, or None."""
        best = self.best(prefix)
        return best and Result(sentence.tokens, "ok", *best, reused=prefix.reused)

    def parse(self, sentence: Sentence) -> Result:
        """The result for a whole sentence with no closed cells: its best tree, or else its fallback."""
        result = self.attempt(sentence, self.encode(sentence))
        return result if isinstance(result, Result) else self.fallback(sentence, result)

    def attempt(
        self, sentence: Sentence, encoded: Sequence[EncodedToken], k: int = 0
    ) -> Result | Prefix:
        """The result, with its `k` best trees if any are asked for; or the prefix that has no tree."""
        answers = self.reuse.answers
        key = b"" if k else answers.key(encoded)
        if key and (known := answers.get(key, is_scored, len(encoded))):
            return Result(sentence.tokens, "ok", *Scored(*known), reused=len(encoded))
        prefix = self.derive(self.start, encoded, Need.BORROW)
        if k:
            trees = self.kbest(sentence, prefix, k)
            return replace(trees[0], kbest=tuple(trees)) if trees else prefix
        result = self.found(sentence, prefix)
        if result and result.outline and result.logprob is not None and not result.reason:
            answers.keep((key, (result.outline, result.logprob)))
        return result or prefix

    def answer(self, encoded: Sequence[EncodedToken]) -> Scored | None:
        """A whole sentence's best tree, or None. It may come from the cache, and is not put there."""
        answers = self.reuse.answers
        if known := answers.get(answers.key(encoded), is_scored, len(encoded)):
            return Scored(*known)
        return self.best(self.derive(self.start, encoded, Need.BORROW))

    def parse_batch(self, sentences: Sequence[Sentence]) -> Iterator[tuple[int, Result]]:
        """What `parse` gives for those sentences that are cheaper to parse together, by their place."""
        yield from ()

    def result(self, sentence: Sentence, prefix: Prefix) -> Result:
        """The result for a sentence that was derived as `prefix`: its best tree, or else its fallback."""
        if not sentence.tokens:
            return Result((), "empty", reason="no words")
        return self.found(sentence, prefix) or self.fallback(sentence, prefix)

    def viable(self, prefix: Prefix) -> bool:
        """Whether some sentence begins with the words of a prefix."""
        return prefix.derivative.viable == len(prefix.derivative.words)

    def stuck(self, prefix: Prefix) -> int | None:
        """The word at which a prefix without a tree went wrong, if this backend can tell."""
        return None

    def kbest(self, sentence: Sentence, prefix: Prefix, k: int) -> list[Result]:
        """Up to `k` distinct trees of a sentence that was derived as `prefix`, likeliest first."""
        self._cannot("k-best trees")

    def partial(self, sentence: Sentence) -> Result:
        """The likeliest unfinished tree that begins with a sentence's words."""
        self._cannot("unfinished trees")

    def partials(self, sentence: Sentence) -> list[LinearisedTree | None]:
        """The tree of `partial` after each of a sentence's words; None from an impossible word on."""
        self._cannot("unfinished trees")

    def as_grammar(self, prefix: Prefix) -> Grammar:
        """The derivative by a prefix, as an ordinary grammar."""
        self._cannot("its derivative as a grammar")

    def _cannot(self, quantity: str) -> NoReturn:
        raise DerppError(f"{self.name} cannot give {quantity}; the model `english` can")


def is_scored(answer: tuple[Any, ...], words: int) -> bool:
    """Whether a stored answer is a tree over so many words, with its log probability."""
    match answer:
        case (tuple(linearised), float()):
            return is_linearised(linearised, words)
    return False


class Posteriors(Protocol):
    """A backend that weighs the labelled spans of whole sentences."""

    def marginals(self, sentence: Sentence, least: float) -> Marginals:
        """The posterior of each labelled span, but for those below `least`."""

    def logprob(self, sentence: Sentence) -> float:
        """The `logprob` of the sentence's marginals, or -inf if it has none."""
