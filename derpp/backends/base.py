"""What states and parsers ask of backends."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator, Sequence
from functools import cached_property
from typing import Any, Protocol

from derpp.backends import costs
from derpp.backends.answers import Answers, Stored
from derpp.backends.gate import chart_bytes
from derpp.backends.preparing import Preparation
from derpp.backends.reuse import Lifetime, Prefix, Reuse
from derpp.backends.tiers import EncodedToken, as_bytes
from derpp.cache.node import RESULT, child_key
from derpp.grammar.lexicon import Lexicon
from derpp.results.marginals import Marginals
from derpp.text.sentence import Sentence


class Backend(ABC):
    """Joins one algorithm to the caches: it encodes tokens, and derives prefixes by them."""

    reuse: Reuse
    lexicon: Lexicon  # needed only by the defaults of `encode`, `memory` and `tags`
    start: Any = Prefix()
    has_layers = True
    version: int  # of its algorithm, for cache keys; raise it when layers or results change
    work = staticmethod(costs.chart_work)  # for the first words of a sentence, in any unit

    @cached_property
    def answers(self) -> Answers:
        """The cache of this backend's answers for whole sentences."""
        return Answers(self.reuse.root, self.reuse.tiers, self._is_sound, self._old_keys)

    def encode(self, sentence: Sentence, start: int = 0) -> Sequence[EncodedToken]:
        """What the model sees of each of a sentence's tokens, from `start` on."""
        return self.lexicon.encode_from(sentence, start)

    def memory(self, words: int) -> int:
        """An estimate of the peak bytes that a sentence takes, given its number of words."""
        return chart_bytes(self.lexicon.grammar if hasattr(self, "lexicon") else None, words)

    def tags(self) -> tuple[Collection[str], bool]:
        """The tags that words can be given, and whether they were learned from a treebank."""
        return (
            (self.lexicon.tags, self.lexicon.grammar.trained)
            if hasattr(self, "lexicon")
            else ((), False)
        )

    def derive(self, prefix: Any, encoded: Sequence[EncodedToken], lifetime: Lifetime) -> Any:
        """A prefix after more tokens. The prefix of no tokens is `start`."""
        return self.reuse.derive(prefix, encoded, lifetime)

    def preparations(self) -> list[Preparation[Any]]:
        """What the backend prepares of its model that a cache can keep."""
        return []

    @abstractmethod
    def stored(self, sentence: Sentence, encoded: Sequence[EncodedToken]) -> Stored | None:
        """What warming is to store for a sentence with an encoding, if anything."""

    def stored_batch(self, sentences: Sequence[Sentence]) -> Iterator[tuple[int, Stored]]:
        """What `stored` gives for those sentences that are cheaper together, by their places."""
        yield from ()

    @abstractmethod
    def _is_sound(self, stored: Any, words: int) -> bool:
        """Whether some values from a cache can be this backend's answer for a sentence of `words`."""

    def _old_keys(self, sentence: Sentence, closed: Sequence[EncodedToken]) -> list[bytes]:
        data = self.reuse.in_keys(as_bytes(closed or self.encode(sentence)))
        return [child_key(self.reuse.root, RESULT, data)]


class Posteriors(Protocol):
    """A backend that weighs the labelled spans of whole sentences."""

    def marginals(self, sentence: Sentence, least: float) -> Marginals:
        """The posterior of each labelled span, but for those below `least`."""

    def logprob(self, sentence: Sentence) -> float:
        """The `logprob` of the sentence's marginals, or -inf if it has none."""
