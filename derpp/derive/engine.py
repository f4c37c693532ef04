"""The compiled engine for best trees."""

import threading

import numpy as np

from derpp.arrays import Ints
from derpp.derive.binary import binarise
from derpp.derive.chains import best_chains, null_paths, unary_steps
from derpp.derive.corners import corners
from derpp.derive.derivative import Derivative
from derpp.derive.deriver import Deriver
from derpp.derive.recover import FULL, best_outline, recipes
from derpp.derive.semiring import BEST
from derpp.derive.tables import tables
from derpp.grammar.lexicon import Lexicon
from derpp.trees.outline import CLOSE, LEAF, OPEN, Outline, Scored


class _Room(threading.local):
    stack: Ints = np.zeros((0, 6), np.int32)
    outline: Ints = np.zeros(0, np.int32)


class Engine(Deriver):
    def __init__(self, lexicon: Lexicon) -> None:
        self.lexicon, self.grammar = lexicon, lexicon.grammar
        self.binary = binarise(self.grammar)
        self.null = null_paths(self.binary)
        self.unary = steps = unary_steps(self.binary, self.null.logprob)
        chains = best_chains(steps)
        label = self.binary.labelled(lexicon.label_numbers())
        filters = corners(self.binary, self.null.logprob > -np.inf)
        super().__init__(tables(BEST, self.binary, label, chains, filters))
        self.recipes = recipes(self.binary, self.null, steps, chains)
        # The kernel's two negative codes index this from the end.
        self._steps = np.array([*(OPEN + name for name in lexicon.labels), CLOSE, LEAF], object)
        self._room = _Room()

    def best(self, derivative: Derivative) -> Scored | None:
        """The best nullable path of the start symbol, as a tree of the original grammar."""
        if derivative.viable < len(derivative.words) or not derivative.layers:
            return None
        room, words, addresses = self._room, derivative.words, derivative.addresses
        while True:
            length, logprob = best_outline(
                self.tables, self.recipes, words, addresses, room.stack, room.outline
            )
            if length != FULL:
                return Scored(self.outline(room.outline[:length]), logprob) if length else None
            room.outline = np.empty(2 * len(room.outline) + 1024, np.int32)
            room.stack = np.empty((len(room.outline) // 2, 6), np.int32)

    def outline(self, codes: Ints) -> Outline:
        return tuple(self._steps[codes].tolist())
