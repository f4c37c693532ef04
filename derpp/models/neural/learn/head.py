"""The span classifier that every network ends in, and the loss that trains them."""

from typing import NamedTuple

import torch
from torch import Tensor, nn
from torch.nn import functional

from derpp.jit.arrays import Ints
from derpp.models.neural.learn.batches import Targets
from derpp.models.neural.weights import FEATURE_LIMIT, FEATURE_UNIT, Dense, Head

LENGTHS = 48  # longer spans share the last length embedding


class Boundaries(NamedTuple):
    """What a network says of each word. All are [sentence, word, feature]."""

    starts: Tensor  # the word as the first of a span
    ends: Tensor  # the word as the last of a span
    tags: Tensor  # logits
    notes: Tensor  # what an `AnnotationHead` reads; no features if there is none


class SpanHead(nn.Module):
    """Scores a span from the vectors of its first and last words.

    Each vector has `width` features that are added and `rank` that are multiplied:

        hidden = ReLU(start[:width] + end[:width] + length)
        log odds of a phrase = phrase(hidden) + start[width:] · end[width:]
        p(chain | phrase) = softmax(chain(hidden))

    The odds cost one dot product, so chains are only scored for the few likely spans. Only a span
    that ends an unfinished tree may have one of the `open_chains`.
    """

    def __init__(self, width: int, rank: int, chains: int, open_chains: int = 0) -> None:
        super().__init__()
        self.width, self.rank = width, rank
        self.length = nn.Parameter(torch.zeros(LENGTHS, width))
        self.phrase = nn.Linear(width, 1)
        self.chain, self._closed = nn.Linear(width, chains + open_chains), chains
        nn.init.constant_(self.phrase.bias, -2.0)

    def odds(self, words: Boundaries) -> Tensor:
        """Log odds of a phrase, as [sentence, first word, last word]; junk below the diagonal."""
        (starts, left), (ends, right) = map(self._split, words[:2])
        count, length = starts.shape[1], self.length.to(starts.dtype)
        rows = []
        step = max(8, -(-count // 4))  # in bands, to skip most of the lower triangle
        for first in range(0, count, step):
            at = torch.arange(first, count)
            lengths = functional.embedding((at - at[:step, None]).clamp(0, LENGTHS - 1), length)
            hidden = starts[:, first : first + step, None] + ends[:, None, first:]
            band = self.phrase(hidden.add_(lengths).relu_()).squeeze(-1)
            rows.append(functional.pad(band, (first, 0)))
        return torch.cat(rows, 1).float() + (left @ right.mT).float()

    def chains(self, words: Boundaries, sentence: Tensor, first: Tensor, last: Tensor) -> Tensor:
        """Logits of the chains of some spans, as [span, chain]."""
        row = sentence * words.starts.shape[1]
        starts = words.starts.flatten(0, 1).index_select(0, row + first)[:, : self.width]
        ends = words.ends.flatten(0, 1).index_select(0, row + last)[:, : self.width]
        lengths = self.length.index_select(0, (last - first).clamp(max=LENGTHS - 1))
        return self.chain((starts + ends + lengths).relu()).float()

    def loss(self, words: Boundaries, targets: Targets) -> Tensor:
        """The cross-entropy of every span and tag, summed."""
        tags = torch.from_numpy(targets.tags)
        sentence, first, last, chain = torch.from_numpy(targets.spans).T
        odds = self.odds(words)
        is_phrase = torch.zeros_like(odds)
        is_phrase[sentence, first, last] = 1
        in_tree = torch.arange(tags.shape[1]) < torch.from_numpy(targets.bracketed)[:, None]
        is_span = in_tree[:, None, :].expand_as(odds).triu().float()
        total = functional.binary_cross_entropy_with_logits(
            odds, is_phrase, is_span, reduction="sum"
        )
        cuts = torch.from_numpy(targets.lengths * ~targets.finished)
        barred = (last + 1 != cuts[sentence])[:, None] & (
            torch.arange(self.chain.out_features) >= self._closed
        )
        for logits, wanted in (
            (self.chains(words, sentence, first, last).masked_fill(barred, -1e4), chain),
            (words.tags.flatten(0, 1).float(), tags.flatten()),
        ):
            total = total + functional.cross_entropy(logits, wanted, reduction="sum")
        return total

    def scaling(self) -> Tensor:
        """What each feature of a start or end vector is multiplied by before it is used."""
        return torch.tensor([1.0] * self.width + [self.rank**-0.25] * self.rank)

    @torch.no_grad()
    def export(self) -> Head:
        """The weights for a model file. The network's own must include the `scaling`."""
        return Head(
            fixed_point(self.length), dense_of(self.phrase), dense_of(self.chain), self.rank
        )

    def _split(self, vectors: Tensor) -> tuple[Tensor, Tensor]:
        return vectors[..., : self.width], vectors[..., self.width :] * self.rank**-0.25


def dense_of(layer: nn.Linear) -> Dense:
    """A layer in 7 bits."""
    return Dense.of(layer.weight.detach().numpy(), layer.bias.detach().numpy())


def fixed_point(values: Tensor) -> Ints:
    """Some parameters in units of 1 / FEATURE_UNIT."""
    return (
        (values.detach() * FEATURE_UNIT).round().clamp(-FEATURE_LIMIT, FEATURE_LIMIT).int().numpy()
    )
