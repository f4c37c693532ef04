"""Training trees drawn for an epoch, grouped by length and written as arrays."""

from collections import Counter
from collections.abc import Iterable, Sequence
from random import Random
from typing import NamedTuple

import numpy as np

from derpp.models.neural.spans import LONGEST_CHAIN, Bracketing, Chain

IGNORED = -100  # a target that adds nothing to the loss


class Targets(NamedTuple):
    """What a network should say of a batch of sentences."""

    tags: np.ndarray  # [sentence, word]; IGNORED past a sentence's end
    spans: np.ndarray  # [phrase, 4]: sentence, first word, last word, chain


class Labels:
    """The tags and unary chains that a network tells apart, in the order of its outputs."""

    def __init__(self, tags: Sequence[str], chains: Sequence[Chain]) -> None:
        self.tags, self.chains = tuple(tags), tuple(chains)
        self._tag_ids = {tag: number for number, tag in enumerate(tags)}
        self._chain_ids = {chain: number for number, chain in enumerate(chains)}

    @staticmethod
    def of(examples: Iterable[Bracketing]) -> "Labels":
        """Every tag of the examples, and their chains; of a rare chain, only its lowest label."""
        tags: set[str] = set()
        chains: Counter[Chain] = Counter()
        for example in examples:
            tags.update(example.tags)
            chains.update(span.chain for span in example.spans)
        least = chains.total() / 30_000
        kept = {
            chain if count >= least and len(chain) <= LONGEST_CHAIN else chain[-1:]
            for chain, count in chains.items()
        }
        return Labels(sorted(tags), sorted(kept))

    def chain_id(self, chain: Chain) -> int:
        """The number of a chain, or of its longest known lower part; IGNORED if it has none."""
        while chain and chain not in self._chain_ids:
            chain = chain[1:]
        return self._chain_ids.get(chain, IGNORED)

    def tag_id(self, tag: str) -> int:
        """The number of a tag; IGNORED if it is unknown."""
        return self._tag_ids.get(tag, IGNORED)

    def targets(self, batch: Sequence[Bracketing]) -> Targets:
        """The tags and spans of some trees, as numbers."""
        tags = np.full((len(batch), max(len(example.words) for example in batch)), IGNORED)
        spans = []
        for row, example in enumerate(batch):
            tags[row, : len(example.tags)] = [self.tag_id(tag) for tag in example.tags]
            spans += [(row, i, j - 1, self.chain_id(chain)) for i, j, chain in example.spans]
        return Targets(tags, np.array(spans, np.int64).reshape(-1, 4))


def draw_epoch(
    lengths: Sequence[int], weights: Sequence[float], batch_words: int, random: Random
) -> list[list[int]]:
    """The numbers of the trees in each batch of an epoch.

    A tree is drawn `weight` times on average. Trees of like length share a batch, so that
    little of it is padding.
    """
    drawn = [at for at, weight in enumerate(weights) for _ in range(int(weight + random.random()))]
    drawn.sort(key=lambda at: lengths[at] + 2 * random.random())
    batches: list[list[int]] = []
    for at in drawn:
        if not batches or (len(batches[-1]) + 1) * (lengths[at] + 1) > batch_words:
            batches.append([])
        batches[-1].append(at)
    random.shuffle(batches)
    return batches
