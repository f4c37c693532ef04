"""The small network's kernel. It runs many sentences in step, and can go on from a stored state.

Its floating-point work is elementwise and unfused, so every batch and processor gives the same bits.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from derpp.jit.arrays import Indices, Ints, Longs, float32, int32, uint64
from derpp.jit.kernels import inlined, kernel, subroutine
from derpp.models.neural.network.dense import Bytes, copy, multiply, normalising_scale, quantise
from derpp.models.neural.network.tiles import ZERO, Packed, Singles
from derpp.models.neural.tokens import embedding_rows
from derpp.models.neural.weights import FEATURE_LIMIT, FEATURE_UNIT, LIMIT


class PackedBlock(NamedTuple):
    """A `Block`, and where its part of the network's state lies."""

    from_input: Packed
    from_state: Packed
    mix: Packed
    backward: bool
    cells: int  # the place of the LSTM's cells in a state, in units of four bytes
    window: int  # the place of its latest outputs, oldest first, in bytes


class Embeddings(NamedTuple):
    """A `Dense` table whose rows are summed."""

    rows: NDArray[np.int8]  # [rows, features]
    scales: Singles  # [rows]


class PackedNetwork(NamedTuple):
    """A `Recurrent`, or its `Branch`, as the kernels read it."""

    blocks: tuple[PackedBlock, ...]
    output: Packed


class Lanes(NamedTuple):
    """Workspace with a row for each sentence that is being read."""

    inputs: Bytes
    scales: Singles  # of each row of `inputs`
    unit_scales: Singles  # 1 / LIMIT throughout, for an LSTM's outputs
    from_input: Singles
    from_state: Singles


class Batch(NamedTuple):
    """Sentences end to end, longest first. A step reads a word or an end mark."""

    starts: Longs  # [sentences + 1] the first step of each
    states: Indices  # [sentences, state] the network's state, which moves on
    trace: Indices  # [steps, state] the state after each step; no rows if it is not wanted
    activations: (
        Bytes  # [steps, features] the embeddings, and then what the latest block made of them
    )
    scales: Singles  # [steps] workspace: the scale of each such row
    described: NDArray[np.int16]  # [steps, features] the result


@kernel
def embed(table: Embeddings, spellings: Ints, total: Singles, activations: Bytes) -> None:
    """Write each step's embedding in its row of `activations`. `total` is workspace for one."""
    for step in range(len(spellings)):
        total[:] = 0
        for row in embedding_rows(spellings[step]):
            embedding, scale = table.rows[row], table.scales[row]
            for at in range(uint64(len(total))):
                total[at] += float32(embedding[at]) * scale
        quantise(total, activations[step])


@kernel
def describe(network: PackedNetwork, batch: Batch, lanes: Lanes) -> None:
    """Run a network's blocks and its output layer over the activations that a batch holds."""
    for at in range(len(network.blocks)):
        for first in range(0, len(batch.states), len(lanes.scales)):
            _run_block(network.blocks[at], batch, lanes, first)
    for first in range(0, len(batch.scales), len(lanes.scales)):
        count = min(len(lanes.scales), len(batch.scales) - first)
        rows, scales = batch.activations[first:], batch.scales[first:]
        multiply(network.output, rows, 0, scales, count, lanes.from_input)
        for r in range(count):
            _to_fixed_point(lanes.from_input[r], batch.described[first + r])


@subroutine
def _run_block(block: PackedBlock, batch: Batch, lanes: Lanes, first: int) -> None:
    """Run a block over as many sentences, from `first` on, as there are lanes."""
    starts, states = batch.starts[first:], batch.states[first : first + len(lanes.scales)]
    count = len(states)
    units, inputs, window = block.from_state.inputs, block.from_input.inputs, block.mix.inputs
    state_bytes, state_floats = states.view(np.uint8), states.view(np.float32)
    newest = block.window + window - units
    for time in range(starts[1] - starts[0]):
        while starts[count] - starts[count - 1] <= time:
            count -= 1
        for r in range(count):
            row = batch.activations[_step(block, starts, r, time), :inputs]
            copy(row, lanes.inputs[r])
            lanes.scales[r] = normalising_scale(row)
        multiply(block.from_input, lanes.inputs, 0, lanes.scales, count, lanes.from_input)
        multiply(block.from_state, state_bytes, newest, lanes.unit_scales, count, lanes.from_state)
        for r in range(count):
            for at in range(block.window, newest, units):
                copy(state_bytes[r, at + units : at + 2 * units], state_bytes[r, at:])
            cells = state_floats[r, block.cells : block.cells + units]
            _update(lanes.from_input[r], lanes.from_state[r], cells, state_bytes[r, newest:])
        multiply(block.mix, state_bytes, block.window, lanes.unit_scales, count, lanes.from_state)
        for r in range(count):
            step, mixed = _step(block, starts, r, time), lanes.from_state[r, : block.mix.outputs]
            skipped = lanes.from_input[r, 4 * units : block.from_input.outputs]
            for at in range(uint64(len(skipped))):
                mixed[at] += skipped[at]
            for at in range(uint64(len(mixed))):
                mixed[at] = max(mixed[at], float32(0))
            batch.scales[step] = quantise(mixed, batch.activations[step])
            if len(batch.trace):
                own = slice(block.cells, (block.window + window) // 4)
                copy(states[r, own], batch.trace[step, own])


@inlined
def _step(block: PackedBlock, starts: Longs, sentence: int, time: int) -> int:
    return starts[sentence + 1] - 1 - time if block.backward else starts[sentence] + time


@subroutine
def _update(gates: Singles, more: Singles, cells: Singles, out: Bytes) -> None:
    """One step of an LSTM, from the two halves of its gates' inputs."""
    n = uint64(len(cells))
    for at in range(uint64(4) * n):
        gates[at] = _tanh(gates[at] + more[at])  # the inputs of sigmoid gates come halved
    half, one = float32(0.5), float32(1)
    admit, keep, candidate, emit = (
        gates,
        gates[n:],
        gates[2 * len(cells) :],
        gates[3 * len(cells) :],
    )
    for at in range(n):
        cells[at] = half * ((keep[at] + one) * cells[at] + (admit[at] + one) * candidate[at])
    for at in range(n):
        out[at] = int32(
            float32(LIMIT / 2) * (emit[at] + one) * _tanh(cells[at]) + float32(ZERO + 0.5)
        )


@inlined
def _tanh(x: float) -> float:
    """A Padé approximant, within 1e-4 of tanh."""
    x = min(max(x, float32(-4.97)), float32(4.97))
    s = x * x
    above = ((s + float32(378)) * s + float32(17325)) * s + float32(135135)
    below = ((float32(28) * s + float32(3150)) * s + float32(62370)) * s + float32(135135)
    return x * above / below


@inlined
def _to_fixed_point(values: Singles, out: NDArray[np.int16]) -> None:
    limit = float32(FEATURE_LIMIT)
    for at in range(uint64(len(out))):
        value = min(max(values[at] * float32(FEATURE_UNIT), -limit), limit)
        out[at] = int32(value + float32(FEATURE_LIMIT + 0.5)) - FEATURE_LIMIT
