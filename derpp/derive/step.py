"""The derivative by one word: the kernel that makes a layer from the layers before it."""

import numpy as np

from derpp.derive.compile.tables import Tables
from derpp.derive.completing import collect, complete, drop_phrases, follow_chains
from derpp.derive.derivative import HEADER, PATHS
from derpp.derive.forward import (
    FORWARDS,
    OUT_OF_RANGE,
    WORD_PROBABILITY,
    LeftCornerClosure,
    find_forwards,
    in_range,
    note_forwards,
)
from derpp.derive.layer import (
    FORWARD,
    LENGTH,
    PREDICTED,
    WORK,
    Layer,
    lane_of,
    layer_at,
    length_of,
    may_span,
)
from derpp.derive.opening import open_rules, predict
from derpp.derive.scratch import Scratch
from derpp.derive.semiring import Semiring, over, plus, times
from derpp.grammar.lexicon import ANY_TAG, CLOSED, NO_END, NO_START, TAG, WORD
from derpp.jit.arrays import Indices, Ints, Longs, int64
from derpp.jit.gil import signal_gil_free, wait_for_gil
from derpp.jit.kernels import inlined, kernel, subroutine
from derpp.jit.lanes import LANES, view


@kernel
def room_for(tables: Tables, j: int) -> int:
    """The most that layer `j` can take of a buffer."""
    blocks, row = (j + LANES - 1) // LANES, LANES * tables.ring.size // 4
    each = (row + 1) * len(tables.binary_rules.left) + (row + 5) * tables.symbols
    return HEADER + 4 * row + 2 * tables.forward + blocks * each


@kernel
def extend(
    tables: Tables,
    left_corners: LeftCornerClosure | None,
    scratch: Scratch,
    words: Ints,
    layers: Longs,
    j: int,
    buffer: Indices,
) -> int:
    """Make layers `j + 1` onwards in `buffer`, noting their addresses in `layers`.

    Returns the last layer made. That is short of the last word if the buffer is full or the
    derivative has become empty. Sums have a `left_corners`; without one, its branches are not compiled.
    """
    signal_gil_free(scratch.gil_flag)
    last = add_layers(tables, left_corners, scratch, words, layers, j, buffer)
    wait_for_gil(scratch.gil_flag)
    return last


@inlined
def add_layers(
    tables: Tables,
    left_corners: LeftCornerClosure | None,
    scratch: Scratch,
    words: Ints,
    layers: Longs,
    j: int,
    buffer: Indices,
) -> int:
    """`extend`, for other kernels to call."""
    used = 0
    if left_corners is not None:
        for k in range(j):
            note_forwards(scratch.forwards, layer_at(tables.ring, layers[k + 1]), k)
    while j < len(words):
        if used + room_for(tables, j + 1) > len(buffer):
            break
        j += 1
        layers[j] = buffer.ctypes.data + 4 * used
        _derive(tables, left_corners, scratch, words, layers, j, buffer[used:])
        if buffer[used + PATHS] == 0:
            break
        used += buffer[used + LENGTH]
    return j


@subroutine
def _derive(
    tables: Tables,
    left_corners: LeftCornerClosure | None,
    scratch: Scratch,
    words: Ints,
    layers: Longs,
    j: int,
    out: Indices,
) -> None:
    ring, chains = tables.ring, tables.chains
    out[:HEADER] = 0
    out[FORWARD] = tables.forward
    before, encoded, origin = layer_at(ring, layers[j - 1]), words[j - 1], lane_of(words, j - 1)
    first = _scan(tables, scratch, encoded[WORD], encoded[TAG], origin)
    if encoded[CLOSED] & NO_START:  # then just the symbols that cover this word alone can follow
        base = origin // LANES * tables.symbols
        follow_chains(tables, scratch, base, origin % LANES, int64(0), chains.closed)
        first = np.uint64(0)
    open_rules(tables, scratch, before, first, origin, out)
    out[PREDICTED] = (origin // LANES + 1) * (len(tables.corners.below_offsets) - 1)
    predict(tables, scratch, before, layer_at(ring, layers[j]), origin)
    if left_corners is not None:
        find_forwards(ring, left_corners, scratch.forwards, layer_at(ring, layers[j]), origin)
        _weigh_word(tables, scratch, encoded[WORD], layer_at(ring, layers[j]), origin)

    # Dijkstra's order is known in advance: shorter spans settle before longer ones.
    ends = not encoded[CLOSED] & NO_END
    for k in range(j - 1, -1 if ends or tables.intermediate_inside else j - 2, -1):
        if not may_span(words, k, j):
            continue
        base = lane_of(words, k) // LANES * tables.symbols
        lane = lane_of(words, k) % LANES
        long = k < j - 1
        if long and not ends:
            drop_phrases(tables, scratch, base, lane)
            follow_chains(tables, scratch, base, lane, chains.closed, len(chains.parent))
        elif long or first:
            last = chains.long if long else chains.closed
            follow_chains(tables, scratch, base, lane, int64(0), last)
        out[WORK] += complete(ring, scratch, layer_at(ring, layers[k + 1]), base, lane, long)
    collect(tables, scratch, layers[j], origin, ends, out)
    if left_corners is not None:
        _check_range(ring, scratch, layer_at(ring, layers[j]), j - 1)
    out[LENGTH] = length_of(ring, out)


@subroutine
def _scan(tables: Tables, scratch: Scratch, word: int, tag: int, k: int) -> np.uint64:
    """D(k..j)[A] -> ε for each rule A -> word. Returns the bits of those A in `first`."""
    entries, first = tables.lexical_rules, np.uint64(0)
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
def _weigh_word(tables: Tables, scratch: Scratch, word: int, layer: Layer, k: int) -> None:
    """P(word) = Σ over A of forward(k, A) × rule(A -> word). Those rules are divided by it."""
    ring, entries, total = tables.ring, tables.lexical_rules, tables.ring.zero
    paths, lane = scratch.paths[k // LANES * tables.symbols :], k % LANES
    tags = entries.symbol[entries.offsets[word] : entries.offsets[word + 1] if word >= 0 else 0]
    for tag in tags:
        total = plus(ring, total, times(ring, layer.forward[FORWARDS + tag], paths[tag, lane]))
    for tag in tags if total != ring.zero else tags[:0]:
        paths[tag, lane] = over(ring, paths[tag, lane], total)
    layer.forward[WORD_PROBABILITY] = total


@subroutine
def _check_range(ring: Semiring, scratch: Scratch, layer: Layer, k: int) -> None:
    """A layer that the semiring cannot hold is marked, and left empty."""
    paths = view(int64(layer.paths.ctypes.data), (layer.paths.size,), ring.zero)
    vanished = len(paths) > 0 and layer.forward[WORD_PROBABILITY] == ring.zero
    if in_range(ring, layer.forward) and in_range(ring, paths) and not vanished:
        note_forwards(scratch.forwards, layer, k)
    else:
        layer.forward[WORD_PROBABILITY], layer.header[PATHS] = OUT_OF_RANGE, 0
