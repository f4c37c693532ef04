"""The compiled engine for sums over trees."""

import math

import numpy as np

from derpp.derive.compile.scaling import SumGrammar
from derpp.derive.compile.tables import tables
from derpp.derive.derivative import Derivative
from derpp.derive.deriver import Deriver
from derpp.derive.forward import FORWARDS, WORD_PROBABILITY, LeftCornerClosure
from derpp.derive.layer import parts_of
from derpp.derive.next_words import next_words, read_off
from derpp.derive.semiring import LOG_SUM, SUM, Sum, logs_of, weights_in
from derpp.derive.step import room_for
from derpp.jit.arrays import Floats, Indices, Ints, aligned, indices
from derpp.jit.workspace import Workspace


class SumEngine(Deriver):
    """Derives a PCFG in the inside semiring, for the probabilities of prefixes and next words.

    With `logarithmic`, it is many times slower, and no weight is out of its range.
    """

    def __init__(self, grammar: SumGrammar, *, logarithmic: bool) -> None:
        ring = LOG_SUM if logarithmic else SUM
        parent, child, logprob = grammar.left_corners
        made = tables(ring, grammar.binary, grammar.label, grammar.chains, grammar.corners)
        updates = LeftCornerClosure(indices(parent), indices(child), weights_in(ring, logprob))
        made = made._replace(forward=1 + made.symbols)
        super().__init__(made, updates)
        self._updates = updates
        # For the layer that `next_words` begins, as the usual buffers may hold layers that are lent.
        self._spare = Workspace(lambda j: aligned(room_for(made, j)), spare=2)
        self.grammar, self._word = grammar, indices(grammar.binary.terminal_rules.word)

    def holds(self, derivative: Derivative, *, proven: bool) -> bool:
        """Whether every weight of a derivative was within the semiring's range."""
        if derivative.viable == len(derivative.layers):
            return True
        forward = parts_of(self.tables.ring, derivative.layers[-1]).forward
        return not math.isnan(forward[WORD_PROBABILITY])

    def conditionals(self, derivative: Derivative) -> Floats:
        """The log probability of each word given those before it, and last that of the end."""
        found = np.full(len(derivative.words) + 1, self.tables.ring.zero)
        if not len(derivative.words):
            return np.array([self.grammar.log_empty])
        read_off(self.tables, derivative.addresses[: derivative.viable + 1], found)
        return logs_of(self.tables.ring, found)

    def log_forwards(self, layer: Indices, symbols: Ints) -> Floats:
        """The logs of some symbols' forward probabilities, where a layer's word starts."""
        ring = self.tables.ring
        return logs_of(ring, parts_of(ring, layer).forward[FORWARDS + symbols])

    def next_symbols(self, derivative: Derivative) -> Floats:
        """After a viable prefix, the forward probability of each symbol."""
        layer = self._ahead(derivative, self._word[:0], np.empty(1))
        forwards = parts_of(self.tables.ring, layer).forward[FORWARDS:]
        return forwards.copy() if isinstance(self.tables.ring, Sum) else np.exp(forwards)

    def next_words(self, derivative: Derivative) -> Floats:
        """After a viable prefix, the probability of each of the grammar's words, and of the end."""
        found = np.empty(self.grammar.binary.terminals + 1)
        self._ahead(derivative, self._word, found)
        found = found if isinstance(self.tables.ring, Sum) else np.exp(found)
        if not len(derivative.words):
            found[-1] = math.exp(self.grammar.log_empty)
        return found

    def _ahead(self, derivative: Derivative, word: Indices, found: Floats) -> Indices:
        """Run the kernel `next_words`, and return the layer that it began."""
        length = len(derivative.words) + 1
        (scratch, _), buffer = self._arrays(length), self._spare.at_least(length)
        next_words(self.tables, self._updates, scratch, derivative.addresses, word, buffer, found)
        return buffer
