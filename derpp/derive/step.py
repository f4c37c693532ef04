"""The derivative by one word: the kernel that makes a layer from the layers before it.

In the recurrences, Σ and × are the semiring's.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from derpp.arrays import Flags, Indices, Ints, Longs, aligned, int64, uint32
from derpp.derive.derivative import HEADER, PATHS
from derpp.derive.forward import (
    CONTEXTS,
    OUT_OF_RANGE,
    WORD_PROBABILITY,
    Descent,
    find_contexts,
    in_range,
    note_contexts,
)
from derpp.derive.layer import (
    END,
    FORWARD,
    LENGTH,
    LIVE,
    LONG_RUNS,
    RIGHT,
    RULES,
    RUNS,
    SLOT,
    WANTED,
    WORK,
    Layer,
    lane_of,
    lanes_below,
    layer_at,
    length_of,
    may_span,
)
from derpp.derive.semiring import Semiring, Weights, over, plus, times
from derpp.derive.tables import Tables
from derpp.grammar.lexicon import ANY_TAG, CLOSED, NO_END, NO_START, TAG, WORD
from derpp.jit import kernel, subroutine
from derpp.jit.lanes import ALL_LANES, LANES, lanes_without, load, select, store, view
from derpp.jit.turns import TURN, give_turn, take_turn


class Scratch(NamedTuple):
    """One thread's working arrays. `paths`, `touched` and `live` are blank between words."""

    paths: Weights  # [slots, LANES] the nullable paths of the layer being made
    touched: Flags  # [slots] where `paths` may not be blank
    live: NDArray[np.uint16]  # [slots] the previous layer's masks, by slot
    row: Indices  # [slots] the row of each in the previous layer's paths
    pairs: Indices  # [slots, 2] runs or slots, until their place in the layer is known
    targets: Indices  # [blocks * rules] likewise
    weights: Weights  # [symbols]
    stack: Indices  # [symbols + rules + 1]
    contexts: Weights  # [slots + 1, LANES] under sums; see `forward`
    turn: Indices


