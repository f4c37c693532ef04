"""What states and parsers ask of backends."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from functools import cached_property
from typing import Any, Protocol

from derpp.grammar.lexicon import Lexicon
from derpp.results.columns import Answer
from derpp.results.marginals import Marginals
from derpp.reuse import costs
from derpp.reuse.answers import Answers
from derpp.reuse.layers import Lifetime, Prefix, Reuse
from derpp.reuse.preparing import Preparation
from derpp.reuse.tiers import EncodedToken
from derpp.reuse.warmed import Compact, WarmedPrefixes
from derpp.text.sentence import Sentence
from derpp.threads.gate import Gate


class Backend(ABC):
    """Joins one algorithm to the caches: it encodes tokens, and derives prefixes by them."""

    reuse: Reuse
    lexicon: Lexicon | None = None  # for the defaults of `encode` and `memory`, and for tags
    tags: Collection[str] = ()  # without a lexicon, those of the treebank that words can be given
    wanted: tuple[str, ...]  # the columns without which a cached answer will not do
    start: Any = Prefix()
    has_layers = True
    version: int  # of its algorithm, for cache keys; raise it when layers or results change
    work = staticmethod(costs.chart_work)  # for the first words of a sentence, in any unit

    @cached_property
    def answers(self) -> Answers:
        """The cache of this backend's answers for whole sentences."""
        return Answers(self)

    @cached_property
    def warmed(self) -> WarmedPrefixes | None:
        """The prefixes in their `compacted` form, if there is a cache on disk."""
        disk = self.reuse.tiers and self.reuse.tiers.disk
        return WarmedPrefixes(self.reuse.root, disk) if disk else None

    def encode(self, sentence: Sentence, start: int = 0) -> Sequence[EncodedToken]:
        """What the model sees of each of a sentence's tokens, from `start` on."""
        assert self.lexicon, "a backend without a lexicon must encode tokens itself"
        return self.lexicon.encode_from(sentence, start)

    def memory(self, words: int) -> int:
        """An estimate of the peak bytes that a sentence takes, given its number of words."""
        return costs.chart_bytes(self.lexicon.grammar if self.lexicon else None, words)

    def derive(self, prefix: Any, encoded: Sequence[EncodedToken], lifetime: Lifetime) -> Any:
        """A prefix after more tokens. The prefix of no tokens is `start`."""
        return self.reuse.derive(prefix, encoded, lifetime)

    def preparations(self) -> list[Preparation[Any]]:
        """What the backend prepares of its model that a cache can keep. Its answers need the first."""
        return []

    def compacted(self, encoded: Sequence[EncodedToken]) -> Compact | None:
        """The form in which to store a long prefix for its endings, if that is not as its layers."""
        return None

    def answer(self, sentence: Sentence) -> Answer:
        """The answer for a whole sentence, through the caches."""

        def parse(missing: list[Sentence]) -> list[Answer]:
            return [answer for _, answer in self._from_warmed(missing)] or [self._alone(sentence)]

        (found,) = self.answers.find([sentence], parse)
        assert found
        return found

    def answer_all(self, sentences: Sequence[Sentence], gate: Gate) -> list[Answer | None]:
        """The `answer` of each sentence, or None for one that needs more memory than is free."""

        def parse(missing: list[Sentence]) -> list[Answer | None]:
            found: dict[int, Answer | None] = {}
            with suppress(MemoryError):  # the rest are then taken alone
                for cheaply in self._from_warmed, self._together:
                    rest = [at for at in range(len(missing)) if at not in found]
                    answers = cheaply([missing[at] for at in rest])
                    found.update((rest[at], answer) for at, answer in answers)
            rest = [at for at in range(len(missing)) if at not in found]
            found.update(
                zip(rest, gate.map(self._alone, [missing[at] for at in rest]), strict=True)
            )
            return [found[at] for at in range(len(missing))]

        return self.answers.find(sentences, parse)

    def is_stale(self, answer: Answer) -> bool:
        """Whether a cached answer has a fault that the model no longer makes."""
        return False

    def old_roots(self) -> Sequence[bytes]:
        """The keys below which a cache of format 1 or 2 has usable answers, best first."""
        return [self.reuse.root]

    @abstractmethod
    def are_sound(self, answers: Sequence[Answer], words: Sequence[int]) -> bool:
        """Whether some answers from a cache can be those of sentences with so many words."""

    @abstractmethod
    def _alone(self, sentence: Sentence) -> Answer:
        """A sentence's answer, worked out word by word."""

    def _from_warmed(self, sentences: Sequence[Sentence]) -> Iterator[tuple[int, Answer]]:
        """What `_alone` would give for those sentences that go on from `warmed`, by their places."""
        yield from ()

    def _together(self, sentences: Sequence[Sentence]) -> Iterator[tuple[int, Answer]]:
        """What `_alone` would give for those sentences that are cheaper together, by their places."""
        yield from ()


class Posteriors(Protocol):
    """A backend that weighs the labelled spans of whole sentences."""

    def marginals(self, sentence: Sentence, least: float) -> Marginals:
        """The posterior of each labelled span, but for those below `least`."""

    def logprob(self, sentence: Sentence) -> float:
        """The `logprob` of the sentence's marginals, or -inf if it has none."""
