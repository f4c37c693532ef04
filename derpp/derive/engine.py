"""The compiled engine for best trees."""

from collections.abc import Sequence
from functools import partial
from itertools import pairwise

import numpy as np

from derpp.derive.batch import LAYERS_FULL, Batch, parse_batch
from derpp.derive.compile.binary import binarise
from derpp.derive.compile.chains import best_chains, null_paths, unary_steps
from derpp.derive.compile.corners import corners
from derpp.derive.compile.tables import tables
from derpp.derive.decode.backtrace import backtrace_tables, best_linearised
from derpp.derive.decode.writing import TreeCodes, make_writer
from derpp.derive.derivative import START, Derivative
from derpp.derive.deriver import BUFFER, Deriver
from derpp.derive.semiring import BEST
from derpp.derive.step import room_for
from derpp.grammar.lexicon import Lexicon
from derpp.jit.arrays import Ints, aligned
from derpp.jit.workspace import Workspace
from derpp.trees.linearised import Scored

_CODES_A_WORD = 8  # enough for treebank trees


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
        steps = self.codes.linearised(writer.codes[: ends[-1]])
        found = zip(pairwise(ends.tolist()), batch.logprobs.tolist(), strict=True)
        return [Scored(steps[a:b], logprob) if a < b else None for (a, b), logprob in found]
