"""The compiled engine of a neural model: word by word into layers, or many sentences at once."""

import math
from collections.abc import Collection, Iterator, Sequence
from functools import cached_property
from itertools import accumulate, pairwise
from typing import Any, NamedTuple

import numpy as np

from derpp.derive.decode.writing import make_writer
from derpp.derive.derivative import HEADER, START, Derivative, Run, owned
from derpp.grammar.checks import require
from derpp.jit.arrays import Indices, Ints, Longs
from derpp.jit.shorts import projected
from derpp.models.neural.annotation.annotator import Annotator
from derpp.models.neural.annotation.kernels import Parsed
from derpp.models.neural.chart.backtrace import (
    Confidences,
    Sentences,
    Trees,
    best_trees,
    most_codes,
)
from derpp.models.neural.chart.checking import layers_fit
from derpp.models.neural.chart.forest import EdgeForest
from derpp.models.neural.chart.layer import COLUMNS, LENGTH, UNIT, EdgeChart, MarkovRules
from derpp.models.neural.chart.posteriors import make_inside_outside
from derpp.models.neural.chart.step import extend
from derpp.models.neural.chart.tables import classifier_of, rules_of
from derpp.models.neural.chart.weighing import Classifier, Features, Weighing
from derpp.models.neural.model import NeuralModel
from derpp.models.neural.network.reader import NO_STATES, Described, Reader, Reading
from derpp.models.neural.network.steps import Steps
from derpp.models.neural.soft import SoftLabels
from derpp.models.neural.tokens import (
    CUT_MARK,
    END_MARK,
    LEXICAL,
    SPELLING,
    UNKNOWN_TAG,
    word_and_tag,
)
from derpp.results.arrays import parts_of, starts_of
from derpp.results.columns import Answer
from derpp.reuse.tiers import TOKEN, as_bytes, from_bytes
from derpp.trees.treebank import ROOT

_MOST_EDGES = 64  # in a layer, unless pruning is off; it keeps a poor network's time in bounds
_DEAD = owned(np.zeros(HEADER, np.uint32))  # the layer of a word whose given tag is unknown
_NO_ADDRESSES = np.zeros(0, np.int64)
_A_STATE_NUMBER = 40  # nanoseconds of a step, for each number of the network's state


class _Batch(NamedTuple):
    """Sentences that the network has read."""

    sentences: Sentences
    notes: Features | None  # for annotations


