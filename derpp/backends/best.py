"""The best tree under a PCFG."""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

from derpp.backends.trees import Trees
from derpp.cache.node import root_key
from derpp.derive.derivative import START, Derivative
from derpp.grammar.fragments import with_fragments
from derpp.grammar.grammar import Grammar
from derpp.grammar.lexicon import Lexicon
from derpp.results.columns import Answer, as_answer, failure
from derpp.reuse.layers import MAX_SUFFIX_BYTES, Lifetime, Prefix, Reuse
from derpp.reuse.preparing import Preparation
from derpp.reuse.tiers import EncodedToken, Tiers, as_array, as_bytes, from_bytes
from derpp.reuse.upgrade.chain_keys import ChainKeys
from derpp.reuse.warmed import Compact
from derpp.text.sentence import Sentence
from derpp.trees.linearised import LinearisedTree, Scored

if TYPE_CHECKING:
    from derpp.backends.compact import CompactDerivatives
    from derpp.backends.unfinished import UnfinishedTrees
    from derpp.derive.decode.explain import Explainer
    from derpp.derive.decode.kbest import KBest
    from derpp.derive.engine import BestGrammar, DerivativeEngine

_LONGEST_BATCHED = 60  # words; a longer sentence gains nothing from a batch
_LONGEST_ENDING = 8  # words; from a compact derivative, a longer one is seldom proven


