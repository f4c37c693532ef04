"""Trees and span confidences under a neural model, joined to the cache."""

import math
from collections.abc import Collection, Iterator, Sequence
from functools import cached_property, partial
from typing import Any

from derpp.backends.answers import Answers
from derpp.backends.base import Posteriors, Trees
from derpp.backends.best import BestTrees
from derpp.backends.options import Options
from derpp.backends.reuse import Need, Prefix
from derpp.backends.sums import CompactSums
from derpp.backends.tiers import EncodedToken, Tiers, as_array, from_bytes
from derpp.cache.node import root_key
from derpp.derive.derivative import START
from derpp.errors import quoted
from derpp.models.backends import Backends
from derpp.models.neural.batching import Batches
from derpp.models.neural.chart.forest import Forest, Found
from derpp.models.neural.encoding import Encoder
from derpp.models.neural.engine import NeuralEngine, usable
from derpp.models.neural.extra import needing_extra
from derpp.models.neural.model import NeuralModel
from derpp.models.neural.network.reader import Reader, RecurrentReader
from derpp.models.neural.snapshots import Snapshots
from derpp.models.neural.weights import Recurrent
from derpp.results.marginals import Marginals
from derpp.results.phrases import Phrasing
from derpp.results.result import Result
from derpp.text.sentence import Sentence
from derpp.trees.linearised import CLOSE, LinearisedTree, Scored, is_linearised

_LONG = 100  # words, beyond which the PCFG's usual layers take hundreds of megabytes


class NeuralTrees(Trees):
    """The tree with the highest score. A network that reads whole sentences has no layers."""

    name = NeuralModel.description
    version = 1
    _use = "neural"

    def __init__(self, backends: "NeuralBackends") -> None:
        self._backends, model, tiers = backends, backends.model, backends.tiers
        self._engine, self._encoder = backends.engine, backends.encoder
        self.has_layers = model.lookahead is not None
        root = root_key(model.digest, self._use, self.version) if tiers else b""
        self.reuse = snapshots = Snapshots(self._engine, root, tiers)
        self._confident = backends.options.confidence
        if self._confident and tiers:  # layers are shared, but these answers have one more field
            root = root_key(model.digest, f"{self._use} confidence", self.version)
            self.reuse.answers = Answers(root, tiers, bytes)
        self._batches = Batches(self._engine, snapshots if tiers and self.has_layers else None)

    def encode(self, sentence: Sentence, start: int = 0) -> Sequence[EncodedToken]:
        return self._encoder.encode(sentence, start)

    def derive(self, prefix: Prefix, encoded: Sequence[EncodedToken], need: Need) -> Prefix:
        if self.has_layers:
            return self.reuse.derive(prefix, encoded, need)
        words = as_array(prefix.derivative.words, encoded)
        return Prefix(prefix.derivative._replace(words=words))

    def memory(self, words: int) -> int:
        return 50_000 * words

    def tags(self) -> tuple[Collection[str], bool]:
        return self._backends.model.grammar.tags, True

    def viable(self, prefix: Prefix) -> bool:
        return usable(prefix.derivative.words) == len(prefix.derivative.words)

    def forest(self, prefix: Prefix) -> Forest | None:
        """The edges of the sentence if it ends here; None if it has no words or an unknown tag."""
        has_tree = len(prefix.derivative.words) and self.viable(prefix)
        return self._engine.forest(prefix.derivative) if has_tree else None

    def best(self, prefix: Prefix) -> Scored | None:
        found = self._decode(prefix)
        return found and Scored(found.linearised, found.logprob)

    def found(self, sentence: Sentence, prefix: Prefix) -> Result | None:
        best = self._decode(prefix)
        return best and _result(sentence, best, prefix.reused)

    def kbest(self, sentence: Sentence, prefix: Prefix, k: int) -> list[Result]:
        forest = self.forest(prefix)
        trees = [self._weighed(tree, forest) for tree in forest.kbest(k)] if forest else []
        return [_result(sentence, tree, prefix.reused) for tree in trees]

    def attempt(
        self, sentence: Sentence, encoded: Sequence[EncodedToken], k: int = 0
    ) -> Result | Prefix:
        if k:
            return super().attempt(sentence, encoded, k)
        key = self.reuse.answers.key(encoded)
        if known := self._known(key, encoded):
            return _result(sentence, known, len(encoded))
        prefix = self.derive(self.start, encoded, Need.BORROW)
        if not (best := self._decode(prefix)):
            return prefix
        self.reuse.answers.keep((key, best.answer))
        return _result(sentence, best, prefix.reused)

    def answer(self, encoded: Sequence[EncodedToken]) -> Any:
        known = self._known(self.reuse.answers.key(encoded), encoded)
        found = known or self._decode(self.derive(self.start, encoded, Need.BORROW))
        return found and found.answer

    def parse_batch(self, sentences: Sequence[Sentence]) -> Iterator[tuple[int, Result]]:
        """Results from one look-up, or from one pass of the network over the rest."""
        data = dict(enumerate(map(self._encoder.as_bytes, sentences)))
        for at, sentence in enumerate(sentences):
            if sentence.tags and usable(from_bytes(data[at])) < len(sentence.tokens):
                del data[at]
        known, keys = self.reuse.answers.of_batch(data, _is_found)
        for at, answer in known.items():
            yield at, _result(sentences[at], Found(*answer), len(sentences[at].tokens))
        found = [*self._batches.best_trees({at: data[at] for at in keys})]
        self.reuse.answers.keep(*[(keys[at], tree.answer) for at, tree, _ in found])
        for at, tree, reused in found:
            yield at, _result(sentences[at], tree, reused)

    def fallback(self, sentence: Sentence, prefix: Prefix) -> Result:
        at = usable(prefix.derivative.words)
        token, tag = list(sentence.tagged())[at]
        reason = f"word {at + 1}, {quoted(token)}, has the unknown tag {quoted(tag or '')}"
        return Result(sentence.tokens, "no_parse", reason=reason, reused=prefix.reused)

    def partial(self, sentence: Sentence) -> Result:
        return self._backends.plain.partial(sentence)

    def partials(self, sentence: Sentence) -> list[LinearisedTree | None]:
        return self._backends.plain.partials(sentence)

    def _decode(self, prefix: Prefix) -> Found | None:
        forest = self.forest(prefix)
        return self._weighed(forest.best(), forest) if forest else None

    def _weighed(self, tree: Found, forest: Forest) -> Found:
        if not self._confident:
            return tree
        return tree._replace(confidences=forest.confidences(tree.linearised))

    def _known(self, key: bytes, encoded: Sequence[EncodedToken]) -> Found | None:
        found = self.reuse.answers.get(key, _is_found, len(encoded))
        return Found(*found) if found else None


