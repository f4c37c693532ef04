"""The small dependency network, in PyTorch: blocks that read a sentence in turn from each end."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor, nn

from derpp.models.neural.annotation.notes import MORPHOLOGY
from derpp.models.neural.dependency.learn.examples import Classes, Targets
from derpp.models.neural.dependency.learn.head import WordHead
from derpp.models.neural.dependency.model import DependencyModel
from derpp.models.neural.dependency.tagset import Tagset
from derpp.models.neural.learn.block import Block
from derpp.models.neural.learn.quantised import dense_of, dequantised, load_fixed_point
from derpp.models.neural.learn.small import SmallNetwork
from derpp.models.neural.vocabulary import NO_ROW, Vocabulary
from derpp.models.neural.weights import Dense, Recurrent


class _Size(NamedTuple):
    embedding: int
    blocks: int
    block: tuple[int, int]  # its numbers of LSTM units and of outputs
    dropout: float


# From so many training words on.
_SIZES = {
    0: _Size(96, 3, (128, 192), 0.33),
    60_000: _Size(128, 4, (160, 256), 0.25),
    400_000: _Size(128, 4, (192, 256), 0.1),
}
_EMBEDDING_LIMIT = 15  # five bits serve embeddings as well as seven, and make the file far smaller
_TUNING = 0.1  # the share of the learning rates for a network that starts from a model's weights


class SmallDependencies(SmallNetwork):
    """A related treebank's words get vectors of its own, below the blocks and above them.

    Args:
        sources: One more than the number of related treebanks.
    """

    def __init__(
        self,
        vocabulary: Vocabulary,
        counts: Mapping[str, int],
        classes: Classes,
        sources: int,
        priors: Tensor | None = None,
    ) -> None:
        size = _SIZES[max(least for least in _SIZES if least <= sum(counts.values()))]
        super().__init__(vocabulary, counts, size.embedding, size.dropout, priors)
        for at in range(size.blocks):
            inputs = size.block[1] if at else size.embedding
            self.blocks.append(Block(inputs, size.block, 2, backward=at % 2 == 0, skips=True))
        self.head, self._classes = WordHead(classes), classes
        self._add_ends(sources, size.embedding, size.block[1])

    @torch.no_grad()
    def start_from(self, model: DependencyModel, priors: Mapping[int, Tensor]) -> None:
        """Take the sizes and weights of a small model, and its rows for the classes that both have.

        Args:
            priors: As for `borrow_weights`, if the model has another vocabulary.
        """
        saved, tags = model.network, self._classes.tags
        assert isinstance(saved, Recurrent)
        if saved.vocabulary is self.vocabulary:
            self.take_weights(saved, _TUNING)
        else:
            self.borrow_weights(saved, priors)
        self._add_ends(self.below.num_embeddings, saved.embeddings.inputs, saved.output.inputs)
        _load_rows(self.output, _outputs(tags), saved.output, _outputs(model.tags))
        _load_rows(self.head.relation, self._classes.relations, model.relation, model.relations)
        load_fixed_point(self.head.distances, model.distances)

    def read(
        self,
        sentences: Sequence[Sequence[str]],
        targets: Targets,
        random: np.random.Generator | None,
    ) -> Tensor:
        """The notes of each word, as [sentence, word, feature]; with `random`, under dropout."""
        lengths, sources = torch.from_numpy(targets.lengths), torch.from_numpy(targets.sources)
        steps = self.embedded(sentences, 0, NO_ROW, random) + self.below(sources)
        for block in self.blocks:
            steps = block(self.dropped(steps, random), lengths)
        return self.output((self.dropped(steps, random) + self.above(sources)).transpose(0, 1))

    def loss(
        self, sentences: Sequence[Sequence[str]], targets: Targets, random: np.random.Generator
    ) -> Tensor:
        """The loss of a batch, summed, under dropout and with some words hidden."""
        return self.head.total_loss(self.read(sentences, targets, random), targets)

    def batch_size(self, trained: int) -> int:
        """The words in a batch, for a run over so many in all."""
        return super().batch_size(trained * 3 // 2)

    def default_epochs(self, words: int) -> int:
        """The passes over so many training words: 75 for 15,000, and 4 for a million."""
        return min(max(round(75 * (15_000 / max(words, 1)) ** 0.7), 2), 75)

    def export(self, sample: Sequence[Sequence[str]] = ()) -> Recurrent:
        """The weights for a model file. They need no `sample` to be calibrated on."""
        table, blocks = self.exported(_EMBEDDING_LIMIT)
        return Recurrent(self.vocabulary, table, blocks, dense_of(self.output), 0)

    def _add_ends(self, sources: int, below: int, above: int) -> None:
        self.output = nn.Linear(above, self.head.features)
        self.below, self.above = (
            nn.Embedding(sources, width, padding_idx=0, _weight=torch.zeros(sources, width))
            for width in (below, above)
        )


def _outputs(tags: Tagset) -> list[object]:
    """A name for each of a network's outputs."""
    return [*range(MORPHOLOGY), *tags.upos, *tags.values, *((tag,) for tag in tags.xpos)]


def _load_rows(
    layer: nn.Linear, names: Sequence[object], saved: Dense, theirs: Sequence[object]
) -> None:
    """Give each output of a layer the weights of the saved one that has its name."""
    numbers, (matrix, biases) = {name: at for at, name in enumerate(theirs)}, dequantised(saved)
    for at, name in enumerate(names):
        if name in numbers:
            layer.weight[at], layer.bias[at] = matrix[numbers[name]], biases[numbers[name]]
