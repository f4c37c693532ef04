"""Training trees drawn for an epoch, grouped by length and written as arrays."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from random import Random
from typing import Any, NamedTuple, TypeVar

import numpy as np

from derpp.models.neural.annotation.notes import CONTEXTS
from derpp.models.neural.spans import LONGEST_CHAIN, Bracketing, Chain

IGNORED = -100  # a target that adds nothing to the loss

# A class is learnt if it has at least these shares of all its kind's occurrences.
_CHAIN_SHARE, _FUNCTION_SHARE, _MORPHOLOGY_SHARE = 1 / 30_000, 1 / 100_000, 1 / 100_000
_MOST_OPEN_CHAINS = 256

Name = TypeVar("Name", str, Chain)


class Targets(NamedTuple):
    """What a network should say of a batch of sentences."""

    lengths: np.ndarray  # [sentence]
    bracketed: np.ndarray  # [sentence] its length, or 0 if its spans are unknown
    finished: np.ndarray  # [sentence] False if it was cut
    tags: np.ndarray  # [sentence, word]; IGNORED past a sentence's end
    spans: np.ndarray  # [span, 4]: sentence, first word, last word, chain
    chances: np.ndarray  # [span] its probability, which is 1 unless the labels are soft
    annotated: int  # how many of the first sentences the arcs and phrases are from
    arcs: np.ndarray  # [word, 5]: sentence, word, head or else the word, relation, morphology
    phrases: np.ndarray  # [phrase, 9]: sentence, first, last, parent's first, function, contexts


class _Numbers(dict[Any, int]):
    def __init__(self, names: Iterable[Any], first: int = 0) -> None:
        super().__init__((name, at) for at, name in enumerate(names, first))

    def __missing__(self, name: Any) -> int:
        return IGNORED


@dataclass(frozen=True)
class Labels:
    """The classes that a network tells apart, each kind in the order of its outputs.

    Attributes:
        open_chains: Those that only the phrases of an unfinished tree have. They follow `chains`.
    """

    tags: tuple[str, ...]
    chains: tuple[Chain, ...]
    open_chains: tuple[Chain, ...] = ()
    functions: tuple[str, ...] = ()
    relations: tuple[str, ...] = ()
    morphologies: tuple[str, ...] = ()

    @staticmethod
    def of(examples: Iterable[Bracketing]) -> "Labels":
        """The classes of the examples, less the rarest; of a rare chain, only its lowest label."""
        tags, relations = set[str](), set[str]()
        chains, functions, morphologies = Counter[Chain](), Counter[str](), Counter[str]()
        for example in examples:
            if example.has_tree:
                tags.update(example.tags)
                chains.update(span.chain for span in example.spans)
                functions.update(name for span in example.spans for name in span.functions)
            if example.arcs:
                relations.update(example.arcs.relations)
                morphologies.update(example.arcs.morphologies)
        del morphologies[""]
        common = {one for one in _common(chains, _CHAIN_SHARE) if len(one) <= LONGEST_CHAIN}
        return Labels(
            tuple(sorted(tags)),
            tuple(sorted({chain if chain in common else chain[-1:] for chain in chains})),
            functions=_common(functions, _FUNCTION_SHARE),
            relations=tuple(sorted(relations - {""})),
            morphologies=_common(morphologies, _MORPHOLOGY_SHARE),
        )

    def with_open_chains(self, unfinished: Iterable[Bracketing]) -> "Labels":
        """These labels, and the commonest further chains of some unfinished trees."""
        known, labels = set(self.chains), set(self.phrase_labels)
        found = Counter(
            chain
            for example in unfinished
            for _, _, chain, _ in example.spans
            if chain not in known and len(chain) <= LONGEST_CHAIN and labels.issuperset(chain)
        )
        commonest = sorted(chain for chain, _ in found.most_common(_MOST_OPEN_CHAINS))
        return replace(self, open_chains=tuple(commonest))

    @cached_property
    def phrase_labels(self) -> tuple[str, ...]:
        """The labels that the chains are made of."""
        return tuple(sorted({label for chain in self.chains for label in chain}))

    def chain_id(self, chain: Chain, is_open: bool = False) -> int:
        """The number of a chain, or of its longest known lower part; IGNORED if it has none."""
        numbers = self._numbers["all chains" if is_open else "chains"]
        while chain and chain not in numbers:
            chain = chain[1:]
        return numbers[chain]

    def attested(self, examples: Iterable[Bracketing]) -> np.ndarray:
        """As [tags, morphologies], 1 where some word of the examples has both."""
        found = np.zeros((len(self.tags), len(self.morphologies)), np.uint8)
        words = (zip(one.tags, one.arcs.morphologies, strict=True) for one in examples if one.arcs)
        for tag, morphology in {pair for pairs in words for pair in pairs}:
            place = self._numbers["tags"][tag], self._numbers["morphologies"][morphology]
            if IGNORED not in place:
                found[place] = 1
        return found

    def targets(self, batch: Sequence[Bracketing], share: float = 1.0) -> Targets:
        """What is known of some sentences, as numbers. Annotations are for the first `share` only."""
        annotated = math.ceil(share * len(batch))
        lengths = np.array([len(example.words) for example in batch])
        tags = np.full((len(batch), lengths.max()), IGNORED)
        spans, chances = zip(*map(self._spans, batch), strict=True)
        sentences = np.repeat(np.arange(len(batch)), [*map(len, spans)])
        arcs, phrases = [], list[tuple[int, ...]]()
        for row, example in enumerate(batch):
            tags[row, : lengths[row]] = [*map(self._numbers["tags"].__getitem__, example.tags)]
        for row, example in enumerate(batch[:annotated]):
            if self.relations and example.arcs:
                relations, morphologies = self._numbers["relations"], self._numbers["morphologies"]
                arcs += [
                    (row, at, head - 1 if head else at, relations[relation], morphologies[kind])
                    for at, (head, relation, kind) in enumerate(zip(*example.arcs, strict=True))
                ]
            if self.functions and example.finished:
                phrases += self._phrases(row, example)
        return Targets(
            lengths,
            lengths * [example.has_tree for example in batch],
            np.array([example.finished for example in batch]),
            tags,
            np.column_stack([sentences, np.concatenate(spans)]),
            np.concatenate(chances, dtype=np.float32),
            annotated,
            np.array(arcs, np.int64).reshape(-1, 5),
            np.array(phrases, np.int64).reshape(-1, 5 + CONTEXTS),
        )

    def _spans(self, example: Bracketing) -> tuple[np.ndarray, np.ndarray]:
        """As [span, 3], the first word, last word and chain of each span; and its probability."""
        if example.soft:
            spans, chances = example.soft.unpacked()
            spans[:, 2] = np.array([*map(self.chain_id, example.soft.chains)])[spans[:, 2]]
            return spans, chances
        cut = 0 if example.finished else len(example.words)
        rows = [(i, j - 1, self.chain_id(chain, j == cut)) for i, j, chain, _ in example.spans]
        return np.array(rows, np.int64).reshape(-1, 3), np.ones(len(rows))

    def _phrases(self, row: int, example: Bracketing) -> Iterator[tuple[int, ...]]:
        """A row of `Targets.phrases` for each phrase whose function tags are known."""
        tags, labels = self._numbers["tags"], self._numbers["labels"]
        functions, edge = self._numbers["functions"], len(tags) + len(labels)
        # The categories of the largest subtrees that start, and that end, with each word.
        starting = [tags.get(tag, edge) for tag in example.tags]
        ending = starting.copy()
        for start, end, chain, _ in example.spans:
            starting[start] = ending[end - 1] = labels.get(chain[0], edge)
        above = [(0, len(example.words), edge)]
        for start, end, chain, names in reversed(example.spans):
            while above[-1][0] > start:
                above.pop()
            for label, name in zip(chain, names, strict=False):
                (first, last, parent), own = above[-1], labels.get(label, edge)
                before = ending[start - 1] if start > first else edge
                after = starting[end] if end < last else edge
                yield row, start, end - 1, first, functions[name], own, parent, before, after
                above.append((start, end, own))

    @cached_property
    def _numbers(self) -> dict[str, _Numbers]:
        kinds = "tags", "chains", "functions", "relations", "morphologies"
        return {kind: _Numbers(getattr(self, kind)) for kind in kinds} | {
            "all chains": _Numbers(self.chains + self.open_chains),
            "labels": _Numbers(self.phrase_labels, len(self.tags)),
        }


def _common(counts: Counter[Name], share: float) -> tuple[Name, ...]:
    least = share * counts.total()
    return tuple(sorted(name for name, count in counts.items() if count >= least))


def draw_epoch(
    lengths: Sequence[int],
    weights: Sequence[float],
    cuts: Sequence[float],
    batch_words: int,
    random: Random,
) -> list[list[tuple[int, int]]]:
    """The trees in each batch of an epoch: each one's number, and the length to cut it to, or 0.

    A tree is drawn `weight` times on average, and is cut as often as `cuts` says. Trees of like
    length share a batch, so that little of it is padding.
    """
    numbers = [
        at for at, weight in enumerate(weights) for _ in range(int(weight + random.random()))
    ]
    drawn = [
        (at, random.randint(1, lengths[at]) if cuts[at] and random.random() < cuts[at] else 0)
        for at in numbers
    ]
    drawn.sort(key=lambda pair: (pair[1] or lengths[pair[0]]) + 2 * random.random())
    batches: list[list[tuple[int, int]]] = []
    for at, cut in drawn:
        if not batches or (len(batches[-1]) + 1) * ((cut or lengths[at]) + 1) > batch_words:
            batches.append([])
        batches[-1].append((at, cut))
    random.shuffle(batches)
    return batches
