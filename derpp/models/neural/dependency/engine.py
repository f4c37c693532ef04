"""From a batch of sentences to its columns, under a dependency model."""

from collections.abc import Sequence
from itertools import accumulate, chain

import numpy as np

from derpp.jit.arrays import Ints, Longs, indices, offsets
from derpp.models.neural.annotation.arcs import Relations
from derpp.models.neural.chart.weighing import Features
from derpp.models.neural.dependency import kernels
from derpp.models.neural.dependency.kernels import ANY_TAG, Tags
from derpp.models.neural.dependency.model import DependencyModel
from derpp.models.neural.dependency.spanning import make_groups
from derpp.models.neural.network.reader import Reading, reader_of
from derpp.results.arrays import parts_of, starts_of
from derpp.results.columns import Answer
from derpp.text.memo import Memo
from derpp.text.sentence import Sentence
from derpp.trees.projection import Projector

_COLUMNS = "tree", "upos", "feats", "xpos", "heads", "deprels"


class DependencyEngine:
    """A dependency model, ready to run. Threads may share it.

    Raises:
        DerppError: The model is on a pretrained encoder, which cannot be built.
    """

    def __init__(self, model: DependencyModel) -> None:
        self._reader, tags = reader_of(model.network, 0), model.tags
        self._spellings = Memo(self._reader.spelling)
        self._relations = Relations.of(model.relations, model.distances, model.relation)
        self._projector = Projector(tags.upos, model.relations)
        self._numbers = {None: ANY_TAG} | {tag: at for at, tag in enumerate(tags.upos)}
        self._tags = Tags(
            offsets([self._numbers[tag] for tag in tags.columns[0]], len(tags.upos)),
            indices([*accumulate(map(len, tags.members), initial=0)]),
            indices([len(tags.upos) + value for value in chain(*tags.members)]),
            len(tags.upos) + len(tags.values),
            tags.logits,
        )

    def answers(self, sentences: Sequence[Sentence]) -> list[Answer]:
        """The columns of each sentence. It must have words, and any given tags must be the model's."""
        notes, starts = self.notes([sentence.tokens for sentence in sentences])
        given = None
        if any(sentence.tags for sentence in sentences):
            given = [self._numbers[tag] for one in sentences for _, tag in one.tagged()]
        upos, *found = self.analysed(notes, starts, given)
        kinds, xpos, heads, relations = (parts_of(row, starts) for row in found)
        trees = parts_of(*self._projector.project(upos, found[-2], found[-1], starts))
        rows = zip(trees, kinds, kinds, xpos, heads, relations, strict=True)
        return [dict(zip(_COLUMNS, row, strict=True)) for row in rows]

    def notes(self, sentences: Sequence[Sequence[str]]) -> tuple[Features, Longs]:
        """The network's outputs for the words of some sentences, and the first word of each."""
        starts = starts_of(sentences)
        words = map(self._spellings.__getitem__, chain.from_iterable(sentences))
        spans = np.column_stack([starts[:-1], starts[1:]])[
            np.argsort(-np.diff(starts), kind="stable")
        ]
        reading = Reading(np.fromiter(words, np.int32, starts[-1]), spans, np.arange(starts[-1]))
        return self._reader.describe(reading).features, starts

    def analysed(self, notes: Features, starts: Longs, given: Sequence[int] | None = None) -> Ints:
        """The rows that `kernels.analyse` writes. `given` has a number or ANY_TAG for each word."""
        found = np.empty((kernels.RELATION + 1, starts[-1]), np.int32)
        found[kernels.UPOS] = ANY_TAG if given is None else given
        relations, work = (
            self._relations.with_own_workspace(),
            make_groups(int(np.diff(starts).max())),
        )
        kernels.analyse(self._tags, relations, notes, starts, work, found)
        return found
