"""Cache keys of their own for closed cells, under grammars whose unary chains can hide a phrase.

Under such a grammar, a cache of format 1 may hold trees and layers that wrongly end a phrase at a
NO_END word. Such tokens are marked in keys, so that those entries cannot match them.
"""

from functools import cached_property

import numpy as np

from derpp.derive.compile.binary import binarise
from derpp.derive.compile.chains import hides_phrases, null_paths, unary_steps
from derpp.grammar.lexicon import CLOSED, NO_END, Lexicon

_MARK = 1 << 30  # far above any count of skipped words
_MAY_END = bytes(flags for flags in range(256) if not flags & NO_END)


class ChainKeys:
    """Gives the bytes that stand for encoded tokens in the keys of one grammar's best trees."""

    def __init__(self, lexicon: Lexicon) -> None:
        self._lexicon = lexicon

    def __call__(self, data: bytes) -> bytes:
        """`data` has three little-endian int32 for each token, and so has the result."""
        if not (data[4 * CLOSED :: 12].translate(None, _MAY_END) and self._hides_phrases):
            return data
        words = np.frombuffer(data, "<i4").reshape(-1, 3).copy()
        words[words[:, CLOSED] & NO_END > 0, CLOSED] |= _MARK
        return words.tobytes()

    @cached_property
    def _hides_phrases(self) -> bool:
        binary = binarise(self._lexicon.grammar)
        steps = unary_steps(binary, null_paths(binary).logprob)
        return hides_phrases(steps, binary.labelled(self._lexicon.label_numbers()) < 0)
