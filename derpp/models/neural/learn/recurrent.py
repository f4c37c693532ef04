"""The small network, in PyTorch: embeddings, then blocks of an LSTM and a window over its states."""

from collections.abc import Mapping, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
import torch
from numpy.typing import ArrayLike
from torch import Tensor, nn
from torch.nn import functional

from derpp.models.neural import weights
from derpp.models.neural.learn.annotation import AnnotationHead
from derpp.models.neural.learn.batches import Labels, Targets
from derpp.models.neural.learn.head import Boundaries, SpanHead, dense_of
from derpp.models.neural.learn.muon import Muon
from derpp.models.neural.learn.precision import fastest_type
from derpp.models.neural.spelling import form
from derpp.models.neural.tokens import CUT_MARK, END_MARK
from derpp.models.neural.vocabulary import LONGEST_SUFFIX, NO_ROW, Vocabulary
from derpp.models.neural.weights import Dense, Recurrent

WIDTH, RANK = 128, 64


class _Size(NamedTuple):
    embedding: int
    blocks: tuple[tuple[int, int], ...]  # each one's numbers of LSTM units and of outputs
    branch: tuple[int, int]  # the same for the block that annotations add
    dropout: float


# From so many training words on.
_SIZES = {
    0: _Size(128, ((192, 192), (256, 256)), (96, 256), 0.2),
    1_000_000: _Size(128, ((192, 192), (256, 256)), (96, 256), 0.05),
    4_000_000: _Size(160, ((256, 256), (288, 288), (288, 384)), (128, 384), 0.0),
}
_MATRIX_RATE, _EMBEDDING_RATE, _OTHER_RATE = 0.0055, 0.018, 0.003
_FEATURES = 3 + LONGEST_SUFFIX  # a token's word, shape, prefix and suffixes
# The embedding of a word that is seen n times is hidden with probability rare / (rare + n).
_RARE, _RARE_WITH_PRIORS = 1.0, 8.0
_ANNOTATION_SHARE = 0.35  # of their loss, so that the shared blocks serve the trees first
_PRIOR_SCALE = 0.25  # of the priors' features, which sets how fast their projection is learned


class Block(nn.Module):
    """RMS normalisation, an LSTM, and a ReLU layer over the LSTM's last `window` states.

    With `skips`, that layer also sees the LSTM's input.
    """

    def __init__(
        self, inputs: int, size: tuple[int, int], window: int, backward: bool, skips: bool = False
    ) -> None:
        super().__init__()
        self.window, self.backward, (hidden, outputs) = window, backward, size
        self.lstm = nn.LSTM(inputs, hidden)
        self.mix = nn.Linear(window * hidden, outputs)
        self.skip = nn.Linear(inputs, outputs, bias=False) if skips else None
        with torch.no_grad():
            self.lstm.get_parameter("bias_hh_l0")[hidden : 2 * hidden] = 1  # the forget gate

    def forward(self, steps: Tensor, lengths: Tensor) -> Tensor:
        """Map [step, sentence, feature] to the same; `lengths` counts each sentence's steps."""
        if self.backward:
            steps = _reversed(steps, lengths)
        steps = functional.rms_norm(steps, steps.shape[-1:], eps=1e-6)
        states = functional.pad(self.lstm(steps)[0], (0, 0, 0, 0, self.window - 1, 0))
        windows = torch.cat([states[at : at + len(steps)] for at in range(self.window)], -1)
        mixed = (self.mix(windows) + self.skip(steps) if self.skip else self.mix(windows)).relu()
        return _reversed(mixed, lengths) if self.backward else mixed

    def export(self) -> weights.Block:
        """The weights for a model file."""
        lstm = {name: part.detach().numpy() for name, part in self.lstm.named_parameters()}
        matrix, biases = lstm["weight_ih_l0"], lstm["bias_ih_l0"] + lstm["bias_hh_l0"]
        if self.skip:
            matrix = np.concatenate([matrix, self.skip.weight.detach().numpy()])
            biases = np.pad(biases, (0, self.skip.out_features))
        from_input, from_state = Dense.of(matrix, biases), Dense.of(lstm["weight_hh_l0"])
        return weights.Block(from_input, from_state, dense_of(self.mix), self.backward)


