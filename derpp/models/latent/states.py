"""Splitting every state in two, and merging again the pairs that were worth least."""

import numpy as np
from scipy import sparse

from derpp.jit.arrays import Floats, Ints, Longs, counting, totals
from derpp.models.latent.counts import Counts, Layout

_NOISE = 0.3  # without it, twins would never part


def split(counts: Counts, draw: np.random.Generator) -> Counts:
    """The counts with every state but the start symbol's split in two, and noise from `draw`."""
    old = counts.layout
    states = old.states * np.where(np.arange(len(old.states)), 2, 1).astype(np.int32)
    lefts, rights = (np.where(side > 0, 2, 1)[old.rule] for side in old.children)
    source = np.repeat(np.arange(len(old.rule)), lefts * rights)
    b, c = np.divmod(counting(lefts * rights), rights[source])
    left, right = (old.left * lefts)[source] + b, (old.right * rights)[source] + c
    share = 1 / (lefts * rights)[source]
    twins = [
        np.eye(k).repeat(new // k, 1) * k / new for k, new in zip(old.states, states, strict=True)
    ]
    found = _mapped(counts, twins, source, left, right, share)
    found.values[:] *= 1 + _NOISE * (2 * draw.random(len(found.values), np.float32) - 1)
    return found


def merged(counts: Counts, losses: Floats, states: int) -> Counts:
    """The counts with twins merged again until so many `states` are left, by least loss."""
    old = counts.layout
    worth = losses[1::2]  # the start symbol has no twin
    kept = np.argsort(np.argsort(-worth, kind="stable")) < states - 1 - len(worth)
    number = np.cumsum([0, *np.stack([np.ones_like(kept), kept], axis=1).ravel()])
    number -= np.repeat(number[old.first[:-1]], old.states)  # each old state's new one
    sums = [np.eye(new[-1] + 1)[new] for new in np.split(number, old.first[1:-1])]
    left, right = (
        number[old.first[symbols.clip(0)][old.rule] + state]
        for symbols, state in zip(old.children, (old.left, old.right), strict=True)
    )
    return _mapped(counts, sums, np.arange(len(left)), left, right, np.ones(len(left)))


def thinned(counts: Counts, least: float) -> Counts:
    """The counts without the rows that sum to less than `least`, unless their whole rule is rare."""
    old = counts.layout
    sums = old.row_sums(counts.values)
    means = totals(old.rule, sums)[old.rule] / np.bincount(old.rule)[old.rule]
    rows = np.flatnonzero(sums >= np.minimum(least, means / 2))
    same = [np.eye(k) for k in old.states]
    return _mapped(counts, same, rows, old.left[rows], old.right[rows], np.ones(len(rows)))


def _mapped(
    counts: Counts, parents: list[Floats], source: Longs, left: Ints, right: Ints, share: Floats
) -> Counts:
    """New counts, in which a `share` of each `source` row goes to the states `left` and `right`.

    `parents` has a matrix for each symbol, [old states, new states].
    """
    old = counts.layout
    keys, target = np.unique(
        old.rule[source].astype(np.int64) << 32 | left.astype(np.int64) << 16 | right,
        return_inverse=True,
    )
    rule, left, right = (
        part.astype(np.int32) for part in (keys >> 32, keys >> 16 & 0xFFFF, keys & 0xFFFF)
    )
    states = np.array([matrix.shape[1] for matrix in parents], np.int32)
    new = Layout(old.table, states, rule, left, right)
    moves = sparse.csr_array((share, (target, source)), (len(keys), len(old.rule)), dtype="f4")
    values = new.zeros()
    for before, after in zip(old.families, new.families, strict=True):
        rows = moves[after.rows, before.rows] @ before.of(counts.values)
        after.of(values)[:] = rows @ parents[before.symbol].astype(np.float32)
    return Counts(new, values)
