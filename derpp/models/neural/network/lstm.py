"""The small network's kernel. It runs many sentences in step, and can go on from a stored state.

Its floating-point work is elementwise and unfused, so every batch and processor gives the same bits.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from derpp.jit.arrays import Indices, Ints, Longs, Records, float32, int32, int64, uint64
from derpp.jit.kernels import inlined, kernel, subroutine
from derpp.jit.lanes import copy, view
from derpp.models.neural.network.dense import Bytes, Singles, multiply, normalising_scale, quantise
from derpp.models.neural.network.packing import INPUTS, OUTPUTS, QUADS, ZERO, Packed
from derpp.models.neural.network.sparse import list_terms, multiply_sparse
from derpp.models.neural.tokens import embedding_rows
from derpp.models.neural.weights import FEATURE_LIMIT, FEATURE_UNIT, LIMIT

# A `Block`: where its matrices start among the network's, and where its part of a state lies.
BLOCK = np.dtype(
    [
        ("from_input", np.int64),
        ("from_state", np.int64),
        ("mix", np.int64),
        ("backward", np.int64),
        ("cells", np.int64),  # the LSTM's, in units of four bytes
        ("window", np.int64),  # its latest outputs, oldest first, in bytes
    ]
)


class Embeddings(NamedTuple):
    """A `Dense` table whose rows are summed."""

    rows: NDArray[np.int8]  # [rows, features]
    scales: Singles  # [rows]


class PackedNetwork(NamedTuple):
    """A `Recurrent`, or its `Branch`, as the kernels read it."""

    matrices: Packed  # those of all the blocks, end to end
    blocks: Records  # of the type BLOCK
    output: Packed


class Lanes(NamedTuple):
    """Workspace with a row for each sentence that is being read."""

    inputs: Bytes  # for a dense product
    terms: Ints  # for a sparse one
    scales: Singles  # of each row of `inputs` or `terms`
    unit_scales: Singles  # 1 / LIMIT throughout, for an LSTM's outputs
    from_input: Singles
    from_state: Singles


class Batch(NamedTuple):
    """Stretches of sentences, longest first. A step reads a word or an end mark."""

    spans: Longs  # [sentences, 2] the first step of each, and the step after its last
    wanted: Longs  # the steps that are to be described
    states: Indices  # [sentences, state] the network's state, which moves on
    trace: Indices  # [steps, state] the state after each step; no rows if it is not wanted
    activations: Bytes  # [steps, features] the embeddings, and then the latest block's outputs
    scales: Singles  # [steps] workspace: the scale of each such row
    described: NDArray[np.int16]  # [steps, features] the result


@kernel
def embed(
    table: Embeddings, spellings: Ints, spans: Longs, total: Singles, activations: Bytes
) -> None:
    """Write the embedding of each step of some spans in its row of `activations`. `total` is workspace."""
    for span in range(len(spans)):
        for step in range(spans[span, 0], spans[span, 1]):
            a, b, c = embedding_rows(spellings[step])
            rows, scales = table.rows, table.scales
            x, y, z = scales[a], scales[b], scales[c]
            for at in range(uint64(len(total))):
                total[at] = (
                    float32(rows[a, at]) * x + float32(rows[b, at]) * y + float32(rows[c, at]) * z
                )
            quantise(total, activations[step])


@kernel
def describe(network: PackedNetwork, batch: Batch, lanes: Lanes) -> None:
    """Run a network's blocks and its output layer over the activations that a batch holds."""
    most = len(lanes.scales)
    for block in network.blocks:
        for first in range(0, len(batch.states), most):
            _run_block(network.matrices, block, batch, lanes, first)
    for first in range(0, len(batch.wanted), most):
        steps = batch.wanted[first : first + most]
        for r in range(len(steps)):
            list_terms(batch.activations[steps[r]], network.output[INPUTS], lanes.terms[r])
            lanes.scales[r] = batch.scales[steps[r]]
        multiply_sparse(network.output, lanes.terms, lanes.scales, len(steps), lanes.from_input)
        for r in range(len(steps)):
            _to_fixed_point(lanes.from_input[r], batch.described[steps[r]])