class NeuralEngine:
    """Derives a neural model's grammar. Threads may share an engine.

    Args:
        wanted: The columns that the answers of a batch come with.
    """

    def __init__(self, model: NeuralModel, reader: Reader, wanted: Collection[str] = ()) -> None:
        self._model, self._reader, self._delay = model, reader, model.network.delay
        self._confident, self.annotator = "confidences" in wanted, Annotator(model, wanted)
        self._rules = rules_of(model)
        self._classifier = classifier_of(model, self._rules)
        self._names = (*model.grammar.tags, *model.grammar.labels, ROOT)
        self._state = len(reader.initial)
        self._work = _A_STATE_NUMBER * self._state

    def derive(self, prefix: Derivative, words: Ints, keep: int) -> Derivative:
        """Derive `prefix` by the rest of `words`. The first `keep` layers own their memory."""
        done = len(prefix.layers)
        if done == len(words) or prefix.viable < len(prefix.words):
            return prefix._replace(words=words)
        end = done + usable(words[done:])
        addresses = np.empty(end + 1 + (end < len(words)), np.int64)
        addresses[: done + 1] = prefix.addresses
        described = self._describe(prefix, words[done:end, SPELLING].copy(), trace=True)
        layers = self._extend(prefix, words, described, addresses)
        layers += [_DEAD] * (end < len(words))
        for at, layer in enumerate(layers):
            layers[at] = layer = owned(layer) if done + at < keep else layer
            addresses[done + at + 1] = layer.ctypes.data
        return Derivative(words, (*prefix.layers, *layers), addresses)

    def forest(self, derivative: Derivative, finished: bool = True) -> EdgeForest:
        """All the edges of a sentence that ends after the derivative's words, or is cut off there.

        The network reads end marks, or marks of a cut, as the lookahead of the last words. Words without
        layers are read first. No word may have an unknown tag.
        """
        marks = np.full(self._delay, END_MARK if finished else CUT_MARK, np.int32)
        spellings = np.concatenate([derivative.words[len(derivative.layers) :, SPELLING], marks])
        return self._forest(derivative, self._describe(derivative, spellings), finished)

    def annotated(self, forest: EdgeForest, trees: Sequence[Answer]) -> list[Answer]:
        """Some of a forest's trees with the wanted annotations, for which its words are read again."""
        found: dict[str, list[Any]] = {}
        codes = [np.frombuffer(tree["tree"], np.int32).copy() for tree in trees]
        if self._confident:
            found["confidences"] = [*map(forest.confidences, codes)]
        if self.annotator and trees:
            spellings = np.append(forest.words[:, SPELLING], [END_MARK] * self._delay)
            reading = Reading.whole(spellings.astype(np.int32))
            notes = self._reader.describe(reading, notes=True).notes
            assert notes is not None
            firsts, bounds = np.full(len(trees), self._delay), starts_of(codes)
            found |= self.annotator.columns(Parsed(notes, firsts, np.concatenate(codes), bounds))
        return [
            tree | {name: parts[at] for name, parts in found.items()}
            for at, tree in enumerate(trees)
        ]

    def best_trees(self, sentences: Sequence[bytes], shared: Sequence[int]) -> list[Answer]:
        """The best tree of each sentence, with no layer kept. No word may have an unknown tag.

        Args:
            sentences: Their encoded tokens, as bytes.
            shared: For each, how many of its first words to take from the sentence before it. It
                must be 0 under an `annotator`, which needs every word to be read.
        """
        return self._best_trees(self._read(sentences, np.array(shared))) if sentences else []

    def soft_trees(self, sentences: Sequence[bytes]) -> Iterator[tuple[Answer, SoftLabels]]:
        """The best tree of each encoded sentence, and the network's probabilities of its spans."""
        batch = self._read(sentences, np.zeros(len(sentences), np.int64))
        steps, features, starts, *_ = batch.sentences
        for tree, (first, last) in zip(self._best_trees(batch), pairwise(starts), strict=True):
            words = START._replace(words=steps[first : last - self._delay])
            forest = self._forest(words, Described(features[first:last]))
            found = forest.chain_probabilities(self._classifier.bonuses)
            yield tree, SoftLabels.of(*found, self._model.chains)

    def snapshot(self, prefix: Derivative) -> Run:
        """All that a continuation reads: the layers without the network's state, and the last state."""
        parts = [layer[: -self._state] for layer in prefix.layers]
        numbers = np.concatenate([*parts, prefix.layers[-1][-self._state :]])
        return Run(numbers, np.array([0, *accumulate(map(len, parts))]))

    def resumed_trees(self, sentences: Sequence[bytes], snapshots: Sequence[Run]) -> list[Answer]:
        """The best tree of each encoded sentence, which goes on from a snapshot of its prefix."""
        done = np.array([one.length for one in snapshots])
        return self._best_trees(self._read(sentences, done, snapshots)) if sentences else []

    def work(self, layer: Indices) -> int:
        """About the nanoseconds that a layer takes to derive in a batch."""
        return self._work

    def stored(self, layer: Indices) -> Indices:
        """A layer as a cache is to hold it, which is as it is."""
        return layer

    def check(self, run: Run, words: Ints) -> None:
        """Raise ValueError unless a run's layers fit this model and the last of `words`."""
        self._check(run, words, self._state)

    def check_snapshot(self, snapshot: Run, words: Ints) -> None:
        """Raise ValueError unless a snapshot fits this model and `words`."""
        numbers, starts = snapshot
        bounds = [*starts[:1], *starts[len(words) :]] == [0, len(numbers) - self._state]
        require(bounds and bool((starts[:-1] < starts[1:]).all()), "its layers are out of place")
        self._check(snapshot, words, 0)

    def _check(self, run: Run, words: Ints, state: int) -> None:
        limits = self._delay, state, self._most_edges(len(words))
        fit = layers_fit(self._rules, words, run.addresses(), run.starts, *limits)
        require(fit, "a layer does not fit its model")

    def _read(
        self, sentences: Sequence[bytes], done: Longs, snapshots: Sequence[Run] = ()
    ) -> _Batch:
        """Run the network over sentences whose first `done` steps are derived already.

        The layers of those steps are in `snapshots`; if there are none, they are the sentence before's.
        """
        marks = as_bytes([(END_MARK, 0, 0)] * self._delay)
        steps = from_bytes(marks.join([*sentences, b""]))
        starts = np.cumsum([0, *(len(sentence) // TOKEN + self._delay for sentence in sentences)])
        if snapshots:
            states = np.array([one.numbers[-self._state :] for one in snapshots])
        else:
            states = np.tile(self._reader.initial, (len(sentences), 1))
        batch = Steps(self._reader, steps[:, SPELLING], starts, states, self._delay)
        read = done if snapshots else batch.read_shared(done)
        notes = batch.read_rest(read, notes=bool(self.annotator))
        addresses = (one.addresses()[self._delay :] for one in snapshots)
        known = np.concatenate([_NO_ADDRESSES, *addresses])
        return _Batch(Sentences(steps, batch.features, starts, done, known, self._delay), notes)

    def _best_trees(self, batch: _Batch) -> list[Answer]:
        steps, _, starts, *_ = batch.sentences
        count, longest = len(starts) - 1, int(np.diff(starts).max()) - self._delay
        trees = Trees(
            make_writer(most_codes(self._rules, len(steps))),
            np.empty(count, np.int64),
            np.empty(count, np.int64),
            np.empty(count),
        )
        wanted = None
        if self._confident:
            sums, room = (
                make_inside_outside(longest, self._most_edges(longest)),
                len(trees.writer.codes),
            )
            wanted = Confidences(sums, np.empty(room), np.zeros(count + 1, np.int64))
        best_trees(
            self._rules,
            self._classifier,
            self._weighing(self._rules, self._classifier, longest),
            self._chart(self._rules, np.empty(longest, np.int64), longest),
            batch.sentences,
            np.empty(longest * self._room(longest), np.uint32),
            NO_STATES,
            trees,
            wanted,
        )
        codes, bounds = trees.writer.codes[: trees.ends[-1]], np.append(0, trees.ends)
        found: dict[str, list[Any]] = {
            "tree": parts_of(codes, bounds),
            "logprob": trees.logprobs.tolist(),
            "score": (trees.scores / UNIT).tolist(),
        }
        if wanted:
            shares = tuple(wanted.found[: wanted.starts[-1]].tolist())
            found["confidences"] = [
                shares[start:end] for start, end in pairwise(wanted.starts.tolist())
            ]
        if batch.notes is not None:
            found |= self.annotator.columns(
                Parsed(batch.notes, starts[:-1] + self._delay, codes, bounds)
            )
        return [
            dict(zip(found, parts, strict=False)) for parts in zip(*found.values(), strict=True)
        ]

    @cached_property
    def _open(self) -> tuple[MarkovRules, Classifier]:
        """The rules and the classifier for the last word of an unfinished tree."""
        rules = rules_of(self._model, unfinished=True)
        return rules, classifier_of(self._model, rules, unfinished=True)

    def _describe(self, prefix: Derivative, spellings: Ints, trace: bool = False) -> Described:
        """The network's outputs for some more steps after `prefix`; with `trace`, its states too."""
        if not len(spellings):
            return Described(np.empty((0, self._reader.features), np.int16))
        state = prefix.layers[-1][-self._state :] if prefix.layers else None
        return self._reader.describe(Reading.whole(spellings, state), trace=trace)

    def _forest(self, derivative: Derivative, rest: Described, finished: bool = True) -> EdgeForest:
        """The edges of a sentence, given the network's outputs for the steps that have no layers."""
        words = derivative.words
        addresses = np.empty(len(words) + self._delay + 1, np.int64)
        addresses[: len(derivative.layers) + 1] = derivative.addresses
        more = self._extend(derivative, words, rest, addresses, finished)
        rules, layers = self._rules if finished else self._open[0], [*derivative.layers, *more]
        chart = self._chart(rules, addresses[self._delay + 1 :], len(words))
        return EdgeForest(rules, self._names, words, layers[self._delay :], chart, finished)

    def _extend(
        self,
        prefix: Derivative,
        words: Ints,
        described: Described,
        addresses: Longs,
        finished: bool = True,
    ) -> list[Indices]:
        """The layers of some more steps after `prefix`. They hold any states that are `described`.

        Unless the sentence is `finished`, the last step completes the last word of an unfinished tree.
        """
        if not len(described.features):
            return []

        def layers(
            first: int, last: int, rules: MarkovRules, classifier: Classifier
        ) -> list[Indices]:
            buffer = np.empty((last - first) * (self._room(len(words)) + self._state), np.uint32)
            extend(
                rules,
                classifier,
                self._weighing(rules, classifier, len(words)),
                self._chart(rules, addresses[self._delay + 1 :], len(words)),
                words,
                len(prefix.layers) + first - self._delay,
                described.features[first:last],
                described.states,
                buffer,
            )
            used, steps = 0, range(first, last)
            return [buffer[used : (used := used + buffer.item(used + LENGTH))] for _ in steps]

        closed = len(described.features) - (not finished)
        found = layers(0, closed, self._rules, self._classifier)
        return found if finished else found + layers(closed, closed + 1, *self._open)

    def _most_edges(self, words: int) -> int:
        if self._classifier.margin < math.inf:
            return _MOST_EDGES
        return self._rules.tags + max(words, 0) * self._model.head.chain.outputs

    def _room(self, words: int) -> int:
        """The most numbers that a layer takes, without the network's state."""
        return HEADER + self._rules.vector + COLUMNS * self._most_edges(words)

    def _weighing(self, rules: MarkovRules, classifier: Classifier, words: int) -> Weighing:
        return Weighing(
            *projected(classifier.chains),
            np.empty(len(rules.categories)),
            np.zeros((self._most_edges(words), COLUMNS), np.int32),
        )

    def _chart(self, rules: MarkovRules, addresses: Longs, words: int) -> EdgeChart:
        prefixes = np.empty((words, self._most_edges(words)), np.int64)
        return EdgeChart(addresses, prefixes, np.empty((most_codes(rules, words), 2), np.int32))


def usable(words: Ints) -> int:
    """How many encoded words come before the first whose given tag is unknown."""
    for at, code in enumerate(words[:, LEXICAL].tolist()):
        if word_and_tag(code)[1] == UNKNOWN_TAG:
            return at
    return len(words)
