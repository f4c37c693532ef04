"""Reading probabilities from the layers of a derivative under sums."""

from derpp.derive.compile.tables import Tables
from derpp.derive.derivative import HEADER
from derpp.derive.forward import (
    FORWARDS,
    WORD_PROBABILITY,
    LeftCornerClosure,
    find_forwards,
    note_forwards,
)
from derpp.derive.layer import FORWARD, layer_at, weight_of
from derpp.derive.opening import ANY_WORD, open_rules
from derpp.derive.scratch import Scratch
from derpp.derive.semiring import plus, times
from derpp.jit.arrays import Floats, Indices, Longs, int64
from derpp.jit.kernels import kernel


@kernel
def read_off(tables: Tables, layers: Longs, found: Floats) -> None:
    """Write to `found` each layer's word probability; and the end's, if every word has a layer."""
    for j in range(1, len(layers)):
        found[j - 1] = layer_at(tables.ring, layers[j]).forward[WORD_PROBABILITY]
    if len(layers) == len(found):
        found[-1] = weight_of(tables, layer_at(tables.ring, layers[-1]), 0, 0)


@kernel
def next_words(
    tables: Tables,
    left_corners: LeftCornerClosure,
    scratch: Scratch,
    layers: Longs,
    word: Indices,
    out: Indices,
    found: Floats,
) -> None:
    """Write to `found` the probability of each word after the layers, and last that of the end.

    Args:
        word: The word of each lexical rule.
        out: Room for one layer, which is begun as if any word could come.
    """
    ring, entries, k = tables.ring, tables.lexical_rules, len(layers) - 1
    for origin in range(k):
        note_forwards(scratch.forwards, layer_at(ring, layers[origin + 1]), origin)
    out[:HEADER] = 0
    out[FORWARD] = tables.forward
    open_rules(tables, scratch, layer_at(ring, layers[k]), ANY_WORD, k, out)
    layer = layer_at(ring, int64(out.ctypes.data))
    find_forwards(ring, left_corners, scratch.forwards, layer, k)
    found[:], column = ring.zero, layer.forward[FORWARDS:]
    for at in range(len(word)):
        weight = times(ring, column[entries.symbol[at]], entries.weight[at])
        found[word[at]] = plus(ring, found[word[at]], weight)
    found[-1] = weight_of(tables, layer_at(ring, layers[k]), 0, 0)