class BestTrees(Trees):
    """Viterbi and k-best trees under the PCFG of a lexicon, word by word."""

    lexicon: Lexicon
    name = "a PCFG"
    version = 1

    def __init__(self, lexicon: Lexicon, tiers: Tiers | None) -> None:
        self.lexicon, self._tiers = lexicon, tiers
        root = root_key(lexicon.grammar.digest, "best", self.version)
        self.reuse = Reuse(lambda: self.engine, root, tiers, ChainKeys(lexicon))

    @cached_property
    def engine(self) -> "DerivativeEngine":
        """The compiled engine, which is made at first need."""
        return _engine(self.lexicon, self._tiers)

    @cached_property
    def _fragments(self) -> "DerivativeEngine":
        return _engine(Lexicon(with_fragments(self.lexicon.grammar)), None)

    def best(self, prefix: Prefix) -> Scored | None:
        """The likeliest tree of a prefix as a whole sentence, or None."""
        return self.engine.best(prefix.derivative)

    def batched(self, sentence: Sentence) -> bytes | None:
        """The encoded tokens of a short sentence."""
        return as_bytes(self.encode(sentence)) if len(sentence.tokens) <= _LONGEST_BATCHED else None

    def best_trees(self, sentences: Sequence[bytes], shared: Sequence[int]) -> list[Scored | None]:
        """The likeliest tree of each encoded sentence, which has `shared` words of the one before."""
        return self.engine.best_trees([*map(from_bytes, sentences)], shared)

    def resumed_trees(
        self, sentences: Sequence[bytes], prefixes: Sequence[Callable[[], Derivative]]
    ) -> Iterator[tuple[Scored | None, int]]:
        """For each encoded sentence: its likeliest tree, and how many words its cached prefix gave.

        A prefix is read only when its turn comes, and not at all if the sentence before had it.
        """
        prefix, start = START, b""
        for data, read in zip(sentences, prefixes, strict=True):
            if not (start and data.startswith(start) and len(data) - len(start) < MAX_SUFFIX_BYTES):
                start = (prefix := read()).words.tobytes()
            yield self.engine.best(self.reuse.derive_uncounted(prefix, data)), len(prefix.words)

    def fallback(self, sentence: Sentence, prefix: Prefix) -> Answer:
        """Why a sentence has no tree; and, under a trained grammar, the best fragments that cover it."""
        reason = self._explainer.explain(sentence, prefix.derivative)
        if self.lexicon.grammar.trained:
            engine, encoded = self._fragments, prefix.tightest or prefix.derivative.words.tolist()
            if best := engine.best(engine.derive(START, as_array(START.words, encoded), keep=0)):
                return failure("fallback", reason) | {"tree": best.linearised}
        return failure("no_parse", reason)

    def stuck(self, prefix: Prefix) -> int | None:
        """The position of the word at which a derivative became empty; None if nothing was derived."""
        return prefix.derivative.viable if prefix.derivative.layers else None

    def kbest(self, sentence: Sentence, prefix: Prefix, k: int) -> list[Answer]:
        """Up to `k` distinct trees of a sentence that was derived as `prefix`, likeliest first."""
        if not (k and (best := self.engine.best(prefix.derivative))):
            return []
        found = self._kbest.trees(prefix.derivative, best, k) if k > 1 else [best]
        return [as_answer(tree) | {"reused": prefix.reused} for tree in found]

    def partial(self, sentence: Sentence) -> Answer:
        """The likeliest unfinished tree that begins with a sentence's words; without one, its `answer`."""
        if sentence.tokens and (best := self._unfinished.best(sentence)):
            return as_answer(best)
        return self.answer(sentence)

    def partials(self, sentence: Sentence) -> list[LinearisedTree | None]:
        """The tree of `partial` after each of a sentence's words; None from an impossible word on."""
        return [best.linearised if best else None for best in self._unfinished.after_each(sentence)]

    def preparations(self) -> list[Preparation[Any]]:
        """What a cache can keep of the grammar: its tables for whole and for unfinished trees."""
        return [_preparation(self.lexicon, self._tiers), self._unfinished.preparation]

    def compacted(self, encoded: Sequence[EncodedToken]) -> Compact | None:
        """The prefix's compact derivative."""
        return self._compact.of(self.derive(self.start, encoded, Lifetime.BORROWED).derivative)

    def as_grammar(self, prefix: Prefix) -> Grammar:
        """The derivative by a prefix, as an ordinary grammar."""
        from derpp.derive.decode.export import as_grammar

        return as_grammar(self.engine, prefix.derivative)

    def _from_warmed(self, sentences: Sequence[Sentence]) -> Iterator[tuple[int, Answer]]:
        if not (warmed := self.warmed):
            return
        for found in warmed.longest(sentences, _LONGEST_ENDING):
            endings = {
                at: as_bytes(self.encode(sentences[at], one.words)) for at, one in found.items()
            }
            try:
                for at, best in self._compact.best_trees(found, endings, warmed):
                    yield at, as_answer(best) | {"reused": found[at].words}
            except ValueError as error:
                warmed.fail(error)

    @cached_property
    def _compact(self) -> "CompactDerivatives":
        from derpp.backends.compact import CompactDerivatives

        return CompactDerivatives(self.engine)

    @cached_property
    def _unfinished(self) -> "UnfinishedTrees":
        from derpp.backends.unfinished import UnfinishedTrees

        return UnfinishedTrees(self.lexicon, self._tiers, self.version)

    @cached_property
    def _kbest(self) -> "KBest":
        from derpp.derive.decode.kbest import KBest

        return KBest(self.engine)

    @cached_property
    def _explainer(self) -> "Explainer":
        from derpp.derive.decode.explain import Explainer

        return Explainer(self.engine)


def _preparation(lexicon: Lexicon, tiers: Tiers | None) -> "Preparation[BestGrammar]":
    from derpp.derive.engine import CONSTANTS, BestGrammar, check_best, prepare_best

    make, disk = partial(prepare_best, lexicon), tiers.disk if tiers else None
    return Preparation(lexicon.grammar, BestGrammar, make, check_best, disk, CONSTANTS)


def _engine(lexicon: Lexicon, tiers: Tiers | None) -> "DerivativeEngine":
    """These tables are made about as fast as they are written, so only warming stores them."""
    from derpp.derive.engine import DerivativeEngine

    return DerivativeEngine(lexicon, _preparation(lexicon, tiers).get(storing=False))
