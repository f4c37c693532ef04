"""A matrix of 7-bit weights as one array of 32-bit numbers, in the order in which it is multiplied.

After a header come the panels, each with all that PANEL outputs need. A quad is four inputs in a row.

    IS_SHORT    1 if a run has SHORT_RUN quads; 0 if the weights are so small that it has twice as many
    STARTS      [PANEL] what cancels ZERO in each output's sum
    SCALES      [PANEL] float32
    BIASES      [PANEL] float32
    WEIGHTS     [quads, PANEL] four weights of one output in each number
    and then    [quads / SHORT_RUN, PANEL] the start of each run's sum, as two int16

AVX2 adds up a run in 16 bits, and only then widens the sums. They start from what cancels ZERO, and
so stay within ZERO times the sum of the weights' sizes.
"""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from derpp.jit.arrays import Ints, aligned
from derpp.models.neural.weights import LIMIT, Dense

Packed: TypeAlias = Ints

ZERO = LIMIT + 1  # activations are unsigned bytes, and this one stands for 0
PANEL = 32
SHORT_RUN = 4  # quads that fit in 16 bits whatever their weights, as 2 * 4 * ZERO * LIMIT < 2 ** 15

HEADER = 16  # numbers, so that panels start on a cache line
# Places in the header. The first two are without the padding.
INPUTS, OUTPUTS, QUADS, PANEL_SIZE = range(4)
IS_SHORT, STARTS, SCALES, BIASES, WEIGHTS = 0, *range(16, 16 + 4 * PANEL, PANEL)  # in a panel


def padded(count: int) -> int:
    """The least multiple of PANEL that is at least `count`."""
    return -(-count // PANEL) * PANEL


def pack(dense: Dense) -> Packed:
    """Lay a matrix out for `multiply`."""
    more = padded(dense.outputs) - dense.outputs
    matrix = np.pad(dense.matrix, ((0, more), (0, -dense.inputs % (8 * SHORT_RUN))))
    by_output = np.ascontiguousarray(matrix).view(np.int32).reshape(-1, PANEL, matrix.shape[1] // 4)
    quads, count = np.ascontiguousarray(by_output.transpose(0, 2, 1)), len(by_output)

    weights = quads.view(np.int8).reshape(count, -1, 2, SHORT_RUN, 4 * PANEL)
    run_starts, sizes = -ZERO * _run_sums(weights), _run_sums(np.abs(weights))
    starts = run_starts.sum((1, 2), np.int32).reshape(count, PANEL, 2).sum(2, np.int32)
    is_small = (sizes[:, :, 0] + sizes[:, :, 1]).max((1, 2)) < (1 << 15) // ZERO
    run_starts[is_small, :, 0] += run_starts[is_small, :, 1]
    runs = np.repeat(~is_small, STARTS).astype(np.int32)

    scales, biases = np.pad(dense.scales, (0, more)), np.pad(dense.biases, (0, more))
    parts = runs, starts, scales, biases, quads, run_starts
    panels = np.hstack([part.view(np.int32).reshape(count, -1) for part in parts])
    header = np.zeros(HEADER, np.int32)
    header[: PANEL_SIZE + 1] = dense.inputs, dense.outputs, quads.shape[1], panels.shape[1]
    return joined([header, panels.ravel()])


def joined(parts: list[Ints]) -> Ints:
    """Some arrays end to end, from the start of a cache line."""
    return np.concatenate(parts, out=aligned(sum(map(len, parts))).view(np.int32))


def _run_sums(weights: NDArray[np.int8]) -> NDArray[np.int16]:
    """For [..., quad, byte], the sums over the quads of each two bytes in a row."""
    sums: NDArray[np.int16] = weights.sum(-2, np.int16)
    return sums[..., ::2] + sums[..., 1::2]
