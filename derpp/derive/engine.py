"""The compiled engine for best trees."""

from collections.abc import Iterable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from derpp.derive.batch import LAYERS_FULL, Batch, parse_batch
from derpp.derive.compile import checks
from derpp.derive.compile.binary import NONE, BinaryGrammar, binarise
from derpp.derive.compile.chains import NullPaths, Steps, best_chains, null_paths, unary_steps
from derpp.derive.compile.corners import corners
from derpp.derive.compile.tables import Tables, tables
from derpp.derive.decode.backtrace import (
    BacktraceTables,
    backtrace_tables,
    best_linearised,
    check_backtrace,
)
from derpp.derive.decode.writing import TreeCodes, make_writer
from derpp.derive.derivative import START, Derivative
from derpp.derive.deriver import BUFFER, Deriver
from derpp.derive.semiring import BEST
from derpp.derive.step import room_for
from derpp.grammar.grammar import Grammar
from derpp.grammar.lexicon import Lexicon
from derpp.jit.arrays import Ints, aligned
from derpp.jit.gil import GIL_FLAG
from derpp.jit.workspace import Workspace
from derpp.trees.linearised import Scored

CONSTANTS = {"ring": BEST, "gil_flag": GIL_FLAG}  # fields of tables that no grammar changes
_CODES_A_WORD = 8  # enough for treebank trees


class BestGrammar(NamedTuple):
    """A grammar as the engine for best trees and its decoders need it."""

    binary: BinaryGrammar
    null: NullPaths
    unary: Steps
    tables: Tables
    backtrace: BacktraceTables


def prepare_best(lexicon: Lexicon) -> BestGrammar:
    """Binarise a lexicon's grammar, and find its best empty trees and unary chains."""
    binary = binarise(lexicon.grammar)
    null = null_paths(binary)
    steps, label = unary_steps(binary, null.logprob), binary.labelled(lexicon.label_numbers())
    chains, closed = best_chains(steps), best_chains(steps, through=label < 0)
    made = tables(BEST, binary, label, chains, corners(binary, null.logprob > -np.inf), closed)
    backtrace = backtrace_tables(binary, null, steps, chains, closed)
    return BestGrammar(binary, null, steps, made, backtrace)


def check_best(best: BestGrammar, grammar: Grammar) -> None:
    """Raise ValueError unless kernels can safely read what `prepare_best` is said to have made."""
    binary, null = best.binary, best.null
    checks.check_binary(binary, grammar)
    checks.check_steps(best.unary, binary)
    checks.shaped(null.logprob, np.float64, binary.size)
    checks.within(null.rule, NONE, len(binary.rules.parent), binary.size)
    checks.check_tables(best.tables, binary.words, len({*grammar.labels} - {None}))
    checks.require(best.tables.symbols == binary.size)
    check_backtrace(best.backtrace, best.tables)


class TreeEngine(Deriver):
    """Derives a grammar's tables in the Viterbi semiring, and reads best trees from its layers."""

    def __init__(self, tables: Tables, backtrace: BacktraceTables, labels: Iterable[str]) -> None:
        super().__init__(tables)
        self.backtrace, self.codes = backtrace, TreeCodes(labels)
        self._buffers, self._writers = Workspace(aligned, least=BUFFER), Workspace(make_writer)

    def best(self, derivative: Derivative) -> Scored | None:
        """The best tree of a derivative's words in the grammar's labels, or None if they have none."""
        if derivative.viable < len(derivative.words) or not derivative.layers:
            return None
        words, _, addresses = derivative
        return self.codes.written_by(
            partial(best_linearised, self.tables, self.backtrace, words, addresses)
        )

    def best_trees(self, sentences: Sequence[Ints], shared: Sequence[int]) -> list[Scored | None]:
        """The `best` tree of each encoded sentence, with no layer kept.

        Args:
            shared: For each, how many of its first words are those of the sentence before it.
        """
        if not sentences:
            return []
        count, longest = len(sentences), max(map(len, sentences))
        starts, ends = np.cumsum([0, *map(len, sentences)]), np.zeros(count + 1, np.int64)
        batch = Batch(np.concatenate(sentences), starts, np.array(shared), ends, np.empty(count))
        layers, scratch = np.repeat(START.addresses, longest + 1), self._arrays(longest)[0]
        run = partial(parse_batch, self.tables, self.backtrace, scratch, batch, layers)
        buffer = self._buffers.at_least(room_for(self.tables, longest))
        writer = self._writers.at_least(_CODES_A_WORD * len(batch.words))
        while fault := run(buffer, writer):
            if fault == LAYERS_FULL:
                buffer = self._buffers.grown()
            else:
                writer = self._writers.grown()
        return self.codes.scored(writer, ends, batch.logprobs)


class DerivativeEngine(TreeEngine):
    """The `TreeEngine` of a PCFG, with the grammar itself for other decoders."""

    def __init__(self, lexicon: Lexicon, prepared: BestGrammar | None = None) -> None:
        self.lexicon, self.grammar = lexicon, lexicon.grammar
        self.binary, self.null, self.unary, made, backtrace = prepared or prepare_best(lexicon)
        super().__init__(made, backtrace, lexicon.labels)
