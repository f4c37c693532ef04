"""The small network of a neural model, in PyTorch, with the classifiers that train it."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import torch
from numpy.typing import ArrayLike
from torch import Tensor, nn
from torch.nn import functional

from derpp.models.neural import weights
from derpp.models.neural.learn.annotation import AnnotationHead
from derpp.models.neural.learn.batches import Labels, Targets
from derpp.models.neural.learn.block import Block
from derpp.models.neural.learn.head import Boundaries, SpanHead
from derpp.models.neural.learn.quantised import dense_of, load_dense
from derpp.models.neural.learn.small import SmallNetwork
from derpp.models.neural.model import NeuralModel
from derpp.models.neural.tokens import CUT_MARK, END_MARK
from derpp.models.neural.vocabulary import Vocabulary
from derpp.models.neural.weights import Dense, Recurrent

WIDTH, RANK = 128, 64


class _Size(NamedTuple):
    embedding: int
    blocks: tuple[tuple[int, int], ...]  # each one's numbers of LSTM units and of outputs
    branch: tuple[int, int]  # the same for the block that annotations add
    dropout: float
    annotated: (
        float  # the share of a batch whose annotations are learnt, as they cost a quarter more
    )
    tuning: (
        float  # the share of the learning rates for a network that starts from a model's weights
    )


# From so many training words on.
_SIZES = {
    0: _Size(128, ((192, 192), (256, 256)), (96, 256), 0.2, 1.0, 0.04),
    1_000_000: _Size(128, ((192, 192), (256, 256)), (96, 256), 0.05, 1.0, 0.2),
    4_000_000: _Size(160, ((256, 256), (288, 288), (288, 384)), (128, 384), 0.1, 0.4, 0.7),
}
_ANNOTATION_SHARE = 0.35  # of their loss, so that the shared blocks serve the trees first


class RecurrentNetwork(SmallNetwork):
    """Reads a sentence and `delay` end marks, and describes each word `delay` steps after it.

    For annotations, one more block reads those descriptions from right to left.

    Args:
        lookahead: The delay. With None, the first block reads from right to left instead.
    """

    def __init__(
        self,
        vocabulary: Vocabulary,
        counts: Mapping[str, int],
        labels: Labels,
        lookahead: int | None,
        priors: Tensor | None = None,
    ) -> None:
        size = _SIZES[max(n for n in _SIZES if n <= sum(counts.values()))]
        super().__init__(vocabulary, counts, size.embedding, size.dropout, priors)
        self._size, self.annotated = size, size.annotated
        self.delay, inputs = 1 if lookahead is None else lookahead, size.embedding
        for at, own in enumerate(size.blocks):
            # Between them, the windows reach from the newest word to one before the described.
            window = 1 + (min(self.delay, 6) + 1 + at) // len(size.blocks)
            self.blocks.append(Block(inputs, own, window, lookahead is None and not at))
            inputs = own[1]
        self.output = nn.Linear(inputs, 2 * (WIDTH + RANK) + len(labels.tags))
        self.head = SpanHead(WIDTH, RANK, len(labels.chains), len(labels.open_chains))
        self.annotation, self.branch = AnnotationHead(labels), None
        if self.annotation.features:
            self.branch = _branch(inputs, size)
            self.notes = nn.Linear(size.branch[1], self.annotation.features)

    @torch.no_grad()
    def start_from(self, model: NeuralModel) -> None:
        """Take the sizes and weights of a small model that has this network's vocabulary and labels.

        Its words' embeddings become the priors. A classifier of annotations that it lacks stays new.
        """
        saved = model.network
        assert isinstance(saved, Recurrent)
        self.take_weights(saved, self._size.tuning)
        self.head = SpanHead.of(model.head, len(model.chains))
        self.output = nn.Linear(saved.output.inputs, saved.output.outputs)
        load_dense(self.output, saved.output)
        self.output.weight.div_(self._scaling()[:, None])
        self.output.bias.div_(self._scaling())
        if self.branch and saved.branch:
            self.branch = Block.of(saved.branch.block)
            self.notes = nn.Linear(saved.branch.output.inputs, self.annotation.features)
            self.annotation.load(model, self.notes, saved.branch.output)
        elif self.branch:
            self.branch = _branch(saved.output.inputs, self._size)

    def forward(self, sentences: Sequence[Sequence[str]]) -> Boundaries:
        """Describe each word of some sentences."""
        return self._read(sentences, [True] * len(sentences), len(sentences), None)

    def loss(
        self, sentences: Sequence[Sequence[str]], targets: Targets, random: np.random.Generator
    ) -> Tensor:
        """The loss of a batch, summed, under dropout and with some words hidden."""
        words = self._read(sentences, targets.finished, targets.annotated, random)
        notes = self.annotation.loss(words.notes, targets) / self.annotated**0.5
        return self.head.loss(words, targets) + _ANNOTATION_SHARE * notes

    def _read(
        self,
        sentences: Sequence[Sequence[str]],
        finished: ArrayLike,
        annotated: int,
        random: np.random.Generator | None,
    ) -> Boundaries:
        """What the network makes of each word, with notes for the first `annotated` sentences.

        With `random`, it reads under dropout and with words hidden.
        """
        lengths = torch.tensor([len(sentence) + self.delay for sentence in sentences])
        steps = self.embedded(sentences, self.delay, np.where(finished, END_MARK, CUT_MARK), random)
        for block in self.blocks:
            steps = block(self.dropped(steps, random), lengths)
        steps = self.dropped(steps[self.delay :], random)
        described, notes = self.output(steps).transpose(0, 1), steps[..., :0]
        if self.branch:
            read = self.branch(steps[:, :annotated], lengths[:annotated] - self.delay)
            notes = self.notes(self.dropped(read, random))
        vector = self.head.width + self.head.rank
        sizes = [vector, vector, described.shape[-1] - 2 * vector]
        parts = *described.split(sizes, -1), notes.transpose(0, 1)
        return Boundaries(*(part.contiguous() for part in parts))

    def default_epochs(self, words: int) -> int:
        """The passes over so many training words: 12 for 170,000, and 3 for nine million."""
        return min(max(round(12 * (170_000 / max(words, 1)) ** 0.35), 2), 60)

    @torch.no_grad()
    def export(self, sample: Sequence[Sequence[str]] = ()) -> Recurrent:
        """The weights for a model file, in 7 bits. They need no `sample` to be calibrated on."""
        (table, blocks), scaling = self.exported(), self._scaling()
        matrix, biases = self.output.weight * scaling[:, None], self.output.bias * scaling
        output = Dense.of(matrix.numpy(), biases.numpy())
        branch = weights.Branch(self.branch.export(), dense_of(self.notes)) if self.branch else None
        return Recurrent(self.vocabulary, table, blocks, output, self.delay, branch)

    def _scaling(self) -> Tensor:
        """What each output is multiplied by in a model file, so that the engine need not."""
        vectors = self.head.scaling().repeat(2)
        return functional.pad(vectors, (0, self.output.out_features - len(vectors)), value=1.0)


def _branch(inputs: int, size: _Size) -> Block:
    return Block(inputs, size.branch, 2, backward=True, skips=True)
