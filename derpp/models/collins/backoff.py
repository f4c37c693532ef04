"""A conditional distribution that backs off through ever wider contexts.

P(x | context) = share(context, x) + rest(context) × P(x | the next wider context)
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from derpp.jit.arrays import Floats, Indices, Ints, Longs, int64, offsets, totals
from derpp.jit.kernels import inlined, kernel
from derpp.models.collins.states import Context

UNSEEN = -1


class Smoothing(NamedTuple):
    """How a distribution backs off from narrow contexts to wide ones.

    A context seen `n` times with `u` outcomes keeps (n - discount × u) / (n + strength × u).
    """

    levels: Sequence[str]  # the fields of each context, narrowest first
    strength: float
    discount: float
    damping: float  # a wider context counts each narrower one's count to this power


class Features(NamedTuple):
    """Fields that each bear on the outcome, but would leave too few counts if all were in one context."""

    fields: Sequence[tuple[str, str]]  # what is given, and the feature
    strength: float
    power: float  # below 1, as features are not independent


class BackOff(NamedTuple):
    """A hash table of contexts, each with its outcomes' shares and the rest that it leaves."""

    factors: Longs  # [levels, fields + 1] a context's key is their sum with its fields and 1
    slots: Ints  # a hash table of contexts, with UNSEEN where it is free
    keys: Longs  # [contexts]
    rest: Floats  # [contexts]
    offsets: Indices  # [contexts + 1] into the two below
    outcome: Ints  # ascending in each context
    share: Floats


def hash_factors(*shape: int) -> Longs:
    """An array of odd multipliers for hashing. They are fixed, so keys are the same in every process."""
    mixed = (np.arange(np.prod(shape), dtype=np.int64).reshape(shape) + 1) * -0x61C8864680B583EB
    for _ in range(3):
        mixed = (mixed ^ (mixed >> 29) & (1 << 35) - 1) * 0x5851F42D4C957F2D
    return mixed | 1


def estimate(contexts: Ints, outcome: Ints, counts: Floats, smoothing: Smoothing) -> BackOff:
    """The smoothed distribution of `outcome` given `contexts`, from weighted events.

    Each level's fields must be among those of the level before it.
    """
    factors = _factors(smoothing.levels)
    all_keys = contexts @ factors[:, :-1].T + factors[:, -1]
    keys, rests, owners, outcomes, shares = [], [], [], [], []
    width, before = int(outcome.max(initial=0)) + 1, 0
    for level in range(len(factors)):
        distinct, context = np.unique(all_keys[:, level], return_inverse=True)
        events, event = np.unique(context * width + outcome, return_inverse=True)
        counts, (context, outcome) = totals(event, counts), np.divmod(events, width)
        discounted = counts - smoothing.discount * np.minimum(counts, 1)
        weight = np.bincount(context, counts + smoothing.strength * np.minimum(counts, 1))
        share = discounted / weight[context]
        keys.append(distinct)
        rests.append(1 - np.bincount(context, share))
        owners.append(context + before)
        outcomes.append(outcome)
        shares.append(share)
        one_of = np.empty(len(events), np.int64)
        one_of[event] = np.arange(len(event))
        all_keys, before = all_keys[one_of], before + len(distinct)
        counts = np.minimum(counts, counts**smoothing.damping)

    return _table(factors, keys, rests, owners, outcomes, shares)


def odds(contexts: Ints, outcome: Ints, counts: Floats, features: Features) -> BackOff:
    """A table whose shares say how many times likelier a feature makes an outcome seen with it."""
    factors = _factors([f"{given} {feature}" for given, feature in features.fields])
    keys, owners, outcomes, shares = [], [], [], []
    width, before = int(outcome.max(initial=0)) + 1, 0
    for narrow, wide in zip(
        factors, _factors([given for given, _ in features.fields]), strict=True
    ):
        group = np.unique(contexts @ wide[:-1], return_inverse=True)[1]
        kind = np.unique(group * width + outcome, return_inverse=True)[1]
        usual = totals(kind, counts)[kind] / totals(group, counts)[group]
        distinct, context = np.unique(contexts @ narrow[:-1] + narrow[-1], return_inverse=True)
        events, one_of, event = np.unique(context * width + outcome, True, True)
        context = events // width
        weight = features.strength * np.bincount(context)[context]
        keys.append(distinct)
        owners.append(context + before)
        outcomes.append(events % width)
        shares.append((1 + totals(event, counts) / (weight * usual[one_of])) ** features.power)
        before += len(distinct)
    return _table(factors, keys, [np.ones(before)], owners, outcomes, shares)


