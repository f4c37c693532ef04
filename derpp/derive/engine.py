"""The compiled engine for best trees."""

import threading

import numpy as np

from derpp.derive.compile.binary import binarise
from derpp.derive.compile.chains import best_chains, null_paths, unary_steps
from derpp.derive.compile.corners import corners
from derpp.derive.compile.tables import tables
from derpp.derive.decode.backtrace import FULL, backtrace_tables, best_linearised
from derpp.derive.derivative import Derivative
from derpp.derive.deriver import Deriver
from derpp.derive.semiring import BEST
from derpp.grammar.lexicon import Lexicon
from derpp.jit.arrays import Ints
from derpp.trees.linearised import CLOSE, LEAF, OPEN, LinearisedTree, Scored


class _TreeWorkspace(threading.local):
    stack: Ints = np.zeros((0, 6), np.int32)
    linearised: Ints = np.zeros(0, np.int32)


class DerivativeEngine(Deriver):
    def __init__(self, lexicon: Lexicon) -> None:
        self.lexicon, self.grammar = lexicon, lexicon.grammar
        self.binary = binarise(self.grammar)
        self.null = null_paths(self.binary)
        self.unary = steps = unary_steps(self.binary, self.null.logprob)
        chains = best_chains(steps)
        label = self.binary.labelled(lexicon.label_numbers())
        filters = corners(self.binary, self.null.logprob > -np.inf)
        super().__init__(tables(BEST, self.binary, label, chains, filters))
        self.backtrace = backtrace_tables(self.binary, self.null, steps, chains)
        # The kernel's two negative codes index this from the end.
        self._steps = np.array([*(OPEN + name for name in lexicon.labels), CLOSE, LEAF], object)
        self._tree_workspace = _TreeWorkspace()

    def best(self, derivative: Derivative) -> Scored | None:
        """The best nullable path of the start symbol, as a tree of the original grammar."""
        if derivative.viable < len(derivative.words) or not derivative.layers:
            return None
        workspace, words, addresses = self._tree_workspace, derivative.words, derivative.addresses
        while True:
            length, logprob = best_linearised(
                self.tables, self.backtrace, words, addresses, workspace.stack, workspace.linearised
            )
            if length != FULL:
                return (
                    Scored(self.linearised(workspace.linearised[:length]), logprob)
                    if length
                    else None
                )
            workspace.linearised = np.empty(2 * len(workspace.linearised) + 1024, np.int32)
            workspace.stack = np.empty((len(workspace.linearised) // 2, 6), np.int32)

    def linearised(self, codes: Ints) -> LinearisedTree:
        return tuple(self._steps[codes].tolist())
