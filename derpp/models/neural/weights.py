"""The weights of the networks, as model files hold them. Each part checks itself when it is made."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from derpp.grammar.checks import require, require_array
from derpp.models.neural.vocabulary import Vocabulary

MOST_LOOKAHEAD = 16
LIMIT = 63  # of a weight or activation in 7 bits; `derpp.jit.integers` says why not 8
_LARGEST = 1e6  # no weight, and no side of a matrix but an embedding table, comes near this
_WIDEST = 1 << 15  # so that a row's sum of products fits in 32 bits

# A network describes words by fixed-point numbers of 16 bits. Three of them can be added.
FEATURE_UNIT, FEATURE_LIMIT = 256, 10_000


# Marks a field that older files lack. At its default it is no part of a model's digest, so that their
# caches are still found.
ADDED = {"added": True}


@dataclass(frozen=True, eq=False)
class Dense:
    """An affine map in 7 bits: `y = scales * (matrix @ x) + biases`."""

    matrix: NDArray[np.int8]  # [outputs, inputs]
    scales: NDArray[np.float32]  # [outputs]
    biases: NDArray[np.float32]  # [outputs]

    def __post_init__(self) -> None:
        require(np.ndim(self.matrix) == 2 and self.matrix.size, "a matrix is empty or flat")
        require(self.matrix.dtype == np.int8 and self.inputs <= _WIDEST, "a matrix does not fit")
        require(self.matrix.min() >= -LIMIT and self.matrix.max() <= LIMIT, "a weight is too large")
        for column in self.scales, self.biases:
            require_array(column, np.float32, (self.outputs,), _LARGEST, -_LARGEST)

    @staticmethod
    def of(matrix: NDArray[Any], biases: NDArray[Any] | None = None, limit: int = LIMIT) -> "Dense":
        """Quantise a matrix, each row so that its largest entry is `limit`."""
        scales = (np.abs(matrix).max(axis=1).clip(1e-12) / limit).astype(np.float32)
        rounded = np.rint(matrix / scales[:, None]).astype(np.int8)
        return Dense(rounded, scales, np.array(0 * scales if biases is None else biases, "f4"))

    @property
    def outputs(self) -> int:
        """The number of rows."""
        return self.matrix.shape[0]

    @property
    def inputs(self) -> int:
        """The number of columns."""
        return self.matrix.shape[1]


@dataclass(frozen=True, eq=False)
class Block:
    """RMS normalisation, an LSTM, and a ReLU layer over a window of the LSTM's latest states."""

    # To the input, forget, candidate and output gates, in that order. Any further outputs skip the
    # LSTM, and are added to those of `mix`.
    from_input: Dense
    from_state: Dense  # to the gates
    mix: Dense  # from the window, oldest state first
    backward: bool = False  # it reads from right to left

    def __post_init__(self) -> None:
        parts = self.from_input, self.from_state, self.mix
        require(all(isinstance(part, Dense) for part in parts), "a block lacks a matrix")
        skipping = self.from_input.outputs - self.from_state.outputs
        fits = skipping in (0, self.mix.outputs) and self.from_state.outputs == 4 * self.units
        require(
            fits and self.units % 8 == self.mix.inputs % self.units == 0, "a block is misshapen"
        )

    @property
    def units(self) -> int:
        """The size of the LSTM's state."""
        return self.from_state.inputs


@dataclass(frozen=True, eq=False)
class Branch:
    """The layers that turn the last block's outputs into notes. They run only for annotations."""

    block: Block
    output: Dense

    def __post_init__(self) -> None:
        fits = isinstance(self.block, Block) and self.block.mix.outputs == self.output.inputs
        require(fits, "the layers for annotations do not fit together")


@dataclass(frozen=True, eq=False)
class Recurrent:
    """The small network. It describes a word `delay` steps after it has read the word."""

    vocabulary: Vocabulary
    embeddings: Dense  # a word's row includes its affixes, and a suffix's row the shorter ones
    blocks: tuple[Block, ...]
    output: Dense  # to a word's start vector, end vector and tag logits
    delay: int
    branch: Branch | None = field(default=None, metadata=ADDED)

    def __post_init__(self) -> None:
        require(isinstance(self.vocabulary, Vocabulary), "the network has no vocabulary")
        require(self.blocks and all(isinstance(b, Block) for b in self.blocks), "it has no blocks")
        require(self.embeddings.outputs == len(self.vocabulary), "the embeddings do not fit")
        given = [self.embeddings.inputs, *(block.mix.outputs for block in self.blocks)]
        taken = [*(block.from_input.inputs for block in self.blocks), self.output.inputs]
        if self.branch is not None:
            require(isinstance(self.branch, Branch), "the layers for annotations are malformed")
            given, taken = [*given, given[-1]], [*taken, self.branch.block.from_input.inputs]
        require(given == taken, "the network's layers do not fit together")
        require(type(self.delay) is int and 0 <= self.delay <= MOST_LOOKAHEAD, "a wrong lookahead")

    @property
    def lookahead(self) -> int | None:
        """How many later words a word's description depends on; None if on all."""
        return None if any(block.backward for block in self.blocks) else self.delay

    @property
    def features(self) -> int:
        """The length of a word's description."""
        return self.output.outputs

    @property
    def notes(self) -> int:
        """The number of a word's notes."""
        return self.branch.output.outputs if self.branch else 0


@dataclass(frozen=True, eq=False)
class Pretrained:
    """A fine-tuned transformer. It reads a whole sentence at once, and needs PyTorch to run."""

    name: str  # of the encoder that it started from
    config: str  # the encoder's configuration, in JSON
    tokenizer: str  # likewise
    most_pieces: int  # that the encoder reads at once, its special ones included
    names: tuple[str, ...]  # PyTorch's, of the parts
    parts: tuple[Dense | NDArray[Any], ...]
    features: int  # the length of a word's description
    notes: int = field(default=0, metadata=ADDED)  # the number of a word's notes

    delay = 0
    lookahead = None

    def __post_init__(self) -> None:
        texts = self.name, self.config, self.tokenizer, *self.names
        require(all(isinstance(text, str) for text in texts), "a name is not text")
        require(type(self.most_pieces) is int and self.most_pieces > 4, "a wrong length limit")
        require(len(self.names) == len(self.parts), "the encoder's parts do not fit their names")
        for part in self.parts:
            require(isinstance(part, Dense) or np.isfinite(part).all(), "a weight is not finite")


@dataclass(frozen=True, eq=False)
class Head:
    """The span classifier. `derpp.models.neural.learn.head.SpanHead` gives its formulas."""

    lengths: NDArray[np.int32]  # [lengths, width] in units of 1 / FEATURE_UNIT
    phrase: Dense  # to the log odds that a span is a phrase
    chain: Dense  # to the logits of its chain
    rank: int  # how many features of a start or end vector are multiplied, not added

    def __post_init__(self) -> None:
        require(isinstance(self.phrase, Dense) and isinstance(self.chain, Dense), "no classifier")
        shape = max(len(self.lengths), 1), self.width
        require_array(self.lengths, np.int32, shape, FEATURE_LIMIT + 1, -FEATURE_LIMIT)
        require(self.phrase.matrix.shape == (1, self.width), "the classifier is misshapen")
        require(type(self.rank) is int and self.rank >= 0, "the classifier is misshapen")
        require(self.width <= 512 and (self.width + self.rank) % 2 == 0, "a wrong width")

    @property
    def width(self) -> int:
        """How many features of a start or end vector are added."""
        return self.chain.inputs
