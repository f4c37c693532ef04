"""The interface between the engine and a network, and its implementation for the small network."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from derpp.jit.arrays import Indices, Ints, Longs, aligned
from derpp.models.neural.network.dense import Bytes
from derpp.models.neural.network.lstm import (
    BLOCK,
    Batch,
    Embeddings,
    Lanes,
    PackedNetwork,
    describe,
    embed,
)
from derpp.models.neural.network.packing import ZERO, Packed, joined, pack, padded
from derpp.models.neural.tokens import spelling_code
from derpp.models.neural.weights import LIMIT, Block, Dense, Recurrent

_LANES = 16  # sentences that are read in step; more would crowd the weights out of the cache

NO_STATES = np.zeros((0, 0), np.uint32)


class Described(NamedTuple):
    """A network's outputs for some steps."""

    features: NDArray[np.int16]  # [steps, features] each word's start vector, end vector and tags
    states: Indices = NO_STATES  # [steps, state] after each step, if they were asked for
    last: Indices = NO_STATES  # [sentences, state] after each sentence, if the network has a state
    notes: NDArray[np.int16] | None = None  # [steps, notes], if they were asked for


class Reader(Protocol):
    """A network that is ready to run. Threads may share it."""

    initial: Indices  # its state before any word
    features: int  # in its description of a word

    def spelling(self, token: str) -> int:
        """All that the network reads of a token, as a signed 32-bit number."""

    def describe(
        self,
        spellings: Ints,
        starts: Longs,
        state: Indices | None = None,
        trace: bool = False,
        notes: bool = False,
    ) -> Described:
        """Read sentences that lie end to end, longest first, and begin at `starts`.

        They go on from `state`, or each from its row of it, if it is given. With `trace`,
        every later state is returned. `notes` are for whole sentences only.
        """


class RecurrentReader:
    """The small network in compiled integer kernels."""

    def __init__(self, weights: Recurrent) -> None:
        self._weights, self.features = weights, weights.features
        table = weights.embeddings
        self._embeddings = Embeddings(np.array(table.matrix, order="C"), table.scales.copy())
        self._trunk = _Stack(weights.blocks, weights.output)
        self.initial = self._trunk.initial
        widths = [table.inputs, *(block.mix.outputs for block in weights.blocks)]
        self._width = padded(max(*widths, weights.branch.output.inputs if weights.branch else 0))

    def spelling(self, token: str) -> int:
        return spelling_code(self._weights.vocabulary.rows(token))

    def describe(
        self,
        spellings: Ints,
        starts: Longs,
        state: Indices | None = None,
        trace: bool = False,
        notes: bool = False,
    ) -> Described:
        activations = np.empty((len(spellings), self._width), np.uint8)
        total = np.empty(self._embeddings.rows.shape[1], np.float32)
        embed(self._embeddings, spellings, total, activations)
        batch = self._trunk.run(activations, starts, state, trace)
        noted = self._branch.run(activations, starts).described if notes else None
        return Described(batch.described, batch.trace, batch.states, noted)

    @cached_property
    def _branch(self) -> "_Stack":
        branch = self._weights.branch
        assert branch, "the network has no notes"
        return _Stack([branch.block], branch.output)


class _Stack:
    """Some blocks and the layer above them, packed for the kernel."""

    def __init__(self, blocks: Sequence[Block], output: Dense) -> None:
        packed, records, state = list[Packed](), [], b""
        for block in blocks:
            places = []
            gates = _gates(block.from_input, block.units), _gates(block.from_state, block.units)
            for matrix in *gates, pack(block.mix):
                places.append(sum(map(len, packed)))
                packed.append(matrix)
            records.append((*places, block.backward, len(state) // 4, len(state) + 4 * block.units))
            state += bytes(4 * block.units) + bytes([ZERO]) * block.mix.inputs
        self.initial, self._features = np.frombuffer(state, np.uint32), output.outputs
        self._network = PackedNetwork(joined(packed), np.array(records, BLOCK), pack(output))
        matrices = [output, *(dense for block in blocks for dense in (block.from_input, block.mix))]
        self._outputs = padded(max(dense.outputs for dense in matrices))

    def run(
        self, activations: Bytes, starts: Longs, state: Indices | None = None, trace: bool = False
    ) -> Batch:
        """Run over the activations of some sentences, which become those of the last block."""
        steps, width = activations.shape
        # A spare row, as `multiply` may read a little past the last window.
        states = np.empty((len(starts), len(self.initial)), np.uint32)[:-1]
        states[:] = self.initial if state is None else state
        batch = Batch(
            starts,
            states,
            np.empty((steps, len(self.initial)), np.uint32) if trace else NO_STATES,
            activations,
            np.empty(steps, np.float32),
            np.empty((steps, self._features), np.int16),
        )
        rows = min(steps, _LANES)
        lanes = Lanes(
            np.empty((rows, width), np.uint8),
            np.empty(rows, np.float32),
            np.full(rows, 1 / LIMIT, np.float32),
            *aligned(2 * rows * self._outputs).view(np.float32).reshape(2, rows, -1),
        )
        describe(self._network, batch, lanes)
        return batch


def _gates(dense: Dense, units: int) -> Packed:
    """Halve the inputs of the three sigmoid gates, as sigmoid(x) = (1 + tanh(x / 2)) / 2."""
    factors = np.ones(dense.outputs, np.float32)
    factors[: 2 * units] = factors[3 * units : 4 * units] = 0.5
    return pack(Dense(dense.matrix, dense.scales * factors, dense.biases * factors))