@subroutine
def _run_block(matrices: Packed, block: Any, batch: Batch, lanes: Lanes, first: int) -> None:
    """Run a block over as many sentences, from `first` on, as there are lanes."""
    from_input, from_state = matrices[block.from_input :], matrices[block.from_state :]
    mix, spans, states = matrices[block.mix :], batch.spans[first:], batch.states[first:]
    count, units = min(len(states), len(lanes.scales)), from_state[INPUTS]
    address, end = int64(states.ctypes.data), block.window + mix[INPUTS]
    state_bytes = view(address, (count, 4 * states.shape[1]), np.uint8(0))
    state_floats, newest = view(address, states.shape, float32(0)), end - units
    inputs, is_sparse = from_input[INPUTS], not from_input[QUADS]
    for time in range(spans[0, 1] - spans[0, 0]):
        while spans[count - 1, 1] - spans[count - 1, 0] <= time:
            count -= 1
        for r in range(count):
            row = batch.activations[_step(block, spans, r, time)]
            lanes.scales[r] = normalising_scale(row[:inputs])
            if is_sparse:
                list_terms(row, inputs, lanes.terms[r])
            else:
                copy(row[:inputs], lanes.inputs[r])
        if is_sparse:
            multiply_sparse(from_input, lanes.terms, lanes.scales, count, lanes.from_input)
        else:
            multiply(from_input, lanes.inputs, 0, lanes.scales, count, lanes.from_input)
        multiply(from_state, state_bytes, newest, lanes.unit_scales, count, lanes.from_state)
        for r in range(count):
            window = state_bytes[r, block.window : end]
            copy(window[units:], window)
            cells = state_floats[r, block.cells : block.cells + units]
            _update(lanes.from_input[r], lanes.from_state[r], cells, window[-units:])
        multiply(mix, state_bytes, block.window, lanes.unit_scales, count, lanes.from_state)
        for r in range(count):
            step, mixed = _step(block, spans, r, time), lanes.from_state[r, : mix[OUTPUTS]]
            _rectify(mixed, lanes.from_input[r, 4 * units : from_input[OUTPUTS]])
            batch.scales[step] = quantise(mixed, batch.activations[step])
            if len(batch.trace):
                copy(states[r, block.cells : end // 4], batch.trace[step, block.cells :])


@inlined
def _step(block: Any, spans: Longs, sentence: int, time: int) -> int:
    return spans[sentence, 1] - 1 - time if block.backward else spans[sentence, 0] + time


@inlined
def _rectify(values: Singles, skipped: Singles) -> None:
    """ReLU, after adding what a skip connection brings, if the block has one."""
    for at in range(uint64(len(skipped))):
        values[at] += skipped[at]
    for at in range(uint64(len(values))):
        values[at] = values[at] if values[at] > float32(0) else float32(0)


@subroutine
def _update(gates: Singles, more: Singles, cells: Singles, out: Bytes) -> None:
    """One step of an LSTM, from the two halves of its gates' inputs."""
    n, half, one = uint64(len(cells)), float32(0.5), float32(1)
    for at in range(uint64(4) * n):
        gates[at] = _tanh(gates[at] + more[at])  # the inputs of sigmoid gates come halved
    for at in range(n):
        admit, keep, candidate = gates[at], gates[at + n], gates[at + n + n]
        cells[at] = half * ((keep + one) * cells[at] + (admit + one) * candidate)
    for at in range(n):
        emit = float32(LIMIT / 2) * (gates[at + n + n + n] + one)
        out[at] = int32(emit * _tanh(cells[at]) + float32(ZERO + 0.5))


@inlined
def _clamped(x: float, limit: float) -> float:
    x = x if x > -limit else -limit  # `max` and `min` would each be compiled apart
    return x if x < limit else limit


@inlined
def _tanh(x: float) -> float:
    """A Padé approximant, within 1e-4 of tanh."""
    x = _clamped(x, float32(4.97))
    s = x * x
    above = ((s + float32(378)) * s + float32(17325)) * s + float32(135135)
    below = ((float32(28) * s + float32(3150)) * s + float32(62370)) * s + float32(135135)
    return x * above / below


@inlined
def _to_fixed_point(values: Singles, out: NDArray[np.int16]) -> None:
    for at in range(uint64(len(out))):
        value = _clamped(values[at] * float32(FEATURE_UNIT), float32(FEATURE_LIMIT))
        out[at] = int32(value + float32(FEATURE_LIMIT + 0.5)) - FEATURE_LIMIT
