"""The last layer of a classifier, in integers, so that every processor makes the same choice."""

from typing import NamedTuple

import numpy as np

from derpp.jit.arrays import Floats, Ints, int16, uint64
from derpp.jit.kernels import inlined, subroutine
from derpp.jit.shorts import project, projected, transposed
from derpp.models.neural.chart.weighing import Features
from derpp.models.neural.weights import FEATURE_UNIT, Dense

_MOST = (1 << 15) - 1  # of a hidden unit


class Layer(NamedTuple):
    """A `Dense` that takes fixed-point numbers."""

    matrix: Features  # `transposed`
    scales: Floats  # [classes]
    biases: Floats  # [classes]


class Hidden(NamedTuple):
    """Workspace for a `Layer`."""

    total: Ints  # [width] of zeros, to which the terms of the hidden layer are added
    units: Features  # the inputs of `project`
    products: Ints  # its outputs


def layer_of(dense: Dense) -> Layer:
    """Lay a matrix out for `likeliest`."""
    scales = dense.scales.astype(float) / FEATURE_UNIT
    return Layer(transposed(dense.matrix), scales, dense.biases.astype(float))


def hidden_of(layer: Layer) -> Hidden:
    """New workspace for a layer of an even width."""
    units, products = projected(layer.matrix)
    return Hidden(np.zeros(len(units), np.int32), units, products)


@inlined
def add(total: Ints, term: Features) -> None:
    """Add the first features of `term` to `total`."""
    for at in range(uint64(len(total))):
        total[at] += term[at]


@subroutine
def likeliest(layer: Layer, hidden: Hidden, barred: int) -> int:
    """The class with the highest logit, given ReLU(total), other than `barred`. It clears `total`."""
    total, units, products = hidden
    for at in range(uint64(len(total))):
        units[at], total[at] = int16(min(max(total[at], 0), _MOST)), 0
    project(layer.matrix, units, products)
    best, chosen = -np.inf, 0
    for output in range(len(layer.scales)):
        own = logit(layer, hidden, output)
        if own > best and output != barred:
            best, chosen = own, output
    return chosen


@inlined
def logit(layer: Layer, hidden: Hidden, output: int) -> float:
    """A class's logit in the last call of `likeliest`."""
    return hidden.products[output] * layer.scales[output] + layer.biases[output]
