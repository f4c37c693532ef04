"""Splitting every state in two, and merging again the pairs that were worth least."""

from dataclasses import replace

import numpy as np

from derpp.jit.arrays import Floats
from derpp.models.latent.em import EM
from derpp.models.latent.model import LatentModel

_NOISE = 0.05  # without it, twins would never part
_MERGED = 0.5


def split(model: LatentModel, draw: np.random.Generator) -> LatentModel:
    """The model with every state but the start symbol's split in two, and a little noise from `draw`."""
    twins = [np.eye(k).repeat(2 if symbol else 1, axis=0) for symbol, k in enumerate(model.states)]
    model = _mapped(model, twins, [matrix / matrix.sum(axis=0) for matrix in twins])
    noise = draw.uniform(1 - _NOISE, 1 + _NOISE, len(model.weights)).astype(np.float32)
    return replace(model, weights=replace(model, weights=model.weights * noise).normalised())


def merged(em: EM) -> LatentModel:
    """The model of `em` with half of its twin states merged again: those that are worth least.

    A pair's worth is the likelihood that merging it would lose, at one node at a time.
    """
    em.expect()
    model, bank, frequencies, losses = em.model(), em.treebank, [], []
    for symbol, k in enumerate(model.states.tolist()):
        inside, outside = (
            rows[:-1][bank.nodes["symbol"] == symbol, :k].astype(float) for rows in em.vectors
        )
        frequency = (posterior := inside * outside).sum(axis=0) + 1e-10
        frequencies.append(frequency)
        if symbol:
            share = frequency / _twins(frequency).repeat(2)
            weight = posterior.sum(axis=1, keepdims=True)
            change = (_twins(inside * share) * _twins(outside) - _twins(posterior)) / (
                weight + 1e-300
            )
            losses.append(-(weight * np.log1p(change.clip(1e-12 - 1))).sum(axis=0))
    worth = np.concatenate(losses)
    kept = iter(np.argsort(np.argsort(worth, kind="stable")) >= len(worth) * _MERGED)
    sums = [np.eye(1)]
    for k in model.states[1:].tolist():
        new = np.cumsum([True if state % 2 == 0 else next(kept) for state in range(k)]) - 1
        sums.append(np.eye(new[-1] + 1)[:, new])
    means = [
        matrix * f / (matrix @ f)[:, None] for matrix, f in zip(sums, frequencies, strict=True)
    ]
    return _mapped(model, means, sums)


def _twins(values: Floats) -> Floats:
    return values[..., ::2] + values[..., 1::2]


def _mapped(model: LatentModel, as_parent: list[Floats], as_child: list[Floats]) -> LatentModel:
    """With each symbol's states changed by two matrices, [new, old]. Rules of one tag lie together."""
    table, lexical, parts = model.base.table, model.base.table.is_lexical(), []
    for at, (lhs, rhs, _) in enumerate(table.select(~lexical).rows()):
        block: np.ndarray = model.weights[model.starts[at] : model.starts[at + 1]].reshape(
            model.shapes[at]
        )
        block = np.tensordot(as_parent[lhs], block @ as_child[rhs[-1]].T, 1)
        parts.append(as_child[rhs[0]] @ block if len(rhs) == 2 else block)
    for tag in dict.fromkeys(table.lhs[lexical].tolist()):
        rules = np.flatnonzero(table.lhs == tag)
        block = model.weights[model.starts[rules[0]] : model.starts[rules[-1] + 1]]
        parts.append(block.reshape(len(rules), -1) @ as_parent[tag].T)
    weights = np.concatenate([part.ravel() for part in parts]).astype(np.float32)
    return LatentModel(model.base, np.array([*map(len, as_parent)], np.int32), weights)
