"""The interface between the engine and a network, and its implementation for the small network."""

from collections.abc import Callable, Sequence
from functools import cached_property
from pkgutil import resolve_name
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from derpp.jit.arrays import Indices, Ints, Longs, aligned
from derpp.models.neural.extra import needing_extra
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
from derpp.models.neural.network.packing import ZERO, Packed, joined, pack
from derpp.models.neural.network.sparse import MASKED, WIDE, most_terms, pack_sparse
from derpp.models.neural.tokens import spelling_code
from derpp.models.neural.weights import LIMIT, Block, Dense, Pretrained, Recurrent

_LANES = 32  # sentences that are read in step; more would crowd the weights out of the cache
_UNIT_SCALES = np.full(_LANES, 1 / LIMIT, np.float32)

NO_STATES = np.zeros((0, 0), np.uint32)


class Reading(NamedTuple):
    """What a network is to read: stretches of sentences that lie end to end."""

    spellings: Ints  # [steps]
    spans: Longs  # [sentences, 2] the first step of each and the step after its last, longest first
    wanted: Longs  # the steps to describe; the first few of a sentence describe no word
    states: Indices | None = None  # [sentences, state] or [state]; by default the initial one

    @staticmethod
    def whole(spellings: Ints, state: Indices | None = None) -> "Reading":
        """All the steps of one sentence."""
        return Reading(spellings, np.array([[0, len(spellings)]]), np.arange(len(spellings)), state)


class Described(NamedTuple):
    """A network's outputs, in the rows of the steps that it read."""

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
        reading: Reading,
        out: NDArray[np.int16] | None = None,
        *,
        trace: bool = False,
        notes: bool = False,
    ) -> Described:
        """Read some steps, and write their features in `out` or in a new array.

        With `trace`, every later state is returned. `notes` are for whole sentences only.
        """


def reader_of(network: Recurrent | Pretrained, tags: int) -> Reader:
    """A network, ready to run. `tags` is the number of those of its trees, if it has learnt any."""
    if isinstance(network, Recurrent):
        return RecurrentReader(network)
    with needing_extra(f"a model on {network.name}"):
        return resolve_name("derpp.models.neural.network.transformer:TransformerReader")(
            network, tags
        )


class RecurrentReader:
    """The small network in compiled integer kernels."""

    def __init__(self, weights: Recurrent) -> None:
        self._weights, self.features = weights, weights.features
        table = weights.embeddings
        rows = np.ascontiguousarray(table.matrix).view()
        rows.flags.writeable = False  # as in a loaded model, so that one kernel serves all
        self._embeddings = Embeddings(rows, table.scales.copy())
        self._trunk = _Stack(weights.blocks, weights.output, pack)
        self.initial = self._trunk.initial
        widths = [table.inputs, *(block.mix.outputs for block in weights.blocks)]
        widest = max(*widths, weights.branch.output.inputs if weights.branch else 0)
        self._width = widest + -widest % MASKED

    def spelling(self, token: str) -> int:
        return spelling_code(self._weights.vocabulary.rows(token))

    def describe(
        self,
        reading: Reading,
        out: NDArray[np.int16] | None = None,
        *,
        trace: bool = False,
        notes: bool = False,
    ) -> Described:
        activations = np.empty((len(reading.spellings), self._width), np.uint8)
        total = np.empty(self._embeddings.rows.shape[1], np.float32)
        embed(self._embeddings, reading.spellings, reading.spans, total, activations)
        batch, noted = self._trunk.run(activations, reading, out, trace), None
        if notes:
            # A backward branch would read the steps that describe no word last, and to no purpose.
            spans = reading.spans + np.array([self._weights.delay * self._branch.is_backward, 0])
            noted = self._branch.run(
                activations, reading._replace(spans=spans, states=None)
            ).described
        return Described(batch.described, batch.trace, batch.states, noted)

    @cached_property
    def _branch(self) -> "_Stack":
        branch = self._weights.branch
        assert branch, "the network has no notes"
        return _Stack([branch.block], branch.output, pack_sparse)


class _Stack:
    """Some blocks and the layer above them, packed for the kernel.

    Args:
        pack_first: Packs the matrix that takes the stack's inputs. Every later input is from a ReLU.
    """

    def __init__(
        self, blocks: Sequence[Block], output: Dense, pack_first: Callable[[Dense], Packed]
    ) -> None:
        packed, records, state = list[Packed](), [], b""
        for block in blocks:
            from_input = (pack_sparse if packed else pack_first)(
                _halved(block.from_input, block.units)
            )
            places = []
            for matrix in from_input, pack(_halved(block.from_state, block.units)), pack(block.mix):
                places.append(sum(map(len, packed)))
                packed.append(matrix)
            records.append((*places, block.backward, len(state) // 4, len(state) + 4 * block.units))
            state += bytes(4 * block.units) + bytes([ZERO]) * block.mix.inputs
        self.initial, self._features = np.frombuffer(state, np.uint32), output.outputs
        self.is_backward = all(block.backward for block in blocks)
        self._network = PackedNetwork(joined(packed), np.array(records, BLOCK), pack_sparse(output))
        matrices = [output, *(dense for block in blocks for dense in (block.from_input, block.mix))]
        self._outputs = (most := max(dense.outputs for dense in matrices)) + -most % WIDE

    def run(
        self,
        activations: Bytes,
        reading: Reading,
        out: NDArray[np.int16] | None = None,
        trace: bool = False,
    ) -> Batch:
        """Run over the activations of some sentences, which become those of the last block."""
        (steps, width), sentences = activations.shape, len(reading.spans)
        # A spare row, as `multiply` may read a little past the last window.
        states = np.empty((sentences + 1, len(self.initial)), np.uint32)[:-1]
        states[:] = self.initial if reading.states is None else reading.states
        batch = Batch(
            reading.spans,
            reading.wanted,
            states,
            np.empty((steps, len(self.initial)), np.uint32) if trace else NO_STATES,
            activations,
            np.empty(steps, np.float32),
            np.empty((steps, self._features), np.int16) if out is None else out,
        )
        rows = min(steps, _LANES)
        lanes = Lanes(
            np.empty((rows, width), np.uint8),
            np.empty((rows, most_terms(width)), np.int32),
            np.empty(rows, np.float32),
            _UNIT_SCALES,
            *aligned(2 * rows * self._outputs).view(np.float32).reshape(2, rows, -1),
        )
        describe(self._network, batch, lanes)
        return batch


def _halved(dense: Dense, units: int) -> Dense:
    """Halve the inputs of the three sigmoid gates, as sigmoid(x) = (1 + tanh(x / 2)) / 2."""
    factors = np.ones(dense.outputs, np.float32)
    factors[: 2 * units] = factors[3 * units : 4 * units] = 0.5
    return Dense(dense.matrix, dense.scales * factors, dense.biases * factors)
