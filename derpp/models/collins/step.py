"""The derivative of the Collins fold by one word, under a beam that looks at the prefix alone.

An item's *merit* is its score plus its prior: how often such items start after the word before it.
It is kept if that is within the beam of the best for its span.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from derpp.derive.derivative import PATHS
from derpp.grammar.lexicon import ANY_TAG, CLOSED, NO_END, NO_START
from derpp.jit import heap
from derpp.jit.arrays import Floats, Indices, Ints, Longs, int64
from derpp.jit.kernels import inlined, kernel, subroutine
from derpp.models.collins.backoff import apply_features, fill_row, narrowest_key
from derpp.models.collins.items import (
    ITEM,
    NO_ITEM,
    WIDTH,
    Items,
    Layer,
    info_of,
    items_start,
    layer_at,
    set_info,
)
from derpp.models.collins.states import (
    FINISHED,
    LEFT,
    RIGHT,
    Context,
    Info,
    fits,
    joined,
    leaf,
    modifier_context,
    projected,
    stopped,
)
from derpp.models.collins.tables import STOP, Tables, head_logprob, word_probability

FULL = -1
_PRUNING_MARGIN = 1.0  # nats that a modifier's word is given credit for, until it is looked up
_ROWS, _PLAIN_ROWS = 1 << 14, 1 << 13
# A float32's bits are its logarithm, to within 0.06 nats.
_NATS_A_UNIT, _BIAS = math.log(2) / 2**23, 127 * math.log(2)
_FLOOR, _BEAM = range(2)  # in `limits`
_COUNT, _WAITING, _SHORT = range(3)  # in `used`
_UNPLACED, _QUEUED = -1, -2  # an item's `place` until it has one in the layer


class Scratch(NamedTuple):
    """The span being made, and remembered rows of modifier probabilities."""

    items: Items
    slots: Ints  # a hash table of `items`, blank between spans
    slot: Ints  # [items] where each is in it
    stack: Ints  # [items]
    order: Floats  # [items] with `stack`, a heap
    used: Longs
    limits: Floats
    row_keys: Longs
    rows: NDArray[np.float32]  # [_ROWS + _PLAIN_ROWS, pairs]
    row_bits: Ints  # `rows`, viewed as integers


def make_scratch(tables: Tables, size: int) -> Scratch:
    """Blank working arrays for spans of up to `size` items, a power of two."""
    rows = np.empty((_ROWS + _PLAIN_ROWS, len(tables.parents.offsets) - 1), np.float32)
    slots, (slot, stack) = np.full(2 * size, NO_ITEM, np.int32), np.empty((2, size), np.int32)
    counts = np.zeros(3, np.int64), np.zeros(2), np.zeros(len(rows), np.int64)
    return Scratch(
        np.zeros(size, ITEM), slots, slot, stack, np.empty(size), *counts, rows, rows.view(np.int32)
    )


@kernel
def derive(
    tables: Tables, scratch: Scratch, words: Ints, layers: Longs, j: int, beam: float, out: Indices
) -> int:
    """Make layer `j` in `out`, and return its length; or FULL, if that or the scratch is too small."""
    out[: items_start(j)] = 0
    out[PATHS], layers[j] = (len(out) - items_start(j)) // WIDTH, out.ctypes.data
    layer, count = layer_at(layers[j], j, scratch.items), 0
    for i in range(j - 1, -1, -1):
        before = int64(tables.usual_tag[words[i - 1, 0]]) if i else 0
        scratch.used[:], scratch.limits[_FLOOR], scratch.limits[_BEAM] = 0, -np.inf, beam
        starts = i == j - 1 or not words[i, CLOSED] & NO_START
        ends = i == j - 1 or not words[j - 1, CLOSED] & NO_END
        if i == j - 1:
            _scan(tables, scratch, before, words[i, 0], words[i, 1])
        for k in range(i + 1, j):
            earlier = layer_at(layers[k], k, scratch.items)
            if starts:
                _join(tables, scratch, before, earlier, i, layer, k, RIGHT, k)
            _join(tables, scratch, before, layer, k, earlier, i, LEFT, k)
        _close(tables, scratch, before, starts, ends)
        count = _keep(scratch, layer, i, count)
        if count == FULL:
            return FULL
    out[PATHS] = count
    return items_start(j) + count * WIDTH


@subroutine
def _scan(tables: Tables, scratch: Scratch, before: int, word: int, given: int) -> None:
    """F -> word"""
    entries = tables.entries
    if word >= 0:
        for at in range(entries.offsets[word], entries.offsets[word + 1]):
            tag = int64(entries.tag[at])
            if given in (ANY_TAG, int64(tables.shown[tag])):
                info = leaf(tables.traits, tag, int64(tables.stand_in[word]))
                origin = entries.base[at], 0, NO_ITEM, NO_ITEM
                _offer(tables, scratch, before, info, entries.logprob[at], origin)


@inlined
def _join(
    tables: Tables,
    scratch: Scratch,
    before: int,
    phrases: Layer,
    start: int,
    modifiers: Layer,
    modifier_start: int,
    stage: int,
    split: int,
) -> None:
    """U -> F U, or U -> U F, at P(label, tag | U) × P(word | label, tag, U)"""
    first, last = modifiers.cells[modifier_start, FINISHED], modifiers.cells[modifier_start, LEFT]
    if first == last:
        return
    label = low = high = -1
    for p in range(phrases.cells[start, stage], phrases.cells[start, stage + 1]):
        phrase = phrases.items[p]
        if phrase["label"] != label:
            label = int64(phrase["label"])
            low, high = _children_of(modifiers.items, int64(first), int64(last), label)
        optimistic, row = phrase["score"] + phrase["prior"] + _PRUNING_MARGIN, -1
        for m in range(low, high):
            modifier = modifiers.items[m]
            if optimistic + modifier["score"] < scratch.limits[_FLOOR]:
                if modifier["length"] > 1:
                    break
                continue
            if row < 0:
                row = row_of(tables, scratch, info_of(phrase))
            rough = scratch.row_bits[row, modifier["pair"]] * _NATS_A_UNIT - _BIAS
            likely = optimistic + modifier["score"] + rough >= scratch.limits[_FLOOR]
            if not (likely & fits(info_of(modifier), phrase["label"])):
                continue
            a, b, base = info_of(phrase), info_of(modifier), modifier["base"]
            odds = scratch.rows[row, modifier["pair"]] * word_probability(tables, a, b, base) / base
            score = phrase["score"] + modifier["score"] + math.log(odds)
            left, right = (m, p) if stage == LEFT else (p, m)
            origin = phrase["base"], split, int64(left), int64(right)
            _offer(tables, scratch, before, joined(tables.traits, a, b), score, origin)


@inlined
def _children_of(items: Items, first: int, last: int, label: int) -> tuple[int, int]:
    """The run of a span's finished items that a label can take. Over one word, that is any."""
    if items[first]["length"] == 1:
        return first, last
    while first < last and items[first]["parent"] < label:
        first += 1
    end = first
    while end < last and items[end]["parent"] == label:
        end += 1
    return first, end


