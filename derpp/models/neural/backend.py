"""Trees and span confidences under a neural model, joined to the cache."""

import math
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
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
from derpp.models.neural.annotation.lemmas import Lemmatiser
from derpp.models.neural.batching import Batches
from derpp.models.neural.chart.forest import Forest
from derpp.models.neural.encoding import Encoder
from derpp.models.neural.engine import NeuralEngine, usable
from derpp.models.neural.extra import needing_extra
from derpp.models.neural.model import NeuralModel
from derpp.models.neural.network.reader import Reader, RecurrentReader
from derpp.models.neural.snapshots import Snapshots
from derpp.models.neural.weights import Recurrent
from derpp.results.answer import Answer
from derpp.results.marginals import Marginals
from derpp.results.phrases import Phrasing
from derpp.results.result import Result
from derpp.text.sentence import Sentence
from derpp.trees.linearised import LinearisedTree

# Each annotation of an `Answer`, and the option that asks for it.
_OPTIONS = {"confidences": "confidence", "functions": "functions", "dependencies": "dependencies"}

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
        self.reuse.answers = Answers(root, tiers, backends.reader.in_keys)
        self.wanted = backends.wanted
        if "confidences" in self.wanted and tiers and tiers.disk:
            root = root_key(model.digest, f"{self._use} confidence", self.version)
            self.older = Answers(root, tiers, backends.reader.in_keys)
        resumes = tiers and self.has_layers and not self._engine.annotator
        self._batches = Batches(self._engine, snapshots if resumes else None)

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

    def best(self, prefix: Prefix) -> Answer | None:
        if not (forest := self.forest(prefix)):
            return None
        return self._engine.annotated(forest, [self._decode(forest)])[0]

    def result_of(self, sentence: Sentence, answer: Answer, reused: int) -> Result:
        tokens, wanted = sentence.tokens, self.wanted
        tree = answer.functions if "functions" in wanted else answer.linearised
        shares = answer.confidences if "confidences" in wanted else None
        columns: Any = answer.dependencies if "dependencies" in wanted else ()
        if columns:
            words = zip(tokens, *columns[:2], strict=True)
            columns = tuple(map(self._backends.lemmatiser.__getitem__, words)), *columns
        figures = answer.logprob, None, reused, None, answer.score
        return Result(tokens, "ok", tree, *figures, shares, *columns)

    def kbest(self, sentence: Sentence, prefix: Prefix, k: int) -> list[Result]:
        forest = self.forest(prefix)
        trees = self._engine.annotated(forest, forest.kbest(k)) if forest else []
        return [self.result_of(sentence, tree, prefix.reused) for tree in trees]

    def batched(self, sentences: Sequence[Sentence]) -> dict[int, bytes]:
        data = dict(enumerate(map(self._encoder.as_bytes, sentences)))
        for at, sentence in enumerate(sentences):
            if sentence.tags and usable(from_bytes(data[at])) < len(sentence.tokens):
                del data[at]
        return data

    def best_of_batch(self, sentences: Mapping[int, bytes]) -> Iterator[tuple[int, Answer, int]]:
        return self._batches.best_trees(sentences)

    def fallback(self, sentence: Sentence, prefix: Prefix) -> Result:
        at = usable(prefix.derivative.words)
        token, tag = list(sentence.tagged())[at]
        reason = f"word {at + 1}, {quoted(token)}, has the unknown tag {quoted(tag or '')}"
        return Result(sentence.tokens, "no_parse", reason=reason, reused=prefix.reused)

    def partial(self, sentence: Sentence) -> Result:
        return self._backends.plain.partial(sentence)

    def partials(self, sentence: Sentence) -> list[LinearisedTree | None]:
        return self._backends.plain.partials(sentence)

    def unfinished(self, sentence: Sentence, derived: Callable[[], Prefix]) -> Result:
        """The network's tree of the words so far, if it has learnt such trees; or else the PCFG's."""
        if self._backends.model.open_chains is None or not sentence.tokens:
            return self.partial(sentence)
        if not self.viable(prefix := derived()):
            return self.fallback(sentence, prefix)
        steps, logprob, score, *_ = self._engine.forest(prefix.derivative, finished=False).best()
        return Result(sentence.tokens, "ok", steps, logprob, reused=prefix.reused, score=score)

    def _decode(self, forest: Forest) -> Answer:
        return forest.best()


class MinimumRiskTrees(NeuralTrees):
    """The tree with the most expected correct phrases."""

    _use = "neural mbr"

    def _decode(self, forest: Forest) -> Answer:
        return forest.minimum_risk()

    def batched(self, sentences: Sequence[Sentence]) -> dict[int, bytes]:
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
        self.reader = reader_of(model)
        self.wanted = tuple(name for name, option in _OPTIONS.items() if getattr(options, option))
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
        """Best trees under the PCFG alone, which can show the symbols that are yet to come."""
        return BestTrees(self.lexicon("trees"), self.tiers)

    @cached_property
    def engine(self) -> NeuralEngine:
        return NeuralEngine(self.model, self.reader, self.wanted)

    @cached_property
    def phrasing(self) -> Phrasing:
        labels = frozenset(label for chain in self.model.chains for label in chain)
        confidences = partial(_confidences, self.engine, self.encoder)
        return Phrasing(True, lambda: labels, confidences, functions=bool(self.options.functions))

    @cached_property
    def encoder(self) -> Encoder:
        return Encoder(self.model.grammar, self.reader.spelling)

    @cached_property
    def lemmatiser(self) -> Lemmatiser:
        network, parser = self.model.network, self.model.dependencies
        assert parser, "the model has no lemmas"
        words = network.vocabulary.words if isinstance(network, Recurrent) else ()
        return Lemmatiser(parser.lemmas, words)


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
