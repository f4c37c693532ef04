"""The compiled engine for best trees."""

from functools import partial

import numpy as np

from derpp.derive.compile.binary import binarise
from derpp.derive.compile.chains import best_chains, null_paths, unary_steps
from derpp.derive.compile.corners import corners
from derpp.derive.compile.tables import tables
from derpp.derive.decode.backtrace import backtrace_tables, best_linearised
from derpp.derive.decode.writing import TreeCodes
from derpp.derive.derivative import Derivative
from derpp.derive.deriver import Deriver
from derpp.derive.semiring import BEST
from derpp.grammar.lexicon import Lexicon
from derpp.trees.linearised import Scored


class DerivativeEngine(Deriver):
    """Derives a PCFG in the Viterbi semiring, and reads best trees from its layers."""

    def __init__(self, lexicon: Lexicon) -> None:
        self.lexicon, self.grammar = lexicon, lexicon.grammar
        self.binary = binarise(self.grammar)
        self.null = null_paths(self.binary)
        self.unary = steps = unary_steps(self.binary, self.null.logprob)
        label = self.binary.labelled(lexicon.label_numbers())
        chains, closed = best_chains(steps), best_chains(steps, through=label < 0)
        filters = corners(self.binary, self.null.logprob > -np.inf)
        super().__init__(tables(BEST, self.binary, label, chains, filters, closed))
        self.backtrace = backtrace_tables(self.binary, self.null, steps, chains, closed)
        self.codes = TreeCodes(lexicon.labels)

    def best(self, derivative: Derivative) -> Scored | None:
        """The best tree of a derivative's words in the grammar's labels, or None if they have none."""
        if derivative.viable < len(derivative.words) or not derivative.layers:
            return None
        words, _, addresses = derivative
        return self.codes.written_by(
            partial(best_linearised, self.tables, self.backtrace, words, addresses)
        )
