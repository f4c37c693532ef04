"""What all backends for trees share: the one path from a sentence to its answer, through the cache."""

from abc import abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple, NoReturn

from derpp.backends.answers import Stored
from derpp.backends.base import Backend
from derpp.backends.planning import plan
from derpp.backends.reuse import Lifetime, Prefix
from derpp.backends.tiers import EncodedToken
from derpp.errors import DerppError
from derpp.grammar.grammar import Grammar
from derpp.grammar.lexicon import CLOSED
from derpp.results.answer import Answer, is_answer
from derpp.results.result import TEMPLATE, Result, made
from derpp.text.sentence import Sentence
from derpp.trees.linearised import LinearisedTree, Scored


class _Found(NamedTuple):
    answer: Answer
    reused: int  # words
    stored: Stored = ()  # if the answer is new, and has been cached


class Trees(Backend):
    """A backend that finds trees. Asked for what it cannot give, it raises DerppError with its `name`."""

    name: str
    wanted: tuple[str, ...] = ()  # the annotations of an `Answer` that results need
    shares_prefixes = True  # whether a sentence in a batch can go on from earlier work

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
        tree = answer.linearised
        return made(
            {
                "tokens": sentence.tokens,
                "status": answer.status or "ok",
                TEMPLATE if type(tree) is str else "outline": tree,
                "logprob": answer.logprob,
                "reason": answer.reason,
                "reused": reused,
                "score": answer.score,
            }
        )

    def result(self, sentence: Sentence, prefix: Prefix) -> Result:
        """The result for a sentence that was derived as `prefix`: its best tree, or else its fallback."""
        if not sentence.tokens:
            return Result((), "empty", reason="no words")
        return self.result_of(sentence, self._best_or_fallback(sentence, prefix), prefix.reused)

    def parse(self, sentence: Sentence) -> Result:
        """The result for a whole sentence with no closed cells: its best tree, or else its fallback."""
        return self.result_of(sentence, *self._find(sentence)[:2])

    def parse_batch(self, sentences: Sequence[Sentence]) -> Iterator[tuple[int, Result]]:
        """What `parse` gives for the sentences that are cached or cheaper together, by their places."""
        for at, (answer, reused, stored) in self._find_batch(sentences).items():
            result = self.result_of(sentences[at], answer, reused)
            if stored and type(stored[0]) is str and result.outline is answer.linearised:
                vars(result)[TEMPLATE] = stored[0]  # which is most of the work of its brackets
            yield at, result

    def attempt(
        self, sentence: Sentence, encoded: Sequence[EncodedToken], k: int = 0
    ) -> Result | Prefix:
        """The result under the closed cells of an encoding; or, if there is no tree, the prefix.

        With `k`, the result has the k best trees.
        """
        if k:
            prefix = self.derive(self.start, encoded, Lifetime.BORROWED)
            trees = self.kbest(sentence, prefix, k)
            return replace(trees[0], kbest=tuple(trees)) if trees else prefix
        found = self._find_closed(sentence, encoded)
        return self.result_of(sentence, *found[:2]) if isinstance(found, _Found) else found

    def stored(self, sentence: Sentence, encoded: Sequence[EncodedToken]) -> Stored | None:
        """A sentence's `Answer.stored`; None if its encoding has closed cells that leave no tree."""
        is_closed = any(token[CLOSED] for token in encoded)
        found = self._find_closed(sentence, encoded) if is_closed else self._find(sentence)
        return found.answer.stored if isinstance(found, _Found) else None

    def stored_batch(self, sentences: Sequence[Sentence]) -> Iterator[tuple[int, Stored]]:
        """The `Answer.stored` of the sentences that are cached or cheaper together, by their places."""
        for at, found in self._find_batch(sentences).items():
            yield at, found.stored or found.answer.stored

    def batched(self, sentence: Sentence) -> bytes | None:
        """A sentence's encoded tokens, if `best_trees` can parse it more cheaply with others."""
        return None

    def best_trees(
        self, sentences: Sequence[bytes], shared: Sequence[int]
    ) -> Sequence[Scored | Answer | None]:
        """The `best` tree of each `batched` sentence, which has `shared` words of the one before."""
        raise NotImplementedError

    def resumed_trees(
        self, sentences: Sequence[bytes], prefixes: Sequence[Any]
    ) -> Iterator[tuple[Scored | Answer | None, int]]:
        """For each `batched` sentence with a cached prefix: its `best` tree, and the words reused."""
        raise NotImplementedError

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

    def _find(self, sentence: Sentence) -> _Found:
        (key,), (known,) = self._look_up([sentence])
        if known and known.has(self.wanted):
            return _Found(known, len(sentence.tokens))
        prefix = self.derive(self.start, self.encode(sentence), Lifetime.BORROWED)
        answer = self._best_or_fallback(sentence, prefix).merged(known)
        self.answers.keep({key: answer.stored})
        return _Found(answer, prefix.reused)

    def _find_closed(self, sentence: Sentence, encoded: Sequence[EncodedToken]) -> _Found | Prefix:
        """Only a tree is cached, as the fallback depends on all the encodings that are tried."""
        (key,), (known,) = self._look_up([sentence], encoded)
        if known and known.has(self.wanted) and not known.status:
            return _Found(known, len(encoded))
        prefix: Prefix = self.derive(self.start, encoded, Lifetime.BORROWED)
        if not (best := self.best(prefix)):
            return prefix
        answer = Answer(*best).merged(known)
        self.answers.keep({key: answer.stored})
        return _Found(answer, prefix.reused)

    def _find_batch(self, sentences: Sequence[Sentence]) -> dict[int, _Found]:
        (keys, known), found, encoded = self._look_up(sentences), {}, {}
        for at, answer in enumerate(known):
            if answer and answer.has(self.wanted):
                found[at] = _Found(answer, len(sentences[at].tokens))
            elif data := self.batched(sentences[at]):
                encoded[at] = data
        new = {}
        for at, best, reused in self._run_batch(encoded):
            if best:
                answer = Answer(*best).merged(known[at])
                new[at] = _Found(answer, reused, answer.stored if self.reuse.tiers else ())
        self.answers.keep({keys[at]: one.stored for at, one in new.items()})
        return found | new

    def _run_batch(
        self, sentences: dict[int, bytes]
    ) -> Iterator[tuple[int, Scored | Answer | None, int]]:
        """For encoded sentences by their places: each place, best tree and number of words reused."""
        shared, resumed = plan(
            sentences, self.reuse if sentences and self.shares_prefixes else None
        )
        if resumed:
            trees = self.resumed_trees([sentences[at] for at in resumed], [*resumed.values()])
            yield from ((at, *found) for at, found in zip(resumed, trees, strict=True))
        if shared:
            others = self.best_trees([sentences[at] for at in shared], [*shared.values()])
            yield from zip(shared, others, shared.values(), strict=True)

    def _best_or_fallback(self, sentence: Sentence, prefix: Prefix) -> Answer:
        if best := self.best(prefix):
            return Answer(*best)
        result = self.fallback(sentence, prefix)
        return Answer(result.outline, result.logprob, status=result.status, reason=result.reason)

    def _look_up(
        self, sentences: Sequence[Sentence], closed: Sequence[EncodedToken] = ()
    ) -> tuple[list[bytes], list[Answer | None]]:
        keys, stored = self.answers.find(sentences, closed)
        return keys, [Answer(*fields) if fields else None for fields in stored]

    def _is_sound(self, stored: Any, words: int) -> bool:
        return is_answer(self.wanted, stored, words)

    def _cannot(self, quantity: str) -> NoReturn:
        raise DerppError(f"{self.name} cannot give {quantity}; the model `english` can")
