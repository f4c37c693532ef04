"""Expectation-maximisation over the latent states of fixed trees."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from derpp.jit.arithmetic import lane_sum, lanes_above, zeros
from derpp.jit.arrays import Floats, Longs
from derpp.jit.kernels import kernel
from derpp.jit.lanes import LANES, load, select, store
from derpp.models.latent import blocks
from derpp.models.latent.blocks import Weights
from derpp.models.latent.model import LatentModel
from derpp.models.latent.treebank import Treebank

# How far a state's weights move to the mean of its sisters'.
RULE_SMOOTHING, WORD_SMOOTHING = 0.01, 0.1
# In words: the weight of a tag's rare words in a class, and of a class in a word.
CLASS_PRIOR, WORD_PRIOR = 8.0, 1.5
_TINY = 1e-20  # a smaller weight becomes 0, before it is denormal and slow


class EM:
    """Expectation-maximisation on a treebank, starting from the weights of `model`."""

    def __init__(self, treebank: Treebank, model: LatentModel) -> None:
        self.treebank = treebank
        self._model = model
        phrasal = treebank.phrasal
        table = model.base.table
        self._layout = blocks.laid_out(model.shapes, table.is_lexical(), model.starts)
        start = self._layout.start
        self._blocks = blocks.Blocks(model.states, start, np.zeros(start[-1], np.float32))
        blocks.move(self._layout, model.weights, self._blocks.weights, False)
        self._counts = np.zeros_like(self._blocks.weights)
        self.vectors = blocks.vectors(len(treebank.nodes), model.states)

        first = (np.cumsum(model.states) - model.states)[table.lhs]
        self._phrasal = np.column_stack([model.shapes, first, start[:-1]])[:phrasal]
        self._tag = table.lhs[phrasal:]
        self._real = np.arange(model.states.max()) < model.states[self._tag, None]
        self._places = (start[phrasal:-1, None] + np.arange(model.states.max()))[self._real]
        self._by_tag, self._by_class = _pooling(self._tag), _pooling(treebank.group)

    def model(self) -> LatentModel:
        """The model with the weights of the latest step."""
        weights = np.empty_like(self._model.weights)
        blocks.move(self._layout, weights, self._blocks.weights, True)
        return replace(self._model, weights=weights)

    def expect(self) -> float:
        """Find each weight's expected count, and `vectors`. Returns the treebank's log likelihood."""
        bank, self._counts[:] = self.treebank, 0
        blocks.inside(self._blocks, bank.nodes, bank.edges, self.vectors, False)
        blocks.outside(
            self._blocks,
            bank.nodes,
            bank.edges,
            self.vectors,
            bank.roots,
            bank.shares,
            self._counts,
        )
        self._counts *= self._blocks.weights
        return float(bank.nodes["scale"][bank.roots] @ bank.shares)

    def step(self, *, smooth: bool = True) -> float:
        """Re-estimate the weights once. Returns the treebank's log likelihood from before the step."""
        likelihood, states, words = self.expect(), self._model.states, np.zeros(self._real.shape)
        _maximise(
            self._phrasal,
            self._counts,
            np.zeros(states.sum()),
            RULE_SMOOTHING * smooth,
            self._blocks.weights,
        )
        words[self._real] = self._counts[self._places]
        words = self._word_counts(words) if smooth else words
        words /= np.maximum(self._by_tag @ words, 1e-300)[self._tag]
        words += (
            WORD_SMOOTHING
            * smooth
            * (words.sum(axis=1, keepdims=True) / states[self._tag, None] - words)
        )
        self._blocks.weights[self._places] = words[self._real]
        return likelihood

    def _word_counts(self, counts: Floats) -> Floats:
        """The base lexicon's P(word | tag), shared among the tag's states by P(state | tag, word).

        That backs off to the rare words of the word's class, and from them to all the tag's rare words.
        """

        def backed_off(rows: Floats, prior: Floats, strength: float) -> Floats:
            return (rows + strength * prior) / (rows.sum(axis=1, keepdims=True) + strength)

        bank, whole = self.treebank, self._by_tag @ counts
        rare = counts * bank.rare[:, None]
        whole = whole / np.maximum(whole.sum(axis=1, keepdims=True), 1e-300)
        share = backed_off(self._by_tag @ rare, whole, 1.0)
        tag = np.zeros(self._by_class.shape[0], np.int64)
        tag[bank.group] = self._tag
        share = backed_off(self._by_class @ rare, share[tag], CLASS_PRIOR)[bank.group]
        return backed_off(counts, share, WORD_PRIOR) * np.exp(
            bank.base.table.logprob[bank.phrasal :, None]
        )


def _pooling(keys: np.ndarray) -> sparse.csr_array:
    """A matrix that sums rows by their keys."""
    return sparse.csr_array((np.ones(len(keys)), (keys, np.arange(len(keys)))))


@kernel
def _maximise(
    rules: Longs, counts: Weights, totals: Floats, smoothing: float, weights: Weights
) -> None:
    """Relative frequencies. A rule is its three numbers of states, its parent's first, and its start."""
    for parents, lefts, rights, first, start in rules:
        for row in range((rights + LANES - 1) // LANES * parents * lefts):
            totals[first + row // lefts % parents] += lane_sum(load(counts, start + row * LANES))
    for parents, lefts, rights, first, start in rules:
        for c in range(0, rights, LANES):
            for b in range(lefts):
                at, mean = start + c * parents * lefts + b * LANES, zeros(counts)
                for a in range(parents):
                    own = load(counts, at + a * lefts * LANES) * (1 / max(totals[first + a], 1e-30))
                    store(weights, at + a * lefts * LANES, own * (1 - smoothing))
                    mean += own * (smoothing / parents)
                for a in range(parents):
                    new = load(weights, at + a * lefts * LANES) + mean
                    store(weights, at + a * lefts * LANES, select(lanes_above(new, _TINY), new, 0))
