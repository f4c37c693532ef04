"""The compiled derivative engine: one grammar's tables, and the kernels that run on them."""

import threading
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from derpp.arrays import Indices, Ints, Longs, aligned
from derpp.derive.binary import binarise
from derpp.derive.chains import best_chains, null_paths, unary_steps
from derpp.derive.corners import corners
from derpp.derive.lanes import LANES
from derpp.derive.layer import HEADER, PATHS, size_of
from derpp.derive.recover import FULL, best_outline, recipes
from derpp.derive.step import Scratch, extend, make_scratch, room_for
from derpp.derive.tables import tables
from derpp.grammar.grammar import Grammar
from derpp.grammar.lexicon import Lexicon, Seen
from derpp.trees.outline import CLOSE, LEAF, OPEN, Outline

_BUFFER = 1 << 22  # 16 MiB, which holds most sentences

_NO_LAYER = aligned(HEADER)
_NO_LAYER[:] = 0


class Best(NamedTuple):
    outline: Outline
    logprob: float


class Derivative(NamedTuple):
    """A grammar derived by some words: one layer for each, up to the one that left it empty."""

    words: Ints  # [words, 2] each as the lexicon saw it
    layers: tuple[Indices, ...]
    addresses: Longs  # [layers + 1], with that of a layer for no word first

    @property
    def viable(self) -> int:
        """How many of the words can begin a sentence."""
        return len(self.layers) - (len(self.layers) > 0 and not self.layers[-1][PATHS])


START = Derivative(np.zeros((0, 2), np.int32), (), np.array([_NO_LAYER.ctypes.data], np.int64))


class _Workspace(threading.local):
    """Memory that one thread uses again for each sentence; fresh pages would cost more."""

    scratch: Scratch | None = None
    buffer: Indices = _NO_LAYER[:0]
    stack: Ints = np.zeros((0, 6), np.int32)
    outline: Ints = np.zeros(0, np.int32)


class Engine:
    """Threads may share an engine."""

    def __init__(self, grammar: Grammar) -> None:
        self.grammar = grammar
        self.lexicon = Lexicon(grammar)
        self.binary = binarise(grammar)
        self.null = null_paths(self.binary)
        steps = unary_steps(self.binary, self.null.logprob)
        chains = best_chains(steps)
        label = np.full(self.binary.size, -1, np.int32)
        label[: len(grammar.symbols)] = self.lexicon.label_numbers()
        filters = corners(self.binary, self.null.logprob > -np.inf)
        self.tables = tables(self.binary, len(grammar.words), label, chains, filters)
        self._recipes = recipes(self.binary, self.null, steps, chains)
        # The kernel's two negative codes index this from the end.
        self._steps = np.array(
            [*(OPEN + name for name in self.lexicon.labels), CLOSE, LEAF], object
        )
        self._workspace = _Workspace()

    def derive(self, prefix: Derivative, seen: Sequence[Seen], *, keep: bool = True) -> Derivative:
        """Derive `prefix` by more words.

        Unless `keep` is set, the new layers are only lent, until this thread's next call.
        """
        words = np.concatenate([prefix.words, np.array(seen, np.int32).reshape(-1, 2)])
        if prefix.viable < len(prefix.words):
            return prefix._replace(words=words)
        layers = list(prefix.layers)
        addresses = np.concatenate([prefix.addresses, np.zeros(len(seen), np.int64)])
        scratch, buffer = self._memory(len(words))
        while len(layers) < len(words) and (not layers or layers[-1][PATHS]):
            if not keep and len(layers) > len(prefix.layers):
                buffer = aligned(len(buffer))
            last = extend(self.tables, scratch, words, addresses, len(layers), buffer)
            used = 0
            for j in range(len(layers) + 1, last + 1):
                layer = buffer[used : used + size_of(buffer[used:])]
                used += len(layer)
                if keep:
                    layer = owned(layer)
                    addresses[j] = layer.ctypes.data
                layers.append(layer)
        return Derivative(words, tuple(layers), addresses[: len(layers) + 1])

    def best(self, derivative: Derivative) -> Best | None:
        """The best nullable path of the start symbol, as a tree of the original grammar."""
        if derivative.viable < len(derivative.words) or not derivative.layers:
            return None
        space, words, addresses = self._workspace, derivative.words, derivative.addresses
        while True:
            length, logprob = best_outline(
                self.tables, self._recipes, words, addresses, space.stack, space.outline
            )
            if length != FULL:
                break
            space.outline = np.empty(2 * len(space.outline) + 1024, np.int32)
            space.stack = np.empty((len(space.outline) // 2, 6), np.int32)
        return (
            Best(tuple(self._steps[space.outline[:length]].tolist()), logprob) if length else None
        )

    def _memory(self, length: int) -> tuple[Scratch, Indices]:
        space, blocks = self._workspace, length // LANES + 1
        if space.scratch is None or len(space.scratch.touched) < blocks * self.tables.symbols:
            space.scratch = make_scratch(self.tables, 2 * blocks)
            room = room_for(self.tables.symbols, len(self.tables.pairs.left), 2 * blocks * LANES)
            space.buffer = aligned(_BUFFER + room)
        return space.scratch, space.buffer


def owned(layer: Indices) -> Indices:
    """A copy of a layer that outlives the buffer it was made in."""
    copy = aligned(len(layer))
    copy[:] = layer
    return copy
