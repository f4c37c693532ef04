"""Expectation-maximisation over the latent states of fixed trees."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from derpp.arrays import Floats, counting, totals
from derpp.grammar.latent import LatentModel
from derpp.learn.latent.treebank import Treebank
from derpp.tensor import blocks

RULE_SMOOTHING, WORD_SMOOTHING = (
    0.01,
    0.1,
)  # how far a state's weights move to the mean of its sisters'
CLASS_PRIOR, WORD_PRIOR = (
    8.0,
    1.5,
)  # in words: of a tag's rare words in a class, and of a class in a word


class EM:
    def __init__(self, treebank: Treebank, model: LatentModel) -> None:
        self.treebank, self._model, phrasal = treebank, model, treebank.phrasal
        start, self._place = blocks.laid_out(model.shapes, model.base.table.is_lexical())
        self._blocks = blocks.Blocks(model.states, start, np.zeros(start[-1], np.float32))
        self._blocks.weights[self._place] = model.weights
        self.vectors = blocks.vectors(len(treebank.nodes), model.states)

        # For each phrasal weight: its parent's state, and a number that its sisters share.
        self._cut, self._state = int(model.starts[phrasal]), model.parent_states()
        sizes, parents = np.diff(model.starts[: phrasal + 1]), model.shapes[:phrasal, 0]
        rule, each = np.repeat(np.arange(phrasal), sizes), sizes // parents
        self._sisters = (np.cumsum(each) - each)[rule] + counting(sizes) % each[rule]
        self._family = np.repeat(parents, each)
        self._tag = model.base.table.lhs[phrasal:]
        self._real = np.arange(model.states.max()) < model.states[self._tag, None]

    def model(self) -> LatentModel:
        return replace(self._model, weights=self._blocks.weights[self._place])

    def expect(self) -> tuple[Floats, float]:
        """Each weight's expected count, and the treebank's log likelihood. This fills `vectors`."""
        bank, counts = self.treebank, np.zeros_like(self._blocks.weights)
        blocks.inside(self._blocks, bank.nodes, bank.edges, self.vectors, False)
        blocks.outside(
            self._blocks, bank.nodes, bank.edges, self.vectors, bank.roots, bank.shares, counts
        )
        counts *= self._blocks.weights
        return counts[self._place].astype(float), float(
            bank.nodes["scale"][bank.roots] @ bank.shares
        )

    def step(self, *, smooth: bool = True) -> float:
        """Returns the log likelihood from before the step."""
        counts, likelihood = self.expect()
        if smooth:
            counts[self._cut :] = self._word_counts(counts[self._cut :])
        weights = counts / np.maximum(totals(self._state, counts), 1e-300)[self._state]
        if smooth:
            rules, words = weights[: self._cut], self._table(weights[self._cut :])
            rules += RULE_SMOOTHING * (
                (totals(self._sisters, rules) / self._family)[self._sisters] - rules
            )
            words += WORD_SMOOTHING * (
                words.sum(axis=1, keepdims=True) / self._model.states[self._tag, None] - words
            )
            weights[self._cut :] = words[self._real]
        self._blocks.weights[self._place] = np.where(weights > 1e-25, weights, 0)
        return likelihood

    def _word_counts(self, flat: Floats) -> Floats:
        """The base lexicon's P(word | tag), shared among the tag's states by P(state | tag, word).

        That backs off to the rare words of the word's class, and from them to all the tag's rare words.
        """

        def pooled(keys: np.ndarray, rows: Floats) -> Floats:
            return (sparse.csr_array((np.ones(len(keys)), (keys, np.arange(len(keys))))) @ rows)[
                keys
            ]

        def backed_off(rows: Floats, prior: Floats, strength: float) -> Floats:
            return (rows + strength * prior) / (rows.sum(axis=1, keepdims=True) + strength)

        bank, counts = self.treebank, self._table(flat)
        rare, whole = counts * bank.rare[:, None], pooled(self._tag, counts)
        share = backed_off(pooled(self._tag, rare), whole / whole.sum(axis=1, keepdims=True), 1.0)
        share = backed_off(
            counts, backed_off(pooled(bank.group, rare), share, CLASS_PRIOR), WORD_PRIOR
        )
        return (share * np.exp(bank.base.table.logprob[bank.phrasal :, None]))[self._real]

    def _table(self, flat: Floats) -> Floats:
        table = np.zeros(self._real.shape)
        table[self._real] = flat
        return table
