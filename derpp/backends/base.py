"""What states and parsers ask of backends."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, NoReturn, Protocol

from derpp.backends.answers import Answers
from derpp.backends.gate import chart_bytes
from derpp.backends.preparing import Preparation
from derpp.backends.reuse import Need, Prefix, Reuse
from derpp.backends.tiers import TOKEN, EncodedToken, as_bytes
from derpp.errors import DerppError
from derpp.grammar.grammar import Grammar
from derpp.grammar.lexicon import Lexicon
from derpp.results.answer import Answer, is_answer
from derpp.results.marginals import Marginals
from derpp.results.result import Result
from derpp.text.sentence import Sentence
from derpp.trees.linearised import LinearisedTree, Scored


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

    def preparations(self) -> list[Preparation[Any]]:
        """What the backend prepares of its model that a cache can keep."""
        return []

    @abstractmethod
    def answer(self, encoded: Sequence[EncodedToken]) -> tuple[Any, ...] | None:
        """The result that a cache would keep for a whole sentence, if any. It is not put in the cache."""


class Trees(Backend):
    """A backend that finds trees. Asked for what it cannot give, it raises DerppError with its `name`."""

    name: str
    wanted: tuple[str, ...] = ()  # the annotations of an `Answer` that results need
    older: Answers | None = None  # where an earlier release kept answers with those annotations

    @abstractmethod
    def best(self, prefix: Prefix) -> Scored | Answer | None:
        """The best tree of a prefix as a whole sentence, or None."""

    @abstractmethod
    def fallback(self, sentence: Sentence, prefix: Prefix) -> Result:
        """The result for a sentence that has no `best` tree: fragments, another try, or the reason
        why.

        Fragments may keep to the closed cells of `prefix.tightest`, to save work.
        """

    def result_of(self, sentence: Sentence, answer: Answer, reused: int) -> Result:
        """The result that gives a sentence's answer, with those annotations that are `wanted`."""
        return Result(sentence.tokens, "ok", answer.linearised, answer.logprob, None, reused)

    def found(self, sentence: Sentence, prefix: Prefix) -> tuple[Result | None, Answer | None]:
        """The `best` tree of a sentence's prefix as a result, and as an answer that may be cached."""
        if not (best := self.best(prefix)):
            return None, None
        answer = Answer(*best)
        return self.result_of(sentence, answer, prefix.reused), answer

    def parse(self, sentence: Sentence) -> Result:
        """The result for a whole sentence with no closed cells: its best tree, or else its fallback."""
        result = self.attempt(sentence, self.encode(sentence))
        return result if isinstance(result, Result) else self.fallback(sentence, result)

    def attempt(
        self, sentence: Sentence, encoded: Sequence[EncodedToken], k: int = 0
    ) -> Result | Prefix:
        """The result, with its `k` best trees if any are asked for; or the prefix that has no tree."""
        if k:
            trees = self.kbest(sentence, prefix := self.derive(self.start, encoded, Need.BORROW), k)
            return replace(trees[0], kbest=tuple(trees)) if trees else prefix
        known, keys = self._known({0: as_bytes(encoded)})
        if known and known[0].has(self.wanted):
            return self.result_of(sentence, known[0], len(encoded))
        prefix = self.derive(self.start, encoded, Need.BORROW)
        result, answer = self.found(sentence, prefix)
        if answer:
            self.reuse.answers.keep((keys[0], answer.merged(known.get(0)).stored))
        return result or prefix

    def answer(self, encoded: Sequence[EncodedToken]) -> tuple[Any, ...] | None:
        """A whole sentence's `Answer.stored`, or None. It may come from the cache, and is not put there."""
        known = self._known({0: as_bytes(encoded)})[0].get(0)
        if known and known.has(self.wanted):
            return known.stored
        best = self.best(self.derive(self.start, encoded, Need.BORROW))
        return Answer(*best).merged(known).stored if best else None

    def batched(self, sentences: Sequence[Sentence]) -> dict[int, bytes]:
        """Those sentences that are cheaper to parse together, encoded and by their places."""
        return {}

    def best_of_batch(self, sentences: Mapping[int, bytes]) -> Iterator[tuple[int, Answer, int]]:
        """For some of the `batched` sentences: its place, its answer and how many words it reused."""
        yield from ()

    def parse_batch(self, sentences: Sequence[Sentence]) -> Iterator[tuple[int, Result]]:
        """What `parse` gives for those sentences that are cheaper to parse together, by their place."""
        data = self.batched(sentences)
        known, keys = self._known(data)
        for at, answer in known.items():
            if answer.has(self.wanted):
                yield at, self.result_of(sentences[at], answer, len(data.pop(at)) // TOKEN)
        found = [*self.best_of_batch(data)]
        fuller = ((at, one.merged(known[at]) if at in known else one) for at, one, _ in found)
        self.reuse.answers.keep(*[(keys[at], answer.stored) for at, answer in fuller])
        for at, answer, reused in found:
            yield at, self.result_of(sentences[at], answer, reused)

    def result(self, sentence: Sentence, prefix: Prefix) -> Result:
        """The result for a sentence that was derived as `prefix`: its best tree, or else its fallback."""
        if not sentence.tokens:
            return Result((), "empty", reason="no words")
        return self.found(sentence, prefix)[0] or self.fallback(sentence, prefix)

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

    def unfinished(self, sentence: Sentence, derived: Callable[[], Prefix]) -> Result:
        """The best tree of the words so far: by default `partial`. `derived` gives their prefix."""
        return self.partial(sentence)

    def partials(self, sentence: Sentence) -> list[LinearisedTree | None]:
        """The tree of `partial` after each of a sentence's words; None from an impossible word on."""
        self._cannot("unfinished trees")

    def as_grammar(self, prefix: Prefix) -> Grammar:
        """The derivative by a prefix, as an ordinary grammar."""
        self._cannot("its derivative as a grammar")

    def _known(self, sentences: Mapping[int, bytes]) -> tuple[dict[int, Answer], dict[int, bytes]]:
        """For encoded sentences by their places: the cached answers, and all the keys."""
        stored, keys = self.reuse.answers.of_batch(sentences, is_answer)
        known = {at: Answer(*fields) for at, fields in stored.items()}
        if self.older:
            for at, fields in self.older.of_batch(sentences, is_answer)[0].items():
                known[at] = Answer(*fields).merged(known.get(at))
        return known, keys

    def _cannot(self, quantity: str) -> NoReturn:
        raise DerppError(f"{self.name} cannot give {quantity}; the model `english` can")


class Posteriors(Protocol):
    """A backend that weighs the labelled spans of whole sentences."""

    def marginals(self, sentence: Sentence, least: float) -> Marginals:
        """The posterior of each labelled span, but for those below `least`."""

    def logprob(self, sentence: Sentence) -> float:
        """The `logprob` of the sentence's marginals, or -inf if it has none."""
