"""The loss of a dependency network: of each word's head, relation, tags and features."""

import torch
from torch import Tensor
from torch.nn import functional

from derpp.models.neural.dependency.learn import examples
from derpp.models.neural.dependency.learn.examples import HEADS, RELATIONS, Classes, Targets
from derpp.models.neural.learn.annotation import DependencyHead

_TAGS, _VALUES, _STARTS = 0.5, 0.5, 2.0  # the weights of their losses, beside those of the arcs


class WordHead(DependencyHead):
    """Reads arcs and relations from a word's notes as `DependencyHead` does, and then its tags.

    Args:
        cuts: Whether a last note gives the log odds that a character starts a word.
    """

    def __init__(self, classes: Classes, cuts: bool = False) -> None:
        tags = classes.tags
        super().__init__(len(classes.relations), tags.logits + cuts)
        self._sizes = [len(tags.upos), len(tags.values), len(tags.xpos), int(cuts)]
        self._members = torch.zeros(len(tags.members), len(tags.values))
        for row, members in zip(self._members, tags.members, strict=True):
            row[members] = 1

    def total_loss(self, notes: Tensor, targets: Targets) -> Tensor:
        """The cross-entropies of a batch, summed, given [sentence, word, feature]."""
        _, _, sentence, word, classes, shares = map(torch.from_numpy, targets)
        arcs, relations, rest = self.logits(
            notes, targets.lengths, sentence, word, classes[:, HEADS]
        )
        chosen = [
            arcs.log_softmax(1).gather(1, classes[:, HEADS:RELATIONS]),
            relations.log_softmax(1).gather(1, classes[:, RELATIONS:]),
        ]
        loss = -(torch.cat(chosen, 1) * shares).sum()
        upos, values, xpos, starts = torch.split(rest, self._sizes, 1)
        for logits, column in (upos, examples.UPOS), (xpos, examples.XPOS):
            loss += _TAGS * functional.cross_entropy(logits, classes[:, column], reduction="sum")
        known = (kinds := classes[:, examples.MORPHOLOGY]) >= 0
        loss += _VALUES * _binary_loss(values[known], self._members[kinds[known]])
        if starts.numel():
            known = (wanted := classes[:, examples.STARTS]) >= 0
            loss += _STARTS * _binary_loss(starts[known, 0], wanted[known].float())
        return loss

    @torch.no_grad()
    def right(self, notes: Tensor, targets: Targets) -> tuple[int, int]:
        """How many words get their UPOS, and how many their head with its relation, each by itself."""
        _, _, sentence, word, classes, _ = map(torch.from_numpy, targets)
        arcs, relations, rest = self.logits(
            notes, targets.lengths, sentence, word, classes[:, HEADS]
        )
        tagged = rest[:, : self._sizes[0]].argmax(1) == classes[:, examples.UPOS]
        attached = arcs.argmax(1) == classes[:, HEADS]
        return int(tagged.sum()), int(
            (attached & (relations.argmax(1) == classes[:, RELATIONS])).sum()
        )


def _binary_loss(logits: Tensor, wanted: Tensor) -> Tensor:
    return functional.binary_cross_entropy_with_logits(logits, wanted, reduction="sum")
