"""Stepwise expectation-maximisation over the latent states of fixed trees."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
from scipy import sparse

from derpp.jit.arrays import Floats, Longs
from derpp.jit.lanes import LANES
from derpp.models.latent.counts import Counts, Family, Weights
from derpp.models.latent.expect import Index, Room, expect
from derpp.models.latent.treebank import Treebank

# How far a state's weights move to the mean of its sisters'. A large treebank needs less.
RULE_SMOOTHING, WORD_SMOOTHING = 0.01, 0.1
_SMOOTHED = 1e6  # the most nodes that get all of that smoothing
# In words: the weight of a tag's rare words in a class, and of a class in a word.
CLASS_PRIOR, WORD_PRIOR = 8.0, 1.5
_COMMON = 3000  # a rule with a lower count has fewer states to spare, and is pruned more gently
_COSTLY = 4  # a rule over two phrases costs a parser more time, and is pruned so many times harder
_THREADS = 2  # each sums its own counts, so another number would round differently
_TINY = 1e-15  # a smaller weight becomes 0, before its products are denormal and slow


class EM:
    """Expectation-maximisation on a treebank, starting from `counts`, which it changes in place.

    Attributes:
        weights: The rules' probabilities, in the layout of the counts.
    """

    def __init__(self, treebank: Treebank, counts: Counts, *, smooth: bool = True) -> None:
        self.treebank, self.counts, layout = treebank, counts, counts.layout
        self._index, self.weights = Index.of(layout), layout.zeros()
        self._rooms = [Room.of(layout, treebank.trees) for _ in range(_THREADS)]
        self._smoothing = smooth * min(1, _SMOOTHED / len(treebank.trees.rule))
        self._lexical = layout.table.is_lexical()[layout.rule]
        self._memory = np.bincount(layout.rule, minlength=len(layout.shapes)) + layout.shapes[:, 0]
        self.maximise()

    def step(self, batch: Longs, rate: float = 1.0) -> float:
        """Re-estimate the weights from some trees. Returns their log likelihood before the step."""
        likelihood = self.expect(batch, rate)
        self.maximise()
        return likelihood

    def expect(self, batch: Longs, rate: float = 1.0) -> float:
        """Move the counts towards those expected in some trees. Returns their log likelihood.

        A rule's count in the whole treebank is known, so only its shares by state are estimated. The
        batch replaces the part of them that it has seen, or up to `rate` if it has seen enough.
        """
        (layout, counts), whole = self.counts, self.treebank.counts
        likelihood, fresh = self._pass(batch, twins=False), self._rooms[0].counts
        for room in self._rooms[1:]:
            fresh += room.counts
        fresh *= self.weights
        seen = layout.rule_sums(fresh)
        step = np.maximum(seen / np.maximum(whole, 1e-30), rate * seen / (seen + self._memory))
        step = step.clip(max=1)
        gain = (step * whole / np.maximum(seen, 1e-30)).astype(np.float32)[layout.rule, None]
        kept = np.where(step < 0.999, 1 - step, 0).astype(np.float32)[layout.rule, None]
        for family in layout.families:
            old, new = family.of(counts), family.of(fresh)
            old *= kept[family.rows]
            new *= gain[family.rows]
            old += new
        return likelihood

    def losses(self, batch: Longs) -> Floats:
        """[states] at the first of each two twins, the log likelihood that merging them would lose."""
        self._pass(batch, twins=True)
        losses: Floats = np.sum([room.losses for room in self._rooms], axis=0)
        return losses

    def maximise(self, least: float = 0.0) -> None:
        """Set the weights to the counts' smoothed relative frequencies.

        A phrasal count below `least` gets no weight, unless it matters to a rare rule or state.
        """
        layout, counts = self.counts
        frequencies = layout.state_sums(counts)
        floors = self._floors(least)[layout.rule]
        self._frequencies = np.pad(frequencies, (0, LANES)).astype(np.float32)
        for family in layout.families:
            found, lexical = family.of(counts), self._lexical[family.rows.start]
            if lexical and self._smoothing:
                found = self._word_counts(family, found)
            sums = found.sum(axis=0, dtype=np.float64)
            found = found * (1 / np.maximum(sums, 1e-30)).astype(np.float32)
            smoothing = self._smoothing * (WORD_SMOOTHING if lexical else RULE_SMOOTHING)
            mean = found @ np.full(family.states, smoothing / family.states, np.float32)
            found *= 1 - smoothing
            found += mean[:, None]
            floor = _TINY
            if least and not lexical:
                floor = floors[family.rows, None] / np.maximum(sums, 1e-30)
                floor = np.minimum(floor, 0.05 * found.max(axis=0))
            np.multiply(found, found > floor, out=family.of(self.weights))

    def _floors(self, least: float) -> Floats:
        """[rules] the count below which a rule loses a choice of states."""
        layout = self.counts.layout
        tags = layout.table.lhs[layout.table.is_lexical()]
        costly = np.all([(side >= 0) & ~np.isin(side, tags) for side in layout.children], axis=0)
        share: Floats = np.sqrt(self.treebank.counts / _COMMON).clip(max=1)
        return min(least, 1e30) * share * np.where(costly, _COSTLY, 1)

    def _pass(self, batch: Longs, *, twins: bool) -> float:
        def work(room: Room, chosen: Longs) -> float:
            room.counts[:], room.losses[:] = 0, 0
            trees = self.treebank.trees
            return expect(self._index, self.weights, self._frequencies, trees, chosen, room, twins)

        shares = [batch[at::_THREADS].copy() for at in range(_THREADS)]
        with ThreadPoolExecutor(_THREADS, "derpp") as pool:
            return sum(pool.map(work, self._rooms, shares))

    def _word_counts(self, family: Family, counts: Weights) -> Weights:
        """The base lexicon's P(word | tag), shared among the tag's states by P(state | tag, word).

        That backs off to the rare words of the word's class, and from them to all the tag's rare words.
        """

        def backed_off(rows: Weights, prior: Weights, strength: float) -> Weights:
            sums = rows @ np.ones(family.states, np.float32)
            return (rows + strength * prior) * (1 / (sums[..., None] + strength))

        bank, rules = self.treebank, self.counts.layout.rule[family.rows]
        group = np.unique(bank.group[rules], return_inverse=True)[1]
        pooling = sparse.csr_array((bank.rare[rules], (group, np.arange(len(group)))), dtype="f4")
        by_class, whole = pooling @ counts, counts.sum(axis=0) + 1e-30
        share = backed_off(by_class.sum(axis=0), whole / whole.sum(), 1.0)
        share = backed_off(by_class, share, CLASS_PRIOR)[group]
        base = np.exp(bank.grammar.table.logprob[rules, None], dtype=np.float32)
        return backed_off(counts, share, WORD_PRIOR) * base
