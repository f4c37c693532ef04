"""Non-negative CP on a sparse tensor, by the multiplicative updates of Chi and Kolda (2012).

The updates minimise the Kullback-Leibler divergence. Each rule counts as often as it is used, so rank goes
where sentences need it, and each parent's rules keep their sum. The components start from a
clustering of the rules, which under a latent grammar finds the blocks of states that go together.
"""

from collections.abc import Callable, Iterable

import numpy as np
from scipy import sparse

from derpp.jit.arithmetic import lane_sum, zeros
from derpp.jit.arrays import Flags, Floats, Longs, offsets, totals
from derpp.jit.kernels import kernel
from derpp.jit.lanes import LANES, load, store
from derpp.jit.linear import Numbers
from derpp.models.lowrank.merging import merged
from derpp.tensor.factors import Factors
from derpp.tensor.form import Tensor

STEPS = 100
_PAIRS, _LEAST_PAIRS = 4, 1000  # of children, that are clustered: for each component, and in all
_NOISE = 0.1  # the share of a component that starts at random, so that it can take on any rule
_RAREST = 1e-20  # the least count of a rule, which float32 can still share out
_EACH_KIND = 8  # components that each pairing of tag and phrase children needs, to be kept apart
# A small entry of a factor is zeroed, unless its component gives some rule at least this share of
# what the rule's largest component gives.
_NEGLIGIBLE = 0.3


def fibres(tensor: Tensor) -> tuple[int, Longs]:
    """The mode along which the tensor has fewest fibres, and the fibre of each entry.

    A fibre has rank 1, so their number is a rank at which CP is exact.
    """
    modes = [np.stack([tensor[m] for m in range(3) if m != mode]) for mode in range(3)]
    numbers = [np.unique(pairs, axis=1, return_inverse=True)[1].ravel() for pairs in modes]
    mode = int(np.argmin([fibre.max() for fibre in numbers]))
    return mode, numbers[mode]


def cp(
    tensor: Tensor,
    frequency: Floats,
    long: Flags,
    rank: int,
    seed: int,
    watch: Callable[[Iterable[int]], Iterable[int]],
) -> Factors:
    """Non-negative CP factors of a tensor of binary rules.

    `frequency` is how often each symbol is used, and `long` whether it can cover two words or more.
    """
    size = len(frequency)
    mode, fibre = fibres(tensor)
    counts = np.maximum(tensor.p * frequency[tensor.parent], _RAREST)
    places = np.stack(tensor[:3], axis=1).astype(np.int64)
    if rank > fibre.max():
        exact = np.zeros((3, size, fibre.max() + 1))
        for m in range(3):
            exact[m, places[:, m], fibre] = tensor.p if m == mode else 1
        return Factors(exact[0], exact[1], exact[2])

    # A child that is always one word fixes the split. So where rank allows, tags and phrases are kept
    # in separate components, and most components need no loop over splits.
    kinds = long[places[:, 1]] * 2 + long[places[:, 2]]
    apart = rank >= _EACH_KIND * len(np.unique(kinds))
    kinds *= apart
    clusters, kind = _clusters(places, counts, kinds, size, rank)
    draw, width = np.random.default_rng(seed), -(-rank // LANES) * LANES
    factors, sizes = np.zeros((3, size, width), np.float32), clusters[0].sum(axis=0)
    for m in range(3):
        usual = np.sqrt(totals(places[:, m], counts, size))
        noise = draw.exponential(_NOISE, (size, rank)) * (usual / usual.sum())[:, None]
        factors[m, :, :rank] = clusters[m] / sizes + noise
    factors[0, :, :rank] *= sizes / sizes.max()
    if apart:
        factors[1, :, :rank] *= long[:, None] == kind // 2
        factors[2, :, :rank] *= long[:, None] == kind % 2
    runs = offsets(kind, 4).astype(np.int64)
    rules = np.column_stack([places, runs[kinds] & -LANES, runs[kinds + 1]])
    shares, floor = np.empty_like(factors), (factors > 0) * np.float32(1e-12)
    for _ in watch(range(STEPS)):
        shares[:] = 0
        _apportion(rules, counts, factors.reshape(3, -1), width, shares.reshape(3, -1))
        factors[:] = shares
        factors[1:] /= np.maximum(shares[1:].sum(axis=1, keepdims=True), 1e-30)
        factors += floor  # so that no product underflows

    needed = np.zeros(factors.shape, bool)
    for at in range(0, len(places), 4096):
        some = places[at : at + 4096]
        parts = (
            factors[0, some[:, 0]].astype(float) * factors[1, some[:, 1]] * factors[2, some[:, 2]]
        )
        rule, component = np.nonzero(parts > _NEGLIGIBLE * parts.max(axis=1, keepdims=True))
        for m in range(3):
            needed[m, some[rule, m], component] = True
    needed |= shares > 1e-2 * shares.sum(axis=1, keepdims=True)
    parent, left, right = (factors * needed)[:, :, :rank].astype(np.float64)
    sums = parent @ (left.sum(axis=0) * right.sum(axis=0))
    parent *= (totals(tensor.parent, tensor.p, size) / np.where(sums > 0, sums, 1))[:, None]
    return Factors(parent, left, right)


def _clusters(
    places: Longs, counts: Floats, kinds: Longs, size: int, rank: int
) -> tuple[Floats, Longs]:
    """[3, symbols, rank] the counts in clusters of the commonest rules, by kind; and their kinds.

    Each pair of children starts as one cluster. Every kind of rule keeps at least one.
    """
    _, first, pair = np.unique(places[:, 1:], axis=0, return_index=True, return_inverse=True)
    at = (places + size * np.arange(3)).ravel(), np.repeat(pair, 3)
    columns = sparse.csr_array((np.repeat(counts, 3), at), (3 * size, len(first)))
    order, kind = np.argsort(-columns.sum(axis=0), kind="stable"), kinds[first]
    of_each_kind = order[np.unique(kind[order], return_index=True)[1]]
    chosen = np.union1d(order[: max(_PAIRS * rank, _LEAST_PAIRS)], of_each_kind)
    clusters, kind = merged(columns[:, chosen], kind[chosen], rank)
    order = np.argsort(kind, kind="stable")
    return clusters.toarray()[:, order].reshape(3, size, rank), kind[order]


@kernel
def _apportion(rules: Longs, counts: Floats, factors: Numbers, width: int, shares: Numbers) -> None:
    """Share each rule's count among the components, in proportion to their weights for the rule.

    A row of `rules` has a rule's three symbols, and then the range of components that can have it.
    """
    u, v, w = factors[0], factors[1], factors[2]
    for rule in range(len(counts)):
        a, b, c = rules[rule, 0] * width, rules[rule, 1] * width, rules[rule, 2] * width
        total = zeros(u)
        for r in range(rules[rule, 3], rules[rule, 4], LANES):
            total += load(u, a + r) * load(v, b + r) * load(w, c + r)
        scale = counts[rule] / max(lane_sum(total), 1e-36)
        for r in range(rules[rule, 3], rules[rule, 4], LANES):
            share = load(u, a + r) * load(v, b + r) * load(w, c + r) * scale
            for mode in range(3):
                at = rules[rule, mode] * width + r
                store(shares[mode], at, load(shares[mode], at) + share)
