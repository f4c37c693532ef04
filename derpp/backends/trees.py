"""What all backends for the analyses of sentences share."""

from abc import abstractmethod
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NoReturn

from derpp.backends.base import Backend
from derpp.errors import DerppError
from derpp.grammar.grammar import Grammar
from derpp.results.arrays import are_sound
from derpp.results.columns import Answer, LabelSets, as_answer, failure
from derpp.reuse.layers import Lifetime, Prefix
from derpp.reuse.planning import plan
from derpp.reuse.tiers import EncodedToken
from derpp.text.sentence import Sentence
from derpp.trees.linearised import LinearisedTree, Scored


class Trees(Backend):
    """A backend that finds trees. Asked for what it cannot give, it raises DerppError with its `name`."""

    name: str
    wanted: tuple[str, ...] = ("tree",)
    shares_prefixes = True  # whether a sentence in a batch can go on from earlier work

    @property
    def labels(self) -> LabelSets:
        """What the numbers stand for in those columns that the backend gives as bytes."""
        return {}

    @abstractmethod
    def best(self, prefix: Prefix) -> Scored | Answer | None:
        """The best analysis of a prefix as a whole sentence, or None."""

    @abstractmethod
    def fallback(self, sentence: Sentence, prefix: Prefix) -> Answer:
        """The answer, with a `status`, for a sentence that has no `best`: another tree, or the reason why.

        Fragments may keep to the closed cells of `prefix.tightest`, to save work.
        """

    def shown(self, sentence: Sentence, answer: Answer) -> Answer:
        """An answer with just the columns that were asked for, some of which no cache keeps."""
        return answer

    def concluded(self, sentence: Sentence, prefix: Prefix) -> Answer:
        """The answer for a sentence that was derived as `prefix`: its `best`, or else its fallback."""
        if not sentence.tokens:
            return failure("empty", "no words")
        best = self.best(prefix)
        return (as_answer(best) if best else self.fallback(sentence, prefix)) | {
            "reused": prefix.reused
        }

    def attempt(
        self, sentence: Sentence, encoded: Sequence[EncodedToken], k: int = 0
    ) -> Answer | Prefix:
        """The answer under the closed cells of an encoding; or, if there is no tree, the prefix.

        With `k`, the answer has the k best trees, and is not cached.
        """
        prefix = Prefix()

        def parse(_: object) -> list[Answer | None]:
            nonlocal prefix
            prefix = self.derive(self.start, encoded, Lifetime.BORROWED)
            if k:
                trees = self.kbest(sentence, prefix, k)
                return [trees[0] | {"kbest": trees} if trees else None]
            best = self.best(prefix)
            return [as_answer(best) | {"reused": prefix.reused} if best else None]

        (found,) = parse(sentence) if k else self.answers.find([sentence], parse, encoded)
        return found or prefix

    def are_sound(self, answers: Sequence[Answer], words: Sequence[int]) -> bool:
        """Whether the `wanted` columns of some answers fit sentences with so many words."""
        return are_sound(answers, words, self.wanted, self.labels)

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

    def kbest(self, sentence: Sentence, prefix: Prefix, k: int) -> list[Answer]:
        """Up to `k` distinct trees of a sentence that was derived as `prefix`, likeliest first."""
        self._cannot("k-best trees")

    def partial(self, sentence: Sentence) -> Answer:
        """The likeliest unfinished tree that begins with a sentence's words."""
        self._cannot("unfinished trees")

    def unfinished(self, sentence: Sentence, derived: Callable[[], Prefix]) -> Answer:
        """The best tree of the words so far: by default `partial`. `derived` gives their prefix."""
        return self.partial(sentence)

    def partials(self, sentence: Sentence) -> list[LinearisedTree | None]:
        """The tree of `partial` after each of a sentence's words; None from an impossible word on."""
        self._cannot("unfinished trees")

    def as_grammar(self, prefix: Prefix) -> Grammar:
        """The derivative by a prefix, as an ordinary grammar."""
        self._cannot("its derivative as a grammar")

    def _alone(self, sentence: Sentence) -> Answer:
        return self.concluded(
            sentence, self.derive(self.start, self.encode(sentence), Lifetime.BORROWED)
        )

    def _together(self, sentences: Sequence[Sentence]) -> Iterator[tuple[int, Answer]]:
        encoded = {at: data for at, data in enumerate(map(self.batched, sentences)) if data}
        shared, resumed = plan(encoded, self.reuse if encoded and self.shares_prefixes else None)
        found: list[tuple[Scored | Answer | None, int]] = []
        if resumed:
            found += self.resumed_trees([encoded[at] for at in resumed], [*resumed.values()])
        if shared:
            trees = self.best_trees([encoded[at] for at in shared], [*shared.values()])
            found += zip(trees, shared.values(), strict=True)
        for at, (best, reused) in zip([*resumed, *shared], found, strict=True):
            if best:
                (answer := as_answer(best))["reused"] = reused
                yield at, answer

    def _cannot(self, quantity: str) -> NoReturn:
        raise DerppError(f"{self.name} cannot give {quantity}; the model `english` can")