def make_scratch(tables: Tables, blocks: int) -> Scratch:
    slots, rules = blocks * tables.symbols, len(tables.pairs.left)
    ring = tables.ring

    def blank(count: int) -> Weights:
        rows = aligned(count * LANES * ring.size // 4).view(ring.zero.dtype).reshape(count, LANES)
        rows[:] = ring.zero
        return rows

    return Scratch(
        blank(slots),
        np.zeros(slots, bool),
        np.zeros(slots, np.uint16),
        np.zeros(slots, np.uint32),
        np.zeros((slots + 1, 2), np.uint32),
        np.zeros(blocks * rules, np.uint32),
        np.zeros(tables.symbols, ring.zero.dtype),
        np.zeros(tables.symbols + rules + 1, np.uint32),
        blank(slots + 1 if tables.forward else 0),
        TURN,
    )


@kernel
def room_for(tables: Tables, j: int) -> int:
    """The most that layer `j` can take of a buffer."""
    blocks, row = (j + LANES - 1) // LANES, LANES * tables.ring.size // 4
    each = (row + 1) * len(tables.pairs.left) + (row + 5) * tables.symbols
    return HEADER + 4 * row + 2 * tables.forward + blocks * each


@kernel
def extend(
    tables: Tables,
    descent: Descent | None,
    scratch: Scratch,
    words: Ints,
    layers: Longs,
    j: int,
    buffer: Indices,
) -> int:
    """Make layers `j + 1` onwards in `buffer`, noting their addresses in `layers`.

    Returns the last layer made. That is short of the last word if the buffer is full or the
    derivative has become empty. Sums have a `descent`; without one, its branches are not compiled.
    """
    used = 0
    give_turn(scratch.turn)
    if descent is not None:
        for k in range(j):
            note_contexts(scratch.contexts, layer_at(tables.ring, layers[k + 1]), k)
    while j < len(words):
        if used + room_for(tables, j + 1) > len(buffer):
            break
        j += 1
        layers[j] = buffer.ctypes.data + 4 * used
        _derive(tables, descent, scratch, words, layers, j, buffer[used:])
        if buffer[used + PATHS] == 0:
            break
        used += buffer[used + LENGTH]
    take_turn(scratch.turn)
    return j


@subroutine
def _derive(
    tables: Tables,
    descent: Descent | None,
    scratch: Scratch,
    words: Ints,
    layers: Longs,
    j: int,
    out: Indices,
) -> None:
    ring = tables.ring
    out[:HEADER] = 0
    out[FORWARD] = tables.forward
    before, seen, origin = layer_at(ring, layers[j - 1]), words[j - 1], lane_of(words, j - 1)
    first = _scan(tables, scratch, seen[WORD], seen[TAG], origin)
    if seen[CLOSED] & NO_START:  # then just the symbols that cover this word alone can follow
        _follow_chains(tables, scratch, origin // LANES * tables.symbols, origin % LANES, False)
        first = np.uint64(0)
    open_rules(tables, scratch, before, first, origin, out)
    out[WANTED] = (origin // LANES + 1) * (len(tables.corners.below_offsets) - 1)
    _predict(tables, scratch, before, layer_at(ring, layers[j]), origin)
    if descent is not None:
        find_contexts(ring, descent, scratch.contexts, layer_at(ring, layers[j]), origin)
        _weigh_word(tables, scratch, seen[WORD], layer_at(ring, layers[j]), origin)

    # Dijkstra's order is known in advance: shorter spans settle before longer ones.
    ends = not seen[CLOSED] & NO_END
    for k in range(j - 1, -1 if ends or tables.hidden_inside else j - 2, -1):
        if not may_span(words, k, j):
            continue
        base, lane, long = (
            lane_of(words, k) // LANES * tables.symbols,
            lane_of(words, k) % LANES,
            k < j - 1,
        )
        if long and not ends:
            _drop_phrases(tables, scratch, base, lane)
        if long or first:
            _follow_chains(tables, scratch, base, lane, long)
        if long and not ends:
            _drop_phrases(tables, scratch, base, lane)
        out[WORK] += _complete(ring, scratch, layer_at(ring, layers[k + 1]), base, lane, long)
    _collect(tables, scratch, layers[j], origin, ends, out)
    if descent is not None:
        _check_range(ring, scratch, layer_at(ring, layers[j]), j - 1)
    out[LENGTH] = length_of(ring, out)


@subroutine
def _scan(tables: Tables, scratch: Scratch, word: int, tag: int, k: int) -> np.uint64:
    """D(k..j)[A] -> ε for each rule A -> word. Returns the bits of those A in `first`."""
    entries, first = tables.entries, np.uint64(0)
    if word >= 0:
        for entry in range(entries.offsets[word], entries.offsets[word + 1]):
            symbol = entries.symbol[entry]
            if tag in (ANY_TAG, int64(tables.label[symbol])):
                slot = k // LANES * tables.symbols + symbol
                scratch.paths[slot, k % LANES] = entries.weight[entry]
                scratch.touched[slot] = True
                first |= tables.corners.first[symbol]
    return first


@subroutine
def open_rules(
    tables: Tables, scratch: Scratch, before: Layer, first: np.uint64, k: int, out: Indices
) -> None:
    """rule(D(i..)[A] -> D(k..)[C]) = Σ over A -> B C of path(D(i..k)[B]) × rule(A -> B C)

    Only an A that is wanted at `i`, and a C that can start with the word, are tried. Without
    any bit in `first`, C must cover the word alone.
    """
    ring, pairs, groups = tables.ring, tables.pairs, len(tables.corners.below_offsets) - 1
    for row in range(len(before.slots)):
        scratch.live[before.slots[row, SLOT]] = before.slots[row, LIVE]
        scratch.row[before.slots[row, SLOT]] = row

    rules = view(out.ctypes.data + 4 * HEADER, (len(out), LANES), ring.zero)
    store(rules, 0, ring.zero)
    total = load(rules, 0)
    count = runs = work = 0
    alone = scratch.paths[k // LANES * tables.symbols :]
    for run, right in enumerate(pairs.runs.child):
        if not (
            tables.corners.first[right] & first if first else alone[right, k % LANES] != ring.zero
        ):
            continue
        start = count
        for block in range((k + LANES - 1) // LANES):
            base, wanted = uint32(block * tables.symbols), before.wanted[block * groups :]
            # These tests are too random to branch on, so they are added to the counts.
            live, found, parent = scratch.live[base:], uint32(0), int64(-1)
            origins = lanes_below(k, block)
            work += pairs.runs.offsets[right + 1] - pairs.runs.offsets[right]
            for rule in range(pairs.runs.offsets[right], pairs.runs.offsets[right + 1]):
                scratch.stack[found] = rule
                found += uint32((live[pairs.left[rule]] & wanted[pairs.group[rule]] & origins) != 0)
            for rule in scratch.stack[:found]:
                same = pairs.parent[rule] == parent
                count += not same
                parent = int64(pairs.parent[rule])
                source = scratch.row[base + pairs.left[rule]]
                path = times(ring, load(before.paths, source), pairs.weight[rule])
                total = plus(ring, select(same * ALL_LANES, total, ring.zero), path)
                store(rules, count - 1, select(origins, total, ring.zero))
                scratch.targets[uint32(count - 1)] = base + parent
        if count > start:
            scratch.pairs[runs, RIGHT], scratch.pairs[runs, END] = right, count
            runs += 1
            out[LONG_RUNS] += run < pairs.runs.long

    out[RULES], out[RUNS], out[WORK] = count, runs, work
    layer = layer_at(ring, int64(out.ctypes.data))
    for at in range(count):
        layer.targets[at] = scratch.targets[at]
    _copy_pairs(scratch, layer.runs)
    for row in range(len(before.slots)):
        scratch.live[before.slots[row, SLOT]] = 0


@subroutine
def _predict(tables: Tables, scratch: Scratch, before: Layer, layer: Layer, k: int) -> None:
    """Mark as wanted at `k` each C of a derived rule, and its left corners."""
    corners, stack = tables.corners, scratch.stack
    for at in range(len(layer.wanted)):
        layer.wanted[at] = before.wanted[at] if at < len(before.wanted) else 0
    wanted, bit = layer.wanted[k // LANES * (len(corners.below_offsets) - 1) :], 1 << k % LANES
    for at in range(len(wanted)):
        wanted[at] &= bit - 1

    for run in range(len(layer.runs) if k else 1):
        stack[0], depth = corners.group[layer.runs[run, RIGHT] if k else 0], 1
        if wanted[stack[0]] & bit:
            continue
        wanted[stack[0]] |= bit
        while depth:
            depth -= 1
            upper = stack[depth]
            for at in range(corners.below_offsets[upper], corners.below_offsets[upper + 1]):
                lower = corners.below[at]
                if not wanted[lower] & bit:
                    wanted[lower] |= bit
                    stack[depth] = lower
                    depth += 1


@subroutine
def _weigh_word(tables: Tables, scratch: Scratch, word: int, layer: Layer, k: int) -> None:
    """P(word) = Σ over A of context(k, A) × rule(A -> word). Those rules are divided by it."""
    ring, entries, total = tables.ring, tables.entries, tables.ring.zero
    paths, lane = scratch.paths[k // LANES * tables.symbols :], k % LANES
    tags = entries.symbol[entries.offsets[word] : entries.offsets[word + 1] if word >= 0 else 0]
    for tag in tags:
        total = plus(ring, total, times(ring, layer.forward[CONTEXTS + tag], paths[tag, lane]))
    for tag in tags if total != ring.zero else tags[:0]:
        paths[tag, lane] = over(ring, paths[tag, lane], total)
    layer.forward[WORD_PROBABILITY] = total


@subroutine
def _check_range(ring: Semiring, scratch: Scratch, layer: Layer, k: int) -> None:
    """A layer that the semiring cannot hold is marked, and left empty."""
    paths = view(int64(layer.paths.ctypes.data), (layer.paths.size,), ring.zero)
    vanished = len(paths) > 0 and layer.forward[WORD_PROBABILITY] == ring.zero
    if in_range(ring, layer.forward) and in_range(ring, paths) and not vanished:
        note_contexts(scratch.contexts, layer, k)
    else:
        layer.forward[WORD_PROBABILITY], layer.header[PATHS] = OUT_OF_RANGE, 0


@subroutine
def _follow_chains(tables: Tables, scratch: Scratch, base: int, lane: int, long: bool) -> None:
    """path(D(k..j)[A]) = Σ over B of chain(A, B) × path(D(k..j)[B])"""
    paths, touched, lane = scratch.paths[base:], scratch.touched[base:], uint32(lane)
    ring, chains, found = tables.ring, tables.chains, 0
    for child in chains.runs.child[: chains.runs.long if long else len(chains.runs.child)]:
        scratch.stack[found], scratch.weights[found] = child, paths[child, lane]
        found += paths[child, lane] != ring.zero
    for at in range(found):
        child, below = scratch.stack[at], scratch.weights[at]
        for chain in range(chains.runs.offsets[child], chains.runs.offsets[child + 1]):
            parent = chains.parent[chain]
            paths[parent, lane] = plus(
                ring, paths[parent, lane], times(ring, chains.weight[chain], below)
            )
            touched[parent] = True


@subroutine
def _complete(
    ring: Semiring, scratch: Scratch, opened: Layer, base: int, lane: int, long: bool
) -> int:
    """path(D(i..j)[A]) = Σ over k and C of rule(D(i..)[A] -> D(k..)[C]) × path(D(k..j)[C])"""
    start, work = uint32(0), 0
    for run in range(opened.header[LONG_RUNS] if long else opened.header[RUNS]):
        right, end = scratch.paths[base + opened.runs[run, RIGHT], lane], opened.runs[run, END]
        if right != ring.zero:
            work += end - start
            for rule in range(start, end):
                target, path = opened.targets[rule], times(ring, load(opened.rules, rule), right)
                store(scratch.paths, target, plus(ring, load(scratch.paths, target), path))
                scratch.touched[target] = True
        start = end
    return work


@subroutine
def _drop_phrases(tables: Tables, scratch: Scratch, base: int, lane: int) -> None:
    for symbol in range(tables.symbols):
        if tables.label[symbol] >= 0:
            scratch.paths[base + symbol, lane] = tables.ring.zero


@subroutine
def _collect(
    tables: Tables, scratch: Scratch, address: int, k: int, ends: bool, out: Indices
) -> None:
    """Move the paths of wanted symbols into the layer, and leave the scratch blank."""
    ring, groups = tables.ring, len(tables.corners.below_offsets) - 1
    layer, count = layer_at(ring, address), 0
    for block in range(k // LANES + 1):
        # Where no phrase ends, one that is shown can only be the last word's own.
        shown = ALL_LANES if ends else lanes_below(k + 1, block) - lanes_below(k, block)
        base, wanted = uint32(block * tables.symbols), layer.wanted[block * groups :]
        touched, found = scratch.touched[base : base + tables.symbols], uint32(0)
        for symbol in range(len(touched)):
            scratch.stack[found] = symbol
            found += touched[symbol]
        touched[:] = False
        for symbol in scratch.stack[:found]:
            mask = wanted[tables.corners.group[symbol]] & (
                shown if tables.label[symbol] >= 0 else ALL_LANES
            )
            row = select(mask, load(scratch.paths, base + symbol), ring.zero)
            store(scratch.paths, base + symbol, ring.zero)
            store(layer.paths, count, row)
            live = lanes_without(row, ring.zero)
            scratch.pairs[count, SLOT], scratch.pairs[count, LIVE] = base + symbol, live
            count += live != 0

    out[PATHS] = count
    _copy_pairs(scratch, layer_at(ring, address).slots)


@subroutine
def _copy_pairs(scratch: Scratch, into: Indices) -> None:
    for at in range(len(into)):
        into[at, 0], into[at, 1] = scratch.pairs[at, 0], scratch.pairs[at, 1]
