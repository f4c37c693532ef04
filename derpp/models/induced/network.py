"""Rule probabilities from symbol embeddings, and the inside pass over them."""

from typing import NamedTuple

import torch
from torch import Tensor, nn


class Rules(NamedTuple):
    """Rule probabilities in CP form. The nonterminals are numbered before the preterminals."""

    root: Tensor  # [nonterminals]
    parent: Tensor  # U, [nonterminals, rank]; each row sums to 1
    left: Tensor  # V, [symbols, rank]; each column sums to 1
    right: Tensor  # W, [symbols, rank]; each column sums to 1
    log_emission: Tensor  # [preterminals, words]


class _Residual(nn.Module):
    def __init__(self, size: int) -> None:
        super().__init__()
        self.layers = nn.Sequential(
            nn.Linear(size, size), nn.ReLU(), nn.Linear(size, size), nn.ReLU()
        )

    def forward(self, vectors: Tensor) -> Tensor:
        return vectors + self.layers(vectors)


class Network(nn.Module):
    """The neural parameterisation: embeddings of symbols, and networks from them to rule factors."""

    def __init__(
        self,
        nonterminals: int,
        preterminals: int,
        rank: int,
        words: int,
        size: int,
        lean: float = 0.0,
    ) -> None:
        super().__init__()

        def deep(outputs: int) -> nn.Module:
            return nn.Sequential(
                nn.Linear(size, size), _Residual(size), _Residual(size), nn.Linear(size, outputs)
            )

        def shallow() -> nn.Module:
            return nn.Sequential(nn.Linear(size, size), nn.ReLU(), nn.Linear(size, rank))

        self.nonterminals = nonterminals
        self.start = nn.Parameter(torch.randn(1, size))
        self.symbols = nn.Parameter(torch.randn(nonterminals + preterminals, size))
        self.emitters = nn.Parameter(torch.randn(preterminals, size))
        # Likelihood alone hardly tells a tree from its mirror image, so training starts to one side.
        phrases = torch.arange(nonterminals + preterminals)[:, None] < nonterminals
        self.lean = nn.Parameter(lean * phrases.float())
        self.root, self.emission = deep(nonterminals), deep(words)
        self.parent, self.left, self.right = shallow(), shallow(), shallow()

    def forward(self) -> Rules:
        """The rule probabilities under the present parameters."""
        return Rules(
            self.root(self.start)[0].softmax(0),
            self.parent(self.symbols[: self.nonterminals]).softmax(1),
            (self.left(self.symbols) - self.lean).softmax(0),
            (self.right(self.symbols) + self.lean).softmax(0),
            self.emission(self.emitters).log_softmax(1),
        )


def inside(rules: Rules, sentences: Tensor) -> Tensor:
    """The log probability of each of some sentences of one length, in O(r n³ + r m n²).

    inside(i, j) = U Σ over k of Vᵀ inside(i, k) ⊙ Wᵀ inside(k, j), each span with a scale of its own.
    """
    count = len(rules.parent)
    project, logs = torch.cat([rules.left, rules.right], 1), rules.log_emission.T[sentences]
    scale = logs.detach().amax(-1, keepdim=True)
    projected = (logs - scale).exp() @ project[count:]
    # By sentence, origin and split: the left children, the right ones, and the scales of each.
    stacks = [part[:, :, None][:, :, :0] for part in (*projected.chunk(2, -1), scale, scale)]
    for _ in range(sentences.shape[1] - 1):
        newest = [part[:, :, None] for part in (*projected.chunk(2, -1), scale, scale)]
        stacks = [
            torch.cat([new, old], 2)[:, 1:] if is_right else torch.cat([old, new], 2)[:, :-1]
            for old, new, is_right in zip(stacks, newest, (False, True) * 2, strict=True)
        ]
        lefts, rights, scales = stacks[0], stacks[1], stacks[2] + stacks[3]
        scale = scales.amax(2)
        sums = (lefts * rights * (scales - scale[:, :, None]).exp()).sum(2) @ rules.parent.T
        size = sums.detach().amax(-1, keepdim=True).clamp_min(1e-30)
        sums, scale = sums / size, scale + size.log()
        projected = sums @ project[:count]
    return (sums[:, 0] @ rules.root).log() + scale[:, 0, 0]
