"""Whether stored layers fit a model. Kernels check no bounds, so every size and index is checked."""

import numpy as np

from derpp.derive.derivative import HEADER, PATHS
from derpp.grammar.lexicon import NO_WORD
from derpp.jit.arrays import Ints, Longs
from derpp.jit.kernels import kernel, subroutine
from derpp.jit.lanes import view
from derpp.models.neural.chart.layer import COLUMNS, EDGES, START, SYMBOL, MarkovRules, layer_of
from derpp.models.neural.tokens import FIRST_TAG, LEXICAL, UNKNOWN_TAG, word_and_tag


@kernel
def layers_fit(
    rules: MarkovRules,
    words: Ints,
    addresses: Longs,
    starts: Longs,
    delay: int,
    state: int,
    most: int,
) -> bool:
    """Whether the layers of a `Run`, at these addresses, can be those of the last of `words`.

    Args:
        delay: The model's lookahead.
        state: The numbers in its network's state.
        most: The most edges in a layer.
    """
    for at in range(len(addresses)):
        length, step = starts[at + 1] - starts[at], len(words) - len(addresses) + at
        header = view(addresses[at], (HEADER,), np.int32(0))
        word, tag = word_and_tag(words[step, LEXICAL])
        usable = tag != UNKNOWN_TAG
        if not (NO_WORD <= word < len(rules.words.by_word) and tag < FIRST_TAG + rules.tags):
            return False
        if length < HEADER or header[PATHS] != usable:
            return False
        if not usable:
            return at == len(addresses) - 1
        count, last = header[EDGES], step - delay
        if length != HEADER + rules.vector + COLUMNS * count + state or not 0 <= count <= most:
            return False
        if (count > 0) != (last >= 0):
            return False
        if not _edges_fit(rules, layer_of(rules, addresses, at).edges, last):
            return False
    return True


@subroutine
def _edges_fit(rules: MarkovRules, edges: Ints, last: int) -> bool:
    latest = last
    for at in range(len(edges)):
        start, symbol = edges[at, START], edges[at, SYMBOL]
        sound = start == last if symbol < rules.tags else at > 0 and 0 <= start <= latest
        if not (sound and 0 <= symbol < len(rules.categories)):
            return False
        latest = start
    return True