class RecurrentNetwork(nn.Module):
    """Reads a sentence and `delay` end marks, and describes each word `delay` steps after it.

    For annotations, one more block reads those descriptions from right to left.

    Args:
        counts: How often each token occurs in training, so that rare words can be hidden.
        lookahead: The delay. With None, the first block reads from right to left instead.
        priors: A fixed vector for each word of the vocabulary. A learned projection of it joins
            the word's embedding, so that even a word that no tree has is known.
    """

    shards = 2  # of a batch, which threads may share out

    def __init__(
        self,
        vocabulary: Vocabulary,
        counts: Mapping[str, int],
        labels: Labels,
        lookahead: int | None,
        priors: Tensor | None = None,
    ) -> None:
        super().__init__()
        size = _SIZES[max(n for n in _SIZES if n <= sum(counts.values()))]
        self.vocabulary, self.dropout = vocabulary, size.dropout
        self.delay = 1 if lookahead is None else lookahead
        self.embedding = nn.EmbeddingBag(len(self.vocabulary), size.embedding, mode="sum")
        nn.init.normal_(self.embedding.weight, std=0.05)
        self._priors = None
        if priors is not None:
            self._priors = functional.pad(priors * _PRIOR_SCALE, (0, 0, vocabulary.first_word, 0))
            self.projection = nn.Linear(priors.shape[1], size.embedding, bias=False)
            nn.init.zeros_(self.embedding.weight[vocabulary.first_word :])
        self.blocks, inputs = nn.ModuleList(), size.embedding
        for at, own in enumerate(size.blocks):
            # Between them, the windows reach from the newest word to one before the described.
            window = 1 + (min(self.delay, 6) + 1 + at) // len(size.blocks)
            self.blocks.append(Block(inputs, own, window, lookahead is None and not at))
            inputs = own[1]
        self.output = nn.Linear(inputs, 2 * (WIDTH + RANK) + len(labels.tags))
        self.head = SpanHead(WIDTH, RANK, len(labels.chains), len(labels.open_chains))
        self.annotation, self.branch = AnnotationHead(labels), None
        if self.annotation.features:
            self.branch = Block(inputs, size.branch, 2, backward=True, skips=True)
            self.notes = nn.Linear(size.branch[1], self.annotation.features)

        self._features = cache(self.features)
        seen = np.zeros(len(self.vocabulary), np.float32)
        np.add.at(seen, [self._features(token)[0] for token in counts], [*counts.values()])
        rare = _RARE if priors is None else _RARE_WITH_PRIORS
        self._hiding = rare / (rare + seen) + self.dropout / 4

    def features(self, token: str) -> list[int]:
        """The rows whose sum is a token's embedding. The word's own comes first."""
        shape, word, *_ = self.vocabulary.rows(token)
        affixes = self.vocabulary.prefix_row(form(token)), *self.vocabulary.suffix_rows(form(token))
        rows = [word, shape, *affixes]
        return rows + [NO_ROW] * (_FEATURES - len(rows))

    def forward(self, sentences: Sequence[Sequence[str]]) -> Boundaries:
        """Describe each word of some sentences."""
        return self._read(sentences, [True] * len(sentences), None)

    def loss(
        self, sentences: Sequence[Sequence[str]], targets: Targets, random: np.random.Generator
    ) -> Tensor:
        """The loss of a batch, summed, under dropout and with some words hidden."""
        words = self._read(sentences, targets.finished, random)
        notes = self.annotation.loss(words.notes, targets)
        return self.head.loss(words, targets) + _ANNOTATION_SHARE * notes

    def _read(
        self,
        sentences: Sequence[Sequence[str]],
        finished: ArrayLike,
        random: np.random.Generator | None,
    ) -> Boundaries:
        """What the network makes of each word. With `random`, under dropout and with words hidden."""
        lengths = torch.tensor([len(sentence) + self.delay for sentence in sentences])
        rows = np.full((int(lengths.max()), len(sentences), _FEATURES), NO_ROW)
        rows[..., 1] = np.where(finished, END_MARK, CUT_MARK)
        for at, sentence in enumerate(sentences):
            rows[: len(sentence), at] = [*map(self._features, sentence)]
        words = rows[..., 0]
        known = self._projected(torch.tensor(words))
        if random:
            words[random.random(words.shape) < self._hiding[words]] = NO_ROW
        features = torch.from_numpy(rows).flatten(0, 1)
        used = features != NO_ROW
        offsets = used.sum(1).cumsum(0) - used.sum(1)
        steps = self.embedding(features[used], offsets).view(*rows.shape[:2], -1) + known
        for block in self.blocks:
            steps = block(self._dropped(steps, random), lengths)
        steps = self._dropped(steps[self.delay :], random)
        described, notes = self.output(steps).transpose(0, 1), steps[..., :0]
        if self.branch:
            notes = self.notes(self._dropped(self.branch(steps, lengths - self.delay), random))
        sizes = [WIDTH + RANK] * 2 + [described.shape[-1] - 2 * (WIDTH + RANK)]
        parts = *described.split(sizes, -1), notes.transpose(0, 1)
        return Boundaries(*(part.contiguous() for part in parts))

    def length(self, words: Sequence[str]) -> int:
        """What a sentence counts for in a batch."""
        return len(words)

    def batch_size(self, trained: int) -> int:
        """The words in a batch, for a run over so many in all."""
        return min(max(int(trained**0.5), 64), 5000)

    def default_epochs(self, words: int) -> int:
        """The passes over so many training words: 12 for 170,000, and 3 for nine million."""
        return min(max(round(12 * (170_000 / max(words, 1)) ** 0.35), 2), 60)

    def optimisers(self) -> list[torch.optim.Optimizer]:
        """Muon for each of the blocks' matrices, and AdamW for the rest."""
        blocks = [part for part in self.modules() if isinstance(part, Block)]
        matrices = [part for block in blocks for part in block.parameters() if part.ndim == 2]
        special = {*matrices, self.embedding.weight}
        groups = [
            {"params": [self.embedding.weight], "lr": _EMBEDDING_RATE},
            {
                "params": [part for part in self.parameters() if part not in special],
                "lr": _OTHER_RATE,
            },
        ]
        adam = torch.optim.AdamW(groups, betas=(0.9, 0.98), weight_decay=0.01, fused=True)
        matrices.sort(key=lambda matrix: -matrix.numel())  # so that threads finish together
        return [adam, *(Muon([matrix], _MATRIX_RATE, fastest_type()) for matrix in matrices)]

    @torch.no_grad()
    def export(self, sample: Sequence[Sequence[str]] = ()) -> Recurrent:
        """The weights for a model file, in 7 bits. They need no `sample` to be calibrated on."""
        vocabulary, learned = self.vocabulary, self.embedding.weight.detach().numpy().copy()
        learned += self._projected(torch.arange(len(learned))).numpy()
        learned[NO_ROW] = 0
        table = learned.copy()
        for suffix in vocabulary.suffixes:
            rows = vocabulary.suffix_rows(suffix)
            table[rows[0]] = learned[rows].sum(0)
        for row, word in enumerate(vocabulary.words, vocabulary.first_word):
            table[row] += learned[[vocabulary.prefix_row(word), *vocabulary.suffix_rows(word)]].sum(
                0
            )
        scaling = torch.ones(self.output.out_features)
        scaling[: 2 * (WIDTH + RANK)] = self.head.scaling().repeat(2)
        output = (
            (self.output.weight * scaling[:, None]).numpy(),
            (self.output.bias * scaling).numpy(),
        )
        blocks = tuple(block.export() for block in self.blocks if isinstance(block, Block))
        branch = weights.Branch(self.branch.export(), dense_of(self.notes)) if self.branch else None
        return Recurrent(vocabulary, Dense.of(table), blocks, Dense.of(*output), self.delay, branch)

    def _projected(self, rows: Tensor) -> Tensor:
        """What the priors add to some rows of the embedding table."""
        return torch.zeros(()) if self._priors is None else self.projection(self._priors[rows])

    def _dropped(self, steps: Tensor, random: np.random.Generator | None) -> Tensor:
        """Dropout with one mask for all the steps of a sentence."""
        if not (random and self.dropout):
            return steps
        kept = torch.from_numpy(random.random(steps.shape[1:]) >= self.dropout)
        return steps * (kept / (1 - self.dropout)).to(steps.dtype)


def _reversed(steps: Tensor, lengths: Tensor) -> Tensor:
    """Each sentence from its last step to its first, with the padding still at the end."""
    order = (lengths - 1 - torch.arange(len(steps))[:, None]) % len(steps)
    return steps[order, torch.arange(len(lengths))]
