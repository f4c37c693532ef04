"""The small network, in PyTorch: embeddings, a stack of blocks, and the classifiers that train them."""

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
from derpp.models.neural.learn.block import Block
from derpp.models.neural.learn.head import Boundaries, SpanHead
from derpp.models.neural.learn.muon import Muon
from derpp.models.neural.learn.precision import fastest_type
from derpp.models.neural.learn.quantised import dense_of, dequantised, load_dense
from derpp.models.neural.model import NeuralModel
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
_MATRIX_RATE, _EMBEDDING_RATE, _OTHER_RATE = 0.0055, 0.018, 0.003
_FEATURES = 3 + LONGEST_SUFFIX  # a token's word, shape, prefix and suffixes
# The embedding of a word that is seen n times is hidden with probability rare / (rare + n).
_RARE, _RARE_WITH_PRIORS = 1.0, 8.0
_ANNOTATION_SHARE = 0.35  # of their loss, so that the shared blocks serve the trees first
_PRIOR_SCALE = 0.25  # of the priors' features, which sets how fast their projection is learned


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
        self._size = size = _SIZES[max(n for n in _SIZES if n <= sum(counts.values()))]
        self.vocabulary, self.dropout, self.annotated = vocabulary, size.dropout, size.annotated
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
            self.branch = _branch(inputs, size)
            self.notes = nn.Linear(size.branch[1], self.annotation.features)

        self._features = cache(self.features)
        seen = np.zeros(len(self.vocabulary), np.float32)
        np.add.at(seen, [self._features(token)[0] for token in counts], [*counts.values()])
        self._seen, self._rate = seen, 1.0

    @torch.no_grad()
    def start_from(self, model: NeuralModel) -> None:
        """Take the sizes and weights of a small model that has this network's vocabulary and labels.

        Its words' embeddings become the priors. A classifier of annotations that it lacks stays new.
        """
        saved, self._rate = model.network, self._size.tuning
        assert isinstance(saved, Recurrent)
        table = _unfolded(self.vocabulary, dequantised(saved.embeddings)[0])
        self._priors, width = table.clone(), table.shape[1]
        self._priors[: self.vocabulary.first_word] = table[self.vocabulary.first_word :] = 0
        self.embedding = nn.EmbeddingBag.from_pretrained(table, freeze=False, mode="sum")
        self.projection = nn.Linear(width, width, bias=False)
        # As for a teacher's priors, their scale sets how fast the projection is learned.
        scale = _PRIOR_SCALE / max(self._priors.square().mean().sqrt().item(), 1e-6)
        self._priors *= scale
        self.projection.weight.copy_(torch.eye(width) / scale)

        self.blocks = nn.ModuleList(map(Block.of, saved.blocks))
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

    def features(self, token: str) -> list[int]:
        """The rows whose sum is a token's embedding. The word's own comes first."""
        shape, word, *_ = self.vocabulary.rows(token)
        affixes = self.vocabulary.prefix_row(form(token)), *self.vocabulary.suffix_rows(form(token))
        rows = [word, shape, *affixes]
        return rows + [NO_ROW] * (_FEATURES - len(rows))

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
        rows = np.full((int(lengths.max()), len(sentences), _FEATURES), NO_ROW)
        rows[..., 1] = np.where(finished, END_MARK, CUT_MARK)
        for at, sentence in enumerate(sentences):
            rows[: len(sentence), at] = [*map(self._features, sentence)]
        words = rows[..., 0]
        known = self._projected(torch.tensor(words))
        if random:
            rare = _RARE if self._priors is None else _RARE_WITH_PRIORS
            hiding = rare / (rare + self._seen[words]) + self.dropout / 4
            words[random.random(words.shape) < hiding] = NO_ROW
        features = torch.from_numpy(rows).flatten(0, 1)
        used = features != NO_ROW
        offsets = used.sum(1).cumsum(0) - used.sum(1)
        steps = self.embedding(features[used], offsets).view(*rows.shape[:2], -1) + known
        for block in self.blocks:
            steps = block(self._dropped(steps, random), lengths)
        steps = self._dropped(steps[self.delay :], random)
        described, notes = self.output(steps).transpose(0, 1), steps[..., :0]
        if self.branch:
            read = self.branch(steps[:, :annotated], lengths[:annotated] - self.delay)
            notes = self.notes(self._dropped(read, random))
        vector = self.head.width + self.head.rank
        sizes = [vector, vector, described.shape[-1] - 2 * vector]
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
        rest = [part for part in self.parameters() if part not in special]
        groups = [
            {"params": [self.embedding.weight], "lr": self._rate * _EMBEDDING_RATE},
            {"params": rest, "lr": self._rate * _OTHER_RATE},
        ]
        adam = torch.optim.AdamW(groups, betas=(0.9, 0.98), weight_decay=0.01, fused=True)
        matrices.sort(key=lambda matrix: -matrix.numel())  # so that threads finish together
        rate = self._rate * _MATRIX_RATE
        return [adam, *(Muon([matrix], rate, fastest_type()) for matrix in matrices)]

    @torch.no_grad()
    def export(self, sample: Sequence[Sequence[str]] = ()) -> Recurrent:
        """The weights for a model file, in 7 bits. They need no `sample` to be calibrated on."""
        learned = self.embedding.weight + self._projected(torch.arange(len(self.vocabulary)))
        table, scaling = Dense.of(_folded(self.vocabulary, learned).numpy()), self._scaling()
        matrix, biases = self.output.weight * scaling[:, None], self.output.bias * scaling
        output = Dense.of(matrix.numpy(), biases.numpy())
        blocks = tuple(block.export() for block in self.blocks if isinstance(block, Block))
        branch = weights.Branch(self.branch.export(), dense_of(self.notes)) if self.branch else None
        return Recurrent(self.vocabulary, table, blocks, output, self.delay, branch)

    def _scaling(self) -> Tensor:
        """What each output is multiplied by in a model file, so that the engine need not."""
        vectors = self.head.scaling().repeat(2)
        return functional.pad(vectors, (0, self.output.out_features - len(vectors)), value=1.0)

    def _projected(self, rows: Tensor) -> Tensor:
        """What the priors add to some rows of the embedding table."""
        return torch.zeros(()) if self._priors is None else self.projection(self._priors[rows])

    def _dropped(self, steps: Tensor, random: np.random.Generator | None) -> Tensor:
        """Dropout with one mask for all the steps of a sentence."""
        if not (random and self.dropout):
            return steps
        kept = torch.from_numpy(random.random(steps.shape[1:]) >= self.dropout)
        return steps * (kept / (1 - self.dropout)).to(steps.dtype)