@subroutine
def _close(tables: Tables, scratch: Scratch, before: int, starts: bool, ends: bool) -> None:
    """The STOPs, and U -> F. An item that gets a better score is taken up again."""
    while scratch.used[_WAITING]:
        scratch.used[_WAITING] -= 1
        number = int64(scratch.stack[scratch.used[_WAITING]])
        item = scratch.items[number]
        item["place"] = _UNPLACED
        if not _within_beam(scratch, item):
            continue
        info, score, origin = info_of(item), item["score"], (item["base"], 0, NO_ITEM, number)
        if (info.stage == LEFT and not starts) or (info.stage == RIGHT and not ends):
            continue
        if info.stage != FINISHED:
            stop = math.log(scratch.rows[row_of(tables, scratch, info), STOP])
            _offer(tables, scratch, before, stopped(tables.traits, info), score + stop, origin)
            continue
        parents, contexts = tables.parents, tables.contexts
        for link in range(parents.offsets[item["pair"]], parents.offsets[item["pair"] + 1]):
            label = int64(parents.label[link])
            if not fits(info, label):
                continue
            optimistic = score + tables.prior[before, LEFT, tables.pair[label, info.tag]]
            if optimistic < scratch.limits[_FLOOR]:
                continue
            for parent in contexts.parent[contexts.offsets[label] : contexts.offsets[label + 1]]:
                if optimistic + contexts.prior[before, label, parent] >= scratch.limits[_FLOOR]:
                    phrase = projected(info, label, int64(parent))
                    head = head_logprob(tables, info, int64(link), int64(parent))
                    _offer(tables, scratch, before, phrase, score + head, origin)


