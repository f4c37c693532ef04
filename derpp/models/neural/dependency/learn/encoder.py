"""A dependency network on a pretrained encoder."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from derpp.models.neural.dependency.learn.examples import Classes, Targets
from derpp.models.neural.dependency.learn.head import WordHead
from derpp.models.neural.learn.pretrained import TunedEncoder
from derpp.models.neural.network.pieces import Pieces


class EncoderDependencies(TunedEncoder):
    """An encoder with two layers above it. A related treebank's words get a vector of its own."""

    rates = 1.8e-4, 1.5e-3

    def __init__(self, encoder: Any, pieces: Pieces, classes: Classes, sources: int) -> None:
        head = WordHead(classes, cuts=True)
        super().__init__(encoder, pieces, 0, head.features)
        self.head = head
        self.sources = nn.Embedding(sources, encoder.config.hidden_size, padding_idx=0)
        nn.init.normal_(self.sources.weight[1:], std=0.2)

    def read(
        self,
        sentences: Sequence[Sequence[str]],
        targets: Targets,
        random: np.random.Generator | None,
    ) -> Tensor:
        """The notes of each word, as [sentence, word, feature]; with `random`, under dropout."""
        marks = self.sources(torch.from_numpy(targets.sources))[:, None]
        return self(sentences, lambda words: self.dropped(words, random) + marks)[-1]

    def loss(
        self, sentences: Sequence[Sequence[str]], targets: Targets, random: np.random.Generator
    ) -> Tensor:
        """The loss of a batch, summed."""
        return self.head.total_loss(self.read(sentences, targets, random), targets)