def _factors(levels: Sequence[str]) -> Longs:
    used = [[name in level.split() for name in Context._fields] + [True] for level in levels]
    return hash_factors(len(used), len(used[0])) * used


def _table(factors: Longs, *columns: list[Any]) -> BackOff:
    keys, rest, owners, outcome, share = map(np.concatenate, columns)
    slots = np.full(2 << len(keys).bit_length(), UNSEEN, np.int32)
    table = BackOff(
        factors, slots, keys, rest, offsets(owners, len(keys)), outcome.astype(np.int32), share
    )
    _fill_slots(table)
    return table


@kernel
def _fill_slots(table: BackOff) -> None:
    for number in range(len(table.keys)):
        table.slots[_slot(table, table.keys[number])] = number


@inlined
def _slot(table: BackOff, key: int) -> int:
    mask = len(table.slots) - 1
    at = (key >> 32) & mask
    while table.slots[at] != UNSEEN and table.keys[table.slots[at]] != key:
        at = (at + 1) & mask
    return at


@inlined
def _key(table: BackOff, level: int, context: Context) -> int:
    key = table.factors[level, len(context)]
    for field in range(len(context)):
        key += table.factors[level, field] * context[field]
    return key


@inlined
def narrowest_key(table: BackOff, context: Context) -> int:
    """The hash of a context's narrowest level. Contexts that share it have the same distribution."""
    return _key(table, 0, context)


@inlined
def _find(table: BackOff, level: int, context: Context) -> int:
    return int64(table.slots[_slot(table, _key(table, level, context))])


@inlined
def share_of(table: BackOff, number: int, outcome: int) -> float:
    """What the context of this `number` gives an outcome by itself; 0 if it never saw it."""
    low = int64(table.offsets[number])
    size = int64(table.offsets[number + 1] - table.offsets[number])
    while size > 1:
        half = size >> 1
        low += half * (table.outcome[low + half] <= outcome)
        size -= half
    return table.share[low] if table.outcome[low] == outcome else 0.0


@kernel
def probability(table: BackOff, context: Context, outcome: int, base: float) -> float:
    """P(outcome given context), where `base` is the outcome's probability with no context at all."""
    p = base
    for level in range(len(table.factors) - 1, -1, -1):
        number = _find(table, level, context)
        if number == UNSEEN:
            break
        p = share_of(table, number, outcome) + table.rest[number] * p
    return p


@kernel
def fill_row(table: BackOff, context: Context, row: NDArray[np.float32]) -> None:
    """Write to `row` the probability of every outcome in a context, backing off to a uniform base."""
    row[:], left = 0, 1.0
    for level in range(len(table.factors)):
        number = _find(table, level, context)
        if number != UNSEEN:
            for at in range(table.offsets[number], table.offsets[number + 1]):
                row[table.outcome[at]] += left * table.share[at]
            left *= table.rest[number]
    for at in range(len(row)):
        row[at] += left / len(row)


@kernel
def apply_features(table: BackOff, context: Context, row: NDArray[np.float32]) -> None:
    """Scale a distribution by the odds of each feature, so that it sums to 1 again."""
    total = 1.0
    for level in range(len(table.factors)):
        number = _find(table, level, context)
        if number != UNSEEN:
            for at in range(table.offsets[number], table.offsets[number + 1]):
                total += row[table.outcome[at]] * (table.share[at] - 1)
                row[table.outcome[at]] *= table.share[at]
    for at in range(len(row)):
        row[at] *= np.float32(1 / total)
