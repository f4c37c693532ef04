"""The compiled engine for sums over trees."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from derpp.derive.compile.binary import NONE, BinaryGrammar
from derpp.derive.compile.closure import Links, close, left_corner_closure, with_words
from derpp.derive.compile.corners import Corners
from derpp.derive.compile.tables import tables
from derpp.derive.derivative import Derivative
from derpp.derive.deriver import Deriver
from derpp.derive.forward import WORD_PROBABILITY, LeftCornerClosure
from derpp.derive.layer import parts_of
from derpp.derive.next_words import next_words, read_off
from derpp.derive.semiring import LOG_SUM, SUM, Sum, weights_in
from derpp.derive.step import room_for
from derpp.grammar.lexicon import Lexicon
from derpp.grammar.partition import log_partitions, scaled
from derpp.grammar.useless import useful
from derpp.jit.arrays import Floats, Ints, aligned, indices
from derpp.jit.workspace import Workspace

_TINY = math.log(1e-50)


class SumGrammar(NamedTuple):
    """A grammar scaled so that every symbol's partition function is 1."""

    binary: BinaryGrammar
    label: Ints
    corners: Corners
    chains: Links
    left_corners: Links
    log_partition: float  # of the start symbol, before scaling
    log_empty: float  # the log probability of the empty sentence, after scaling

    @property
    def has_tiny_weights(self) -> bool:
        """Whether some weight is so small that sums must be taken in log space."""
        parts = self.binary.rules, self.binary.lexical, self.chains
        return any(part.logprob.min(initial=0) < _TINY for part in parts)


def prepare(lexicon: Lexicon) -> SumGrammar:
    """Scale and close a lexicon's grammar for sums over trees.

    Raises:
        DerppError: A sum is infinite, or too small for float64.
    """
    grammar = replace(lexicon.grammar, table=useful(lexicon.grammar.table))
    partitions = log_partitions(grammar, grammar.table)
    binary, null, filters, steps, chains = close(
        replace(grammar, table=scaled(grammar.table, partitions))
    )
    # A left child is a corner whatever follows it; a right child is one if the left is empty.
    rules = binary.rules
    sides = zip(
        (column[rules.left != NONE] for column in (rules.parent, rules.left, rules.logprob)),
        (column[steps.position == 1] for column in (steps.parent, steps.child, steps.logprob)),
        strict=True,
    )
    return SumGrammar(
        binary,
        binary.labelled(lexicon.label_numbers()),
        filters,
        chains,
        left_corner_closure(with_words(filters, Links(*map(np.concatenate, sides))), binary.size),
        float(partitions[0]),
        float(null[0]),
    )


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
        self.grammar, self._word = grammar, indices(grammar.binary.lexical.word)

    def holds(self, derivative: Derivative) -> bool:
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
        if not isinstance(self.tables.ring, Sum):
            return found
        with np.errstate(divide="ignore"):
            return np.log(found)

    def next_words(self, derivative: Derivative) -> Floats:
        """After a viable prefix, the probability of each of the grammar's words, and of the end."""
        ring, length = self.tables.ring, len(derivative.words)
        found = np.empty(self.grammar.binary.words + 1)
        (scratch, _), buffer = self._arrays(length + 1), self._spare.at_least(length + 1)
        next_words(
            self.tables, self._updates, scratch, derivative.addresses, self._word, buffer, found
        )
        found = found if isinstance(ring, Sum) else np.exp(found)
        if not length:
            found[-1] = math.exp(self.grammar.log_empty)
        return found
