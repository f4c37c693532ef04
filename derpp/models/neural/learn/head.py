"""The span classifier that every network ends in, and the loss that trains them."""

from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from derpp.models.neural.learn.batches import Targets
from derpp.models.neural.learn.partition import partition
from derpp.models.neural.learn.quantised import dense_of, fixed_point, load_dense, load_fixed_point
from derpp.models.neural.weights import Head

LENGTHS = 48  # longer spans share the last length embedding
_TREE_SHARE = 0.8  # of the brackets' loss; the rest is for each span by itself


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
        """The cross-entropy of the brackets, of each phrase's chain and of each tag, summed."""
        sentence, first, last, chain = torch.from_numpy(targets.spans).T
        chances = torch.from_numpy(targets.chances)
        odds = self.odds(words)
        wanted = torch.zeros_like(odds).index_put_((sentence, first, last), chances, True)
        brackets = (1 - _TREE_SHARE) * _span_loss(odds, wanted.clamp_(max=1), targets)
        brackets = brackets + _TREE_SHARE * _tree_loss(odds, wanted, targets)

        cuts = torch.from_numpy(targets.lengths * ~targets.finished)
        is_open = torch.arange(self.chain.out_features) >= self._closed
        barred = (last + 1 != cuts[sentence])[:, None] & is_open
        logits = self.chains(words, sentence, first, last).masked_fill(barred, -1e4)
        chains = (functional.cross_entropy(logits, chain, reduction="none") * chances).sum()
        tags = words.tags.flatten(0, 1).float(), torch.from_numpy(targets.tags).flatten()
        return brackets + chains + functional.cross_entropy(*tags, reduction="sum")

    @staticmethod
    def of(saved: Head, chains: int) -> "SpanHead":
        """A classifier with the weights that `export` gave. Its outputs after `chains` are open."""
        head = SpanHead(saved.width, saved.rank, chains, saved.chain.outputs - chains)
        rows = np.minimum(np.arange(LENGTHS), len(saved.lengths) - 1)
        load_fixed_point(head.length, saved.lengths[rows])
        load_dense(head.phrase, saved.phrase)
        load_dense(head.chain, saved.chain)
        return head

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


def _span_loss(odds: Tensor, wanted: Tensor, targets: Targets) -> Tensor:
    """The cross-entropy of each span by itself. It keeps the odds fit to prune by."""
    in_tree = torch.arange(odds.shape[1]) < torch.from_numpy(targets.bracketed)[:, None]
    is_span = in_tree[:, None, :].expand_as(odds).triu().float()
    return functional.binary_cross_entropy_with_logits(odds, wanted, is_span, reduction="sum")


def _tree_loss(odds: Tensor, wanted: Tensor, targets: Targets) -> Tensor:
    """The cross-entropy of whole bracketings, in which spans that cross compete, as in parsing."""
    totals, marginals = map(torch.from_numpy, partition(odds.detach().numpy(), targets.bracketed))
    # Soft labels of spans that cross may add up to more than 1, but their own marginals cannot.
    wanted = torch.from_numpy(partition(wanted.logit(1e-7).numpy(), targets.bracketed)[1])
    # The marginals are the gradient of the log partition function.
    total = totals.sum().float() + (marginals * (odds - odds.detach())).sum()
    return total - (wanted * odds).sum()
