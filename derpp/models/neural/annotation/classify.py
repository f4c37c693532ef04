"""The last layer of a classifier, in integers, so that every processor makes the same choice."""

from typing import NamedTuple

import numpy as np

from derpp.jit.arrays import Floats, Ints, int16, int32, uint64
from derpp.jit.kernels import inlined, subroutine
from derpp.models.neural.chart.weighing import Features
from derpp.models.neural.weights import FEATURE_UNIT, Dense

_MOST = (1 << 15) - 1  # of a hidden unit


class Layer(NamedTuple):
    """A `Dense` that takes fixed-point numbers."""

    matrix: Features  # [classes, width]
    scales: Floats  # [classes]
    biases: Floats  # [classes]


def layer_of(dense: Dense) -> Layer:
    """Lay a matrix out for `likeliest`."""
    matrix = np.array(dense.matrix, np.int16, order="C")
    return Layer(matrix, dense.scales.astype(float) / FEATURE_UNIT, dense.biases.astype(float))


@inlined
def add(total: Ints, term: Features) -> None:
    """Add the first features of `term` to `total`."""
    for at in range(uint64(len(total))):
        total[at] += term[at]


@subroutine
def likeliest(layer: Layer, total: Ints, hidden: Features, barred: int) -> int:
    """The class with the highest logit, given ReLU(total), other than `barred`. It clears `total`."""
    width = uint64(len(total))
    for at in range(width):
        hidden[at], total[at] = int16(min(max(total[at], 0), _MOST)), 0
    best, chosen = -np.inf, 0
    for output in range(len(layer.scales)):
        row, product = layer.matrix[output], int32(0)
        for at in range(width):
            product = int32(product + int32(row[at]) * int32(hidden[at]))
        logit = product * layer.scales[output] + layer.biases[output]
        if logit > best and output != barred:
            best, chosen = logit, output
    return chosen
