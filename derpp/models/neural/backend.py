"""Trees and span confidences under a neural model, joined to the cache."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import compress
from typing import Any

from derpp.backends.base import Posteriors
from derpp.backends.best import BestTrees
from derpp.backends.sums import CompactSums
from derpp.backends.trees import Trees
from derpp.cache.node import root_key
from derpp.derive.derivative import Run
from derpp.errors import quoted
from derpp.models.backends import Backends
from derpp.models.neural.annotation.annotator import labels_of
from derpp.models.neural.annotation.lemmas import ColumnLemmatiser
from derpp.models.neural.chart.forest import EdgeForest
from derpp.models.neural.engine import usable
from derpp.models.neural.model import NeuralModel
from derpp.models.neural.network.reader import Reader
from derpp.models.neural.runtime import Runtime
from derpp.models.neural.snapshots import Snapshots, as_compact, snapshot_in
from derpp.models.neural.weights import Recurrent
from derpp.models.protocol import annotations_of
from derpp.options import Options
from derpp.results.columns import ANNOTATIONS, Answer, LabelSets, failure, items_of
from derpp.results.marginals import Marginals
from derpp.results.phrases import Phrasing
from derpp.reuse.layers import Lifetime, Prefix
from derpp.reuse.tiers import EncodedToken, Tiers, as_array, from_bytes
from derpp.reuse.warmed import Compact
from derpp.text.english.clitics import CONTRACTED, with_perfects
from derpp.text.sentence import Sentence
from derpp.trees.dependencies import is_subject
from derpp.trees.linearised import LinearisedTree

_LONG = 100  # words, beyond which the PCFG's usual layers take hundreds of megabytes


class NeuralTrees(Trees):
    """The tree with the highest score. A network that reads whole sentences has no layers."""

    name = NeuralModel.description
    version = 1
    _use = "neural"

    def __init__(self, backends: "NeuralBackends") -> None:
        self._backends, model, tiers = backends, backends.model, backends.tiers
        self._runtime = runtime = backends.runtime
        self.has_layers, self.tags = model.lookahead is not None, model.grammar.tags
        # Hashing the weights would delay the start, and a cache in memory serves only one model.
        root = root_key(
            model.digest if tiers and tiers.disk else bytes(32), self._use, self.version
        )
        self.reuse, self.wanted = Snapshots(lambda: runtime.engine, root, tiers), runtime.wanted
        self.shares_prefixes = self.has_layers and {"tree", "confidences"}.issuperset(self.wanted)
        self._is_english = model.language.name == "english"
        self._subjects = {
            *filter(is_subject, model.dependencies.relations if model.dependencies else ())
        }
        self._shown = {*self.wanted, "logprob", "score", "status", "reason", "reused"}

    @cached_property
    def labels(self) -> LabelSets:
        return labels_of(self._backends.model, self.wanted)

    @staticmethod
    def work(words: int) -> int:
        """The network takes as long for each word, and leaves the chart little to do."""
        return words

    def encode(self, sentence: Sentence, start: int = 0) -> Sequence[EncodedToken]:
        return self._runtime.encoder.encode(sentence, start)

    def derive(self, prefix: Prefix, encoded: Sequence[EncodedToken], lifetime: Lifetime) -> Prefix:
        if self.has_layers:
            return self.reuse.derive(prefix, encoded, lifetime)
        words = as_array(prefix.derivative.words, encoded)
        return Prefix(prefix.derivative._replace(words=words))

    def memory(self, words: int) -> int:
        return 50_000 * words

    def viable(self, prefix: Prefix) -> bool:
        return usable(prefix.derivative.words) == len(prefix.derivative.words)

    def forest(self, prefix: Prefix) -> EdgeForest | None:
        """The edges of the sentence if it ends here; None if it has no words or an unknown tag."""
        has_tree = len(prefix.derivative.words) and self.viable(prefix)
        return self._runtime.engine.forest(prefix.derivative) if has_tree else None

    def best(self, prefix: Prefix) -> Answer | None:
        if not (forest := self.forest(prefix)):
            return None
        return self._runtime.engine.annotated(forest, [self._decode(forest)])[0]

    def shown(self, sentence: Sentence, answer: Answer) -> Answer:
        if not answer.keys() <= self._shown:
            answer = {name: part for name, part in answer.items() if name in self._shown}
        if "functions" in answer:
            answer["tree"] = answer.pop("functions")
        if "upos" in answer:
            answer["lemmas"] = self._lemmatiser.lemmas(sentence.tokens, answer)
            if self._is_english and not CONTRACTED.isdisjoint(sentence.tokens):
                columns = (
                    items_of(answer[name], self.labels.get(name))
                    for name in ("feats", "heads", "deprels")
                )
                answer["lemmas"] = with_perfects(sentence.tokens, answer["lemmas"], *columns)
        return answer

    def is_stale(self, answer: Answer) -> bool:
        """Whether some head has two subjects."""
        if "deprels" not in self.wanted:
            return False
        relations = items_of(answer["deprels"], self.labels["deprels"])
        heads = [
            *compress(items_of(answer["heads"], None), map(self._subjects.__contains__, relations))
        ]
        return len(heads) > len({*heads})

    def kbest(self, sentence: Sentence, prefix: Prefix, k: int) -> list[Answer]:
        forest = self.forest(prefix)
        trees = self._runtime.engine.annotated(forest, forest.kbest(k)) if forest else []
        return [tree | {"reused": prefix.reused} for tree in trees]

    def batched(self, sentence: Sentence) -> bytes | None:
        data = self._runtime.encoder.as_bytes(sentence)
        return None if sentence.tags and usable(from_bytes(data)) < len(sentence.tokens) else data

    def best_trees(self, sentences: Sequence[bytes], shared: Sequence[int]) -> list[Answer]:
        return self._runtime.engine.best_trees(sentences, shared)

    def resumed_trees(
        self, sentences: Sequence[bytes], prefixes: Sequence[Run]
    ) -> Iterator[tuple[Answer, int]]:
        trees = self._runtime.engine.resumed_trees(sentences, prefixes)
        return zip(trees, [snapshot.length for snapshot in prefixes], strict=True)

    def compacted(self, encoded: Sequence[EncodedToken]) -> Compact | None:
        if not self.viable(prefix := self.derive(self.start, encoded, Lifetime.BORROWED)):
            return None
        return as_compact(self._runtime.engine.snapshot(prefix.derivative))

    def fallback(self, sentence: Sentence, prefix: Prefix) -> Answer:
        at = usable(prefix.derivative.words)
        token, tag = list(sentence.tagged())[at]
        reason = f"word {at + 1}, {quoted(token)}, has the unknown tag {quoted(tag or '')}"
        return failure("no_parse", reason)

    def partial(self, sentence: Sentence) -> Answer:
        return self._backends.plain.partial(sentence)

    def partials(self, sentence: Sentence) -> list[LinearisedTree | None]:
        return self._backends.plain.partials(sentence)

    def unfinished(self, sentence: Sentence, derived: Callable[[], Prefix]) -> Answer:
        """The network's tree of the words so far, if it has learnt such trees; or else the PCFG's."""
        if self._backends.model.open_chains is None or not sentence.tokens:
            return self.partial(sentence)
        if not self.viable(prefix := derived()):
            return self.fallback(sentence, prefix)
        best = self._runtime.engine.forest(prefix.derivative, finished=False).best()
        return best | {"reused": prefix.reused}

    def _from_warmed(self, sentences: Sequence[Sentence]) -> Iterator[tuple[int, Answer]]:
        if not (self.shares_prefixes and (warmed := self.warmed)):
            return
        for some in warmed.longest(sentences, math.inf):
            engine, encoder = self._runtime.engine, self._runtime.encoder
            found = {
                at: one
                for at, one in some.items()
                if not sentences[at].tags or self.batched(sentences[at])
            }
            try:
                snapshots = [snapshot_in(one, engine) for one in found.values()]
            except (TypeError, ValueError):
                warmed.fail("a snapshot does not fit its model")
                return
            encoded = [
                one.encoded + encoder.as_bytes(sentences[at], one.words)
                for at, one in found.items()
            ]
            for at, tree in zip(found, engine.resumed_trees(encoded, snapshots), strict=True):
                yield at, tree | {"reused": found[at].words}

    def _decode(self, forest: EdgeForest) -> Answer:
        return forest.best()

    @cached_property
    def _lemmatiser(self) -> ColumnLemmatiser:
        network, parser = self._backends.model.network, self._backends.model.dependencies
        assert parser, "the model has no lemmas"
        words = network.vocabulary.words if isinstance(network, Recurrent) else ()
        return ColumnLemmatiser(parser.lemmas, words, self.labels)

    def old_roots(self) -> Sequence[bytes]:
        """Keys of format 2 are skipped for transformers, since two words could have the same key."""
        model = self._backends.model
        if not isinstance(model.network, Recurrent):
            return []
        with_confidences = root_key(model.digest, f"{self._use} confidence", self.version)
        return [with_confidences] * ("confidences" in self.wanted) + [self.reuse.root]


class MinimumRiskTrees(NeuralTrees):
    """The tree with the most expected correct phrases."""

    _use = "neural mbr"

    def _decode(self, forest: EdgeForest) -> Answer:
        return forest.minimum_risk()

    def batched(self, sentence: Sentence) -> bytes | None:
        return None

    def compacted(self, encoded: Sequence[EncodedToken]) -> Compact | None:
        return None


class NeuralPosteriors:
    """The network's confidence in each labelled span. A sentence's `logprob` is the PCFG's."""

    def __init__(self, backends: "NeuralBackends") -> None:
        self._backends = backends

    def marginals(self, sentence: Sentence, least: float) -> Marginals:
        trees = self._backends.incremental
        prefix = trees.derive(trees.start, trees.encode(sentence), Lifetime.BORROWED)
        if not (forest := trees.forest(prefix)):
            return Marginals(
                sentence.tokens, "no_parse", reason=trees.fallback(sentence, prefix)["reason"]
            )
        spans = tuple(span for span in forest.spans() if span.p >= least and span.p > 0)
        return Marginals(sentence.tokens, "ok", spans, self.logprob(sentence), reused=prefix.reused)

    def logprob(self, sentence: Sentence) -> float:
        sums = self._compact if len(sentence.tokens) > _LONG else self._backends.sums
        logprobs, _ = sums.score(sentence)
        return math.fsum(logprobs)

    @cached_property
    def _compact(self) -> CompactSums:
        return CompactSums(self._backends.sums)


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
        # Lemmas are never cached, so that a better lemmatiser serves old answers too. XPOS is in
        # the tree.
        columns = (name for one in options.annotations for name in ANNOTATIONS[one])
        wanted = (name for name in columns if name not in ("lemmas", "xpos"))
        self.runtime = Runtime(model, ("tree", *wanted), reader)
        super().__init__(model, options, tiers)

    def annotating(self) -> "NeuralBackends":
        asked: dict[str, Any] = dict.fromkeys(["confidence", *annotations_of(self.model)], True)
        options = replace(self.options, **asked)
        return NeuralBackends(self.model, options, self.tiers, self.runtime.reader)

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
    def phrasing(self) -> Phrasing:
        labels = frozenset(label for chain in self.model.chains for label in chain)
        # The closure must not hold `self`, which would keep a cache alive.
        runtime, normaliser = self.runtime, self.normaliser

        def confidences(sentence: Sentence, tree: LinearisedTree) -> tuple[float, ...]:
            return runtime.confidences(
                runtime.encoder.encode(normaliser.normalise_input(sentence)), tree
            )

        return Phrasing(
            True, lambda: labels, confidences, self.language.heads, bool(self.options.functions)
        )

    def constrained_phrasing(self, encoded: Sequence[EncodedToken]) -> Phrasing:
        find = self.runtime.confidences
        return replace(self.phrasing, confidences=lambda _, tree: find(encoded, tree))