@inlined
def row_of(tables: Tables, scratch: Scratch, phrase: Info) -> int:
    """Which of the scratch's rows now has the probabilities of the phrase's next modifier."""
    context = modifier_context(phrase, 0, 0)
    key = key_of(tables, context)
    row = (key >> 40) & (_ROWS - 1)
    if scratch.row_keys[row] != key:
        scratch.row_keys[row] = key
        _make_row(tables, scratch, context, scratch.rows[row])
    return row


@subroutine
def _make_row(tables: Tables, scratch: Scratch, context: Context, row: NDArray[np.float32]) -> None:
    """`modifier_row`, from a remembered one without features, which many contexts share."""
    key = narrowest_key(tables.modifiers, context)
    at = _ROWS + ((key >> 40) & (_PLAIN_ROWS - 1))
    plain = scratch.rows[at]
    if scratch.row_keys[at] != key:
        scratch.row_keys[at] = key
        fill_row(tables.modifiers, context, plain)
    for pair in range(len(row)):
        row[pair] = plain[pair]
    apply_features(tables.features, context, row)


@inlined
def key_of(tables: Tables, info: tuple[int, ...]) -> int:
    """A 64-bit hash of an `Info` or a `Context`."""
    key = 1
    for field in range(len(info)):
        key += tables.factors[field] * info[field]
    return key


@inlined
def _within_beam(scratch: Scratch, item: Any) -> bool:
    return item["score"] + item["prior"] >= scratch.limits[_FLOOR]


@inlined
def _offer(
    tables: Tables,
    scratch: Scratch,
    before: int,
    info: Info,
    score: float,
    origin: tuple[float, int, int, int],
) -> None:
    pair, limits, used = tables.pair[info.label, info.tag], scratch.limits, scratch.used
    prior = (
        tables.prior[before, info.stage, pair]
        + tables.contexts.prior[before, info.label, info.parent]
    )
    if score + prior < limits[_FLOOR]:
        return
    limits[_FLOOR] = max(limits[_FLOOR], score + prior - limits[_BEAM])
    key, mask = key_of(tables, info), len(scratch.slots) - 1
    at = (key >> 32) & mask
    while scratch.slots[at] != NO_ITEM and scratch.items[scratch.slots[at]]["key"] != key:
        at = (at + 1) & mask
    if scratch.slots[at] == NO_ITEM:
        if used[_COUNT] == len(scratch.items):
            used[_SHORT] = True
            return
        scratch.slots[at], scratch.slot[used[_COUNT]] = used[_COUNT], at
        used[_COUNT] += 1
        item = scratch.items[scratch.slots[at]]
        item["key"], item["pair"], item["score"], item["place"] = key, pair, -np.inf, _UNPLACED
        item["prior"] = prior
        set_info(item, info)
    item = scratch.items[scratch.slots[at]]
    if score > item["score"]:
        item["score"] = score
        item["base"], item["split"], item["left"], item["right"] = origin
        if item["place"] != _QUEUED:
            item["place"], scratch.stack[used[_WAITING]] = _QUEUED, scratch.slots[at]
            used[_WAITING] += 1


@subroutine
def _keep(scratch: Scratch, layer: Layer, i: int, count: int) -> int:
    """Move the span's items into the layer, after the `count` that are there."""
    items, first = scratch.items[: scratch.used[_COUNT]], count
    for number in range(len(items)):
        scratch.slots[scratch.slot[number]] = NO_ITEM
    if scratch.used[_SHORT] or count + len(items) > len(layer.items):
        return FULL
    # Finished items go by parent and then by score, and the others by label.
    for stage in range(3):
        layer.cells[i, stage], size = count, 0
        for number, item in enumerate(items):
            if item["stage"] == stage and _within_beam(scratch, item):
                group = item["parent"] if stage == FINISHED else item["label"]
                size = heap.push(
                    scratch.order, scratch.stack, size, item["score"] - 1e6 * group, number
                )
        while size:
            item, size = items[scratch.stack[0]], heap.pop(scratch.order, scratch.stack, size)
            item["place"], layer.items[count] = count, item
            count += 1
    layer.cells[i, 3] = count
    while first < count:
        kept = layer.items[first]
        first += 1
        if kept["left"] == NO_ITEM and kept["right"] != NO_ITEM:
            source = items[kept["right"]]
            if source["place"] == _UNPLACED:
                source["place"], layer.items[count] = count, source
                count += 1
            kept["right"] = source["place"]
    return count
