"""Trees and span confidences under a neural model, joined to the cache."""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

from derpp.backends.base import Posteriors, Trees
from derpp.backends.best import BestTrees
from derpp.backends.options import Options
from derpp.backends.reuse import EncodedToken, Need, Prefix, Reuse, Tiers, as_array
from derpp.cache.node import root_key
from derpp.errors import quoted
from derpp.models.backends import Backends
from derpp.models.neural.chart.forest import Forest, Found
from derpp.models.neural.encoding import Encoder
from derpp.models.neural.engine import NeuralEngine, usable
from derpp.models.neural.extra import needing_extra
from derpp.models.neural.model import NeuralModel
from derpp.models.neural.network.reader import Reader, RecurrentReader
from derpp.models.neural.weights import Recurrent
from derpp.results.marginals import Marginals
from derpp.results.result import Result
from derpp.text.sentence import Sentence
from derpp.trees.linearised import Scored, is_linearised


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
        self.reuse = Reuse(lambda: self._engine, root, tiers)

    def encode(self, sentence: Sentence, start: int = 0) -> Sequence[EncodedToken]:
        return self._encoder.encode(sentence, start)

    def derive(self, prefix: Prefix, encoded: Sequence[EncodedToken], need: Need) -> Prefix:
        if self.has_layers:
            return self.reuse.derive(prefix, encoded, need)
        words = as_array(prefix.derivative.words, encoded)
        return Prefix(prefix.derivative._replace(words=words))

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
        return (
            [_result(sentence, tree, prefix.reused) for tree in forest.kbest(k)] if forest else []
        )

    def attempt(
        self, sentence: Sentence, encoded: Sequence[EncodedToken], k: int = 0
    ) -> Result | Prefix:
        if k:
            return super().attempt(sentence, encoded, k)
        if known := self._known(encoded):
            return _result(sentence, known, len(encoded))
        prefix = self.derive(self.start, encoded, Need.BORROW)
        if not (best := self._decode(prefix)):
            return prefix
        self.reuse.keep_result(encoded, best)
        return _result(sentence, best, prefix.reused)

    def answer(self, encoded: Sequence[EncodedToken]) -> Any:
        return self._known(encoded) or self._decode(self.derive(self.start, encoded, Need.BORROW))

    def parse_batch(self, sentences: Sequence[Sentence]) -> dict[int, Result]:
        """Parse together the sentences that the cache has no result or useful prefix for."""
        results, waiting, cached = {}, {}, self._backends.tiers is not None
        for at, sentence in enumerate(sentences):
            encoded = self.encode(sentence)
            if sentence.tags and usable(as_array(self.start.derivative.words, encoded)) < len(
                encoded
            ):
                continue
            if cached and (known := self._known(encoded)):
                results[at] = _result(sentence, known, len(encoded))
            elif not (cached and self.has_layers and self.reuse.shares_prefix(encoded)):
                waiting[at] = encoded
        trees = self._engine.best_trees([*waiting.values()])
        for (at, encoded), tree in zip(waiting.items(), trees, strict=True):
            self.reuse.keep_result(encoded, tree)
            results[at] = _result(sentences[at], tree, 0)
        return results

    def fallback(self, sentence: Sentence, prefix: Prefix) -> Result:
        at = usable(prefix.derivative.words)
        token, tag = list(sentence.tagged())[at]
        reason = f"word {at + 1}, {quoted(token)}, has the unknown tag {quoted(tag or '')}"
        return Result(sentence.tokens, "no_parse", reason=reason, reused=prefix.reused)

    def partial(self, sentence: Sentence) -> Result:
        return self._backends.plain.partial(sentence)

    def _decode(self, prefix: Prefix) -> Found | None:
        forest = self.forest(prefix)
        return forest.best() if forest else None

    def _known(self, encoded: Sequence[EncodedToken]) -> Found | None:
        def sound(found: tuple[Any, ...]) -> bool:
            match found:
                case (tuple(steps), float(), float()):
                    return is_linearised(steps, len(encoded))
            return False

        return Found(*found) if (found := self.reuse.result(encoded, sound)) else None


class MinimumRiskTrees(NeuralTrees):
    """The tree with the most expected correct phrases."""

    _use = "neural mbr"

    def _decode(self, prefix: Prefix) -> Found | None:
        forest = self.forest(prefix)
        return forest.minimum_risk() if forest else None

    def parse_batch(self, sentences: Sequence[Sentence]) -> dict[int, Result]:
        return {}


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
        sums = self._backends.sums
        logprobs, _ = sums.score(sums.encode(sentence))
        return math.fsum(logprobs)


class NeuralBackends(Backends[NeuralModel]):
    """Trees and marginals come from the network; sums over trees, from the model's own PCFG."""

    needs_taggers = False  # the network prunes spans whether or not cells are to be closed
    batch_size = 256  # a sentence takes so little time that waking threads would outweigh fewer
    trees: NeuralTrees

    def __init__(
        self,
        model: NeuralModel,
        options: Options,
        tiers: Tiers | None,
        reader: Reader | None = None,
    ) -> None:
        self._reader = reader or reader_of(model)
        super().__init__(model, options, tiers)

    @cached_property
    def incremental(self) -> NeuralTrees:
        return NeuralTrees(self)

    @cached_property
    def mbr(self) -> Any:
        return MinimumRiskTrees(self)

    @cached_property
    def posteriors(self) -> Posteriors:
        return NeuralPosteriors(self)

    def parse_batch(self, sentences: Sequence[Sentence]) -> Mapping[int, Result]:
        return {} if self.options.kbest else self.trees.parse_batch(sentences)

    @cached_property
    def plain(self) -> BestTrees:
        """Best trees under the PCFG alone. The network cannot weigh words that are yet to come."""
        return BestTrees(self.lexicon("trees"), self.tiers)

    @cached_property
    def engine(self) -> NeuralEngine:
        return NeuralEngine(self.model, self._reader)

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


def _result(sentence: Sentence, tree: Found, reused: int) -> Result:
    return Result(
        sentence.tokens, "ok", tree.linearised, tree.logprob, None, reused, score=tree.score
    )
