"""The likeliest unfinished tree of a prefix under a PCFG."""

import logging
from functools import cached_property

from derpp.cache.node import root_key
from derpp.derive.derivative import Derivative
from derpp.derive.engine import CONSTANTS, TreeEngine
from derpp.derive.unfinished import UnfinishedTables, check_unfinished, prepare_unfinished
from derpp.grammar.lexicon import ANY_TAG, NO_WORD, Lexicon
from derpp.reuse.layers import Lifetime, Prefix, Reuse
from derpp.reuse.preparing import Preparation
from derpp.reuse.tiers import Tiers
from derpp.text.sentence import Sentence
from derpp.trees.linearised import Scored

_SLOW = 1_000_000  # rules, from which preparing takes seconds


class UnfinishedTrees:
    """Best trees under the grammar whose sentences are the prefixes of a lexicon's grammar.

    Args:
        version: That of the algorithm for best trees, for cache keys.
    """

    def __init__(self, lexicon: Lexicon, tiers: Tiers | None, version: int) -> None:
        self._lexicon, self._tiers, self._version = lexicon, tiers, version
        disk = tiers.disk if tiers else None
        self.preparation = Preparation(
            lexicon.grammar, UnfinishedTables, self._make, check_unfinished, disk, CONSTANTS
        )

    def best(self, sentence: Sentence) -> Scored | None:
        """The likeliest unfinished tree over a sentence's words, or None."""
        return self._engine.best(self._derived(sentence))

    def after_each(self, sentence: Sentence) -> list[Scored | None]:
        """The `best` tree after each of a sentence's words."""
        whole = self._derived(sentence)
        return [self._engine.best(whole.first(at + 1)) for at in range(len(whole.words))]

    def _derived(self, sentence: Sentence) -> Derivative:
        encoded = [
            (word, self._tags[tag], closed) if tag in self._tags else (NO_WORD, ANY_TAG, closed)
            for word, tag, closed in self._lexicon.encode_from(sentence, 0)
        ]
        return self._reuse.derive(Prefix(), encoded, Lifetime.BORROWED).derivative

    def _make(self) -> UnfinishedTables:
        if len(self._lexicon.grammar.table.lhs) >= _SLOW:
            once = "once for this cache" if self._tiers and self._tiers.disk else "a cache keeps it"
            logging.getLogger("derpp").warning(
                f"derpp: preparing this model for unfinished trees takes some seconds; {once}"
            )
        return prepare_unfinished(self._lexicon.grammar)

    @cached_property
    def _prepared(self) -> UnfinishedTables:
        return self.preparation.get()

    @cached_property
    def _engine(self) -> TreeEngine:
        return TreeEngine(self._prepared.tables, self._prepared.backtrace, self._prepared.labels)

    @cached_property
    def _reuse(self) -> Reuse:
        root = root_key(self._prepared.digest, "best", self._version)
        return Reuse(lambda: self._engine, root, self._tiers)

    @cached_property
    def _tags(self) -> dict[int, int]:
        """For the number of each of the lexicon's labels, the number that the tables have for it."""
        own, labels = self._lexicon.labels, enumerate(self._prepared.labels)
        return {ANY_TAG: ANY_TAG} | {own[label]: at for at, label in labels if label in own}
