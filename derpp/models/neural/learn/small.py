"""What the small networks share, in PyTorch: embeddings, a stack of blocks, and their optimisers."""

from collections.abc import Mapping, Sequence
from functools import cache

import numpy as np
import torch
from numpy.typing import ArrayLike
from torch import Tensor, nn
from torch.nn import functional

from derpp.models.neural import weights
from derpp.models.neural.learn.block import Block
from derpp.models.neural.learn.muon import Muon
from derpp.models.neural.learn.precision import fastest_type
from derpp.models.neural.learn.quantised import dequantised
from derpp.models.neural.spelling import form
from derpp.models.neural.vocabulary import LONGEST_SUFFIX, NO_ROW, Vocabulary
from derpp.models.neural.weights import LIMIT, Dense, Recurrent

_MATRIX_RATE, _EMBEDDING_RATE, _OTHER_RATE = 0.0055, 0.018, 0.003
_FEATURES = 3 + LONGEST_SUFFIX  # a token's word, shape, prefix and suffixes
# The embedding of a word that is seen n times is hidden with probability rare / (rare + n).
_RARE, _RARE_WITH_PRIORS = 1.0, 8.0
_PRIOR_SCALE = 0.25  # of the priors' features, which sets how fast their projection is learned


class SmallNetwork(nn.Module):
    """Sums embeddings of each word's form, shape and affixes. A subclass adds `blocks` and a loss.

    Args:
        counts: How often each token occurs in training, so that rare words can be hidden.
        width: That of an embedding.
        priors: A fixed vector for each word of the vocabulary. A learned projection of it joins
            the word's embedding, so that even a word that no tree has is known.
    """

    shards = 2  # of a batch, which threads may share out

    def __init__(
        self,
        vocabulary: Vocabulary,
        counts: Mapping[str, int],
        width: int,
        dropout: float,
        priors: Tensor | None,
    ) -> None:
        super().__init__()
        self.vocabulary, self.dropout = vocabulary, dropout
        self.embedding = nn.EmbeddingBag(len(self.vocabulary), width, mode="sum")
        nn.init.normal_(self.embedding.weight, std=0.05)
        self._priors = None
        if priors is not None:
            self._priors = functional.pad(priors * _PRIOR_SCALE, (0, 0, vocabulary.first_word, 0))
            self.projection = nn.Linear(priors.shape[1], width, bias=False)
            nn.init.zeros_(self.embedding.weight[vocabulary.first_word :])
        self.blocks = nn.ModuleList()
        self._features = cache(self.features)
        seen = np.zeros(len(self.vocabulary), np.float32)
        np.add.at(seen, [self._features(token)[0] for token in counts], [*counts.values()])
        self._seen, self._rate = seen, 1.0

    @torch.no_grad()
    def take_weights(self, saved: Recurrent, rate: float) -> None:
        """Take a model's embeddings, as priors, and its blocks. `rate` scales the learning rates."""
        self._rate = rate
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

    @torch.no_grad()
    def borrow_weights(self, saved: Recurrent, priors: Mapping[int, Tensor]) -> None:
        """Take the blocks of another language's model, and its embeddings of the strings that both have.

        Args:
            priors: For some of that model's words, by their numbers. The projection starts as the
                one that best turns them into its embeddings, and so places this language's words too.
        """
        theirs, own = saved.vocabulary, self.vocabulary
        table = _unfolded(theirs, dequantised(saved.embeddings)[0])
        self.embedding = nn.EmbeddingBag(len(own), width := table.shape[1], mode="sum")
        self.embedding.weight.zero_()
        if self._priors is not None:
            given = torch.stack([*priors.values()]) * _PRIOR_SCALE
            wanted = given.T @ table[[theirs.first_word + number for number in priors]]
            self.projection = nn.Linear(given.shape[1], width, bias=False)
            ridge = given.T @ given + torch.eye(given.shape[1])
            self.projection.weight.copy_(torch.linalg.solve(ridge, wanted).T)
        rows, others = torch.tensor(own.rows_shared_with(theirs)).T
        self.embedding.weight[rows] = table[others] - self._projected(rows)
        self.blocks = nn.ModuleList(map(Block.of, saved.blocks))

    def features(self, token: str) -> list[int]:
        """The rows whose sum is a token's embedding. The word's own comes first."""
        shape, word, *_ = self.vocabulary.rows(token)
        affixes = self.vocabulary.prefix_row(form(token)), *self.vocabulary.suffix_rows(form(token))
        rows = [word, shape, *affixes]
        return rows + [NO_ROW] * (_FEATURES - len(rows))

    def embedded(
        self,
        sentences: Sequence[Sequence[str]],
        marks: int,
        mark: ArrayLike,
        random: np.random.Generator | None,
    ) -> Tensor:
        """[step, sentence, feature] for each sentence's words, and then `marks` times its `mark`.

        With `random`, some words are hidden, and show only their affixes.
        """
        rows = np.full((max(map(len, sentences)) + marks, len(sentences), _FEATURES), NO_ROW)
        rows[..., 1] = mark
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
        return self.embedding(features[used], offsets).view(*rows.shape[:2], -1) + known

    def length(self, words: Sequence[str]) -> int:
        """What a sentence counts for in a batch."""
        return len(words)

    def batch_size(self, trained: int) -> int:
        """The words in a batch, for a run over so many in all."""
        return min(max(int(trained**0.5), 64), 5000)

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
    def exported(self, limit: int = LIMIT) -> tuple[Dense, tuple[weights.Block, ...]]:
        """The embeddings, in whole numbers up to `limit`, and the blocks, for a model file."""
        learned = self.embedding.weight + self._projected(torch.arange(len(self.vocabulary)))
        table = Dense.of(_folded(self.vocabulary, learned).numpy(), limit=limit)
        return table, tuple(block.export() for block in self.blocks if isinstance(block, Block))

    def _projected(self, rows: Tensor) -> Tensor:
        """What the priors add to some rows of the embedding table."""
        return torch.zeros(()) if self._priors is None else self.projection(self._priors[rows])

    def dropped(self, steps: Tensor, random: np.random.Generator | None) -> Tensor:
        """Dropout with one mask for all the steps of a sentence."""
        if not (random and self.dropout):
            return steps
        kept = torch.from_numpy(random.random(steps.shape[1:]) >= self.dropout)
        return steps * (kept / (1 - self.dropout)).to(steps.dtype)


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