class MinimumRiskTrees(NeuralTrees):
    """The tree with the most expected correct phrases."""

    _use = "neural mbr"

    def _decode(self, prefix: Prefix) -> Found | None:
        forest = self.forest(prefix)
        return self._weighed(forest.minimum_risk(), forest) if forest else None

    def parse_batch(self, sentences: Sequence[Sentence]) -> Iterator[tuple[int, Result]]:
        yield from ()


class NeuralPosteriors:
    """The network's confidence in each labelled span. A sentence's `logprob` is the PCFG's."""

    def __init__(self, backends: "NeuralBackends") -> None:
        self._backends = backends

    def marginals(self, sentence: Sentence, least: float) -> Marginals:
        trees = self._backends.incremental
        prefix = trees.derive(trees.start, trees.encode(sentence), Need.BORROW)
        if not (forest := trees.forest(prefix)):
            return Marginals(
                sentence.tokens, "no_parse", reason=trees.fallback(sentence, prefix).reason
            )
        spans = tuple(span for span in forest.spans() if span.p >= least and span.p > 0)
        return Marginals(sentence.tokens, "ok", spans, self.logprob(sentence), reused=prefix.reused)

    def logprob(self, sentence: Sentence) -> float:
        sums = self._compact if len(sentence.tokens) > _LONG else self._backends.sums
        logprobs, _ = sums.score(sums.encode(sentence))
        return math.fsum(logprobs)

    @cached_property
    def _compact(self) -> CompactSums:
        return CompactSums(self._backends.sums)


class NeuralBackends(Backends[NeuralModel]):
    """Trees and marginals come from the network; sums over trees, from the model's own PCFG."""

    needs_taggers = False  # the network prunes spans whether or not cells are to be closed
    batch_size = 256  # a sentence takes so little time that waking threads would outweigh fewer
    trees: NeuralTrees

    def __init__(self, model: NeuralModel, options: Options, tiers: Tiers | None) -> None:
        self._reader = reader_of(model)
        super().__init__(model, options, tiers)

    def confidences(
        self, encoded: Sequence[EncodedToken], tree: LinearisedTree
    ) -> tuple[float, ...]:
        words = as_array(START.words, encoded)
        return self.engine.forest(START._replace(words=words)).confidences(tree)

    @cached_property
    def incremental(self) -> NeuralTrees:
        return NeuralTrees(self)

    @cached_property
    def mbr(self) -> Any:
        return MinimumRiskTrees(self)

    @cached_property
    def posteriors(self) -> Posteriors:
        return NeuralPosteriors(self)

    @cached_property
    def plain(self) -> BestTrees:
        """Best trees under the PCFG alone. The network cannot weigh words that are yet to come."""
        return BestTrees(self.lexicon("trees"), self.tiers)

    @cached_property
    def engine(self) -> NeuralEngine:
        return NeuralEngine(self.model, self._reader, self.options.confidence)

    @cached_property
    def phrasing(self) -> Phrasing:
        labels = frozenset(label for chain in self.model.chains for label in chain)
        return Phrasing(True, lambda: labels, partial(_confidences, self.engine, self.encoder))

    @cached_property
    def encoder(self) -> Encoder:
        return Encoder(self.model.grammar, self._reader.spelling)


def reader_of(model: NeuralModel) -> Reader:
    """A model's network, ready to run."""
    if isinstance(network := model.network, Recurrent):
        return RecurrentReader(network)
    with needing_extra(f"a model on {network.name}"):
        from derpp.models.neural.network.transformer import TransformerReader
    return TransformerReader(network, len(model.grammar.tags))


def _confidences(
    engine: NeuralEngine, encoder: Encoder, sentence: Sentence, tree: LinearisedTree
) -> tuple[float, ...]:
    """The confidences of a tree's phrases, for which the sentence is read again."""
    words = as_array(START.words, encoder.encode(sentence))
    return engine.forest(START._replace(words=words)).confidences(tree)


def _is_found(answer: tuple[Any, ...], words: int) -> bool:
    match answer:
        case (tuple(steps), float(), float()):
            return is_linearised(steps, words)
        case (tuple(steps), float(), float(), tuple(shares)) if {*map(type, shares)} <= {float}:
            return is_linearised(steps, words) and len(shares) == steps.count(CLOSE) - words - 1
    return False


def _result(sentence: Sentence, tree: Found, reused: int) -> Result:
    steps, logprob, score, confidences = tree
    return Result(sentence.tokens, "ok", steps, logprob, None, reused, None, score, confidences)
