"""The weights of a model's two boundary taggers."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from derpp.grammar.checks import require, require_array
from derpp.jit.arrays import Floats

Weights = NDArray[np.float32]


@dataclass(frozen=True, eq=False, repr=False)
class Taggers:
    """The weights of the start tagger and the end tagger, which share one small network.

    `derpp.cells.tagging` runs the network. In each pair of outputs, the start tagger's comes first.
    """

    features: tuple[str, ...]  # feature 0 stands for any unknown feature, and 1 for padding
    embeddings: Weights  # [features, d]
    near: Weights  # [5 d + 1, h] over five words; the last row of each matrix is its bias
    far: Weights  # [3 h + 1, g] over three such windows
    scores: Weights  # [g + 1, 2]
    couplings: Floats  # [2] the score of two closed words in a row
    thresholds: Floats  # [2] the log odds above which a word is closed

    def __post_init__(self) -> None:
        require(
            len(self.features) > 1 and all(isinstance(f, str) for f in self.features), "no features"
        )
        rows = len(self.features)
        for matrix, window in (self.embeddings, 5), (self.near, 3), (self.far, 1):
            require_array(matrix, np.float32, (rows, matrix.shape[-1]), 1e6, -1e6)
            rows = window * matrix.shape[1] + 1
        require_array(self.scores, np.float32, (rows, 2), 1e6, -1e6)
        for pair in self.couplings, self.thresholds:
            require_array(pair, np.float64, (2,), 1e6, -1e6)