def _branch(inputs: int, size: _Size) -> Block:
    return Block(inputs, size.branch, 2, backward=True, skips=True)


def _folded(vocabulary: Vocabulary, learned: Tensor) -> Tensor:
    """A model file's embeddings: a suffix's row includes the shorter ones, and a word's its affixes."""
    table, (shorter, prefixes, suffixes) = learned.clone(), _included(vocabulary)
    table[NO_ROW] = 0
    own = table.clone()
    for _ in range(LONGEST_SUFFIX - 1):
        table = own + table[shorter]
    return table + table[prefixes] + table[suffixes]


def _unfolded(vocabulary: Vocabulary, table: Tensor) -> Tensor:
    """The embeddings that `_folded` made a table from."""
    return table - sum(table[rows] for rows in _included(vocabulary))


def _included(vocabulary: Vocabulary) -> Tensor:
    """By row: a suffix's longest shorter suffix, a word's prefix, and a word's longest suffix."""
    rows = np.full((3, len(vocabulary)), NO_ROW)
    for suffix in vocabulary.suffixes:
        own, shorter, *_ = *vocabulary.suffix_rows(suffix), NO_ROW
        rows[0, own] = shorter
    for own, word in enumerate(vocabulary.words, vocabulary.first_word):
        rows[1:, own] = vocabulary.prefix_row(word), [*vocabulary.suffix_rows(word), NO_ROW][0]
    return torch.from_numpy(rows)
