"""What the engine asks of a network, and the small network's answer."""

from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from derpp.jit.arrays import Indices, Ints, Longs
from derpp.models.neural.network.dense import ZERO, Packed, pack, padded
from derpp.models.neural.network.lstm import Batch, Lanes, PackedBlock, PackedNetwork, describe
from derpp.models.neural.tokens import spelling_code
from derpp.models.neural.weights import LIMIT, Dense, Recurrent

_LANES = 16  # sentences that are read in step; more would crowd the weights out of the cache

NO_STATES = np.zeros((0, 0), np.uint32)


class Described(NamedTuple):
    """What a network made of some steps."""

    features: NDArray[np.int16]  # [steps, features] each word's start vector, end vector and tags
    states: Indices = NO_STATES  # [steps, state] after each step, if they were asked for
    last: Indices = NO_STATES  # [sentences, state] after each sentence, if the network has a state


class Reader(Protocol):
    """A network that is ready to run. Threads may share it."""

    initial: Indices  # its state before any word
    features: int  # in its description of a word

    def spelling(self, token: str) -> int:
        """All that the network reads of a token, as a signed 32-bit number."""

    def describe(
        self, spellings: Ints, starts: Longs, state: Indices | None = None, trace: bool = False
    ) -> Described:
        """Read sentences that lie end to end, longest first, and begin at `starts`.

        They go on from `state`, or each from its row of it, if it is given. With `trace`,
        every later state is returned.
        """


class RecurrentReader:
    """The small network in compiled integer kernels."""

    def __init__(self, weights: Recurrent) -> None:
        self._vocabulary, self.features = weights.vocabulary, weights.features
        blocks, state = [], b""
        for block in weights.blocks:
            cells, window = len(state) // 4, len(state) + 4 * block.units
            state += bytes(4 * block.units) + bytes([ZERO]) * block.mix.inputs
            matrices = _gates(block.from_input), _gates(block.from_state), pack(block.mix)
            blocks.append(PackedBlock(*matrices, bool(block.backward), cells, window))
        self.initial = np.frombuffer(state, np.uint32)
        table = weights.embeddings
        self._network = PackedNetwork(
            np.array(table.matrix, order="C"),
            table.scales.copy(),
            tuple(blocks),
            pack(weights.output),
        )
        inputs = [weights.output.inputs, *(block.from_input.inputs for block in weights.blocks)]
        self._inputs = padded(max(inputs))
        self._outputs = padded(
            max(*inputs, weights.features, *(4 * b.units for b in weights.blocks))
        )

    def spelling(self, token: str) -> int:
        return spelling_code(self._vocabulary.rows(token))

    def describe(
        self, spellings: Ints, starts: Longs, state: Indices | None = None, trace: bool = False
    ) -> Described:
        steps, sentences = len(spellings), len(starts) - 1
        states = np.empty((sentences, len(self.initial)), np.uint32)
        states[:] = self.initial if state is None else state
        batch = Batch(
            spellings,
            starts,
            states,
            np.empty((steps, len(self.initial)), np.uint32) if trace else NO_STATES,
            np.empty((steps, self._inputs), np.uint8),
            np.empty(steps, np.float32),
            np.empty((steps, self.features), np.int16),
        )
        rows = min(steps, _LANES)
        lanes = Lanes(
            np.empty((rows, self._inputs), np.uint8),
            np.empty(rows, np.float32),
            np.full(rows, 1 / LIMIT, np.float32),
            np.empty((rows, self._outputs), np.float32),
            np.empty((rows, self._outputs), np.float32),
        )
        describe(self._network, batch, lanes)
        return Described(batch.described, batch.trace, states)


def _gates(dense: Dense) -> Packed:
    """Halve the inputs of the three sigmoid gates, as sigmoid(x) = (1 + tanh(x / 2)) / 2."""
    factors = np.repeat(np.array([0.5, 0.5, 1, 0.5], np.float32), dense.outputs // 4)
    return pack(Dense(dense.matrix, dense.scales * factors, dense.biases * factors))
