"""Training a transformer with its matrix products in 8-bit integers.

Without bfloat16, a processor that has VNNI multiplies bytes four times as fast as floats. The weights
and their gradients stay in float32. With y = x Wᵀ, each product rounds along what it does not sum over:

    y        x by row, and W by row
    dL/dx    dL/dy by row, with the scales of W multiplied in
    dL/dW    dL/dy by column, with the scales of x multiplied in
"""

import threading
from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor, nn

from derpp.jit.arrays import Ints, float32, int32, uint64
from derpp.jit.kernels import inlined, kernel
from derpp.jit.lanes import reinterpreted
from derpp.models.neural.learn.precision import fastest_type
from derpp.models.neural.network.dense import Singles

_LIMIT = 127


def pays() -> bool:
    """Whether this processor trains faster in 8 bits than in floating point."""
    has_vnni = getattr(torch.cpu, "_is_vnni_supported", lambda: False)()
    return bool(has_vnni) and fastest_type() == torch.float32


class EightBitLinear(nn.Linear):
    """An `nn.Linear` that shares another's parameters, and multiplies bytes. Threads may share it.

    Args:
        factors: What each input is multiplied by before it is rounded, and its weights divided by.
    """

    def __init__(self, layer: nn.Linear, factors: Tensor) -> None:
        super().__init__(layer.in_features, layer.out_features, device="meta")
        self.weight, self.bias, self.factors = layer.weight, layer.bias, factors
        self._lock, self._rounded = threading.Lock(), list[Tensor]()

    def forget(self) -> None:
        """Note that the weights have changed, and must be rounded again."""
        self._rounded = []

    def forward(self, input: Tensor) -> Tensor:
        with self._lock:
            self._rounded = self._rounded or [*_by_row(self.weight.detach(), 1 / self.factors)]
        product: Any = _Product
        biases = torch.zeros(self.out_features) if self.bias is None else self.bias
        rows = input.reshape(-1, self.in_features)
        found = product.apply(rows, self.weight, biases, self.factors, *self._rounded)
        return found.view(*input.shape[:-1], -1)


class _Product(torch.autograd.Function):
    @staticmethod
    def forward(context: Any, rows: Tensor, _: Tensor, biases: Tensor, *parts: Tensor) -> Tensor:
        factors, matrix, matrix_scales = parts
        inputs, input_scales = _by_row(rows.detach(), factors)
        context.parts = inputs, input_scales, *parts
        return _product(inputs, matrix.T, input_scales, matrix_scales, biases.detach())

    @staticmethod
    def backward(context: Any, *given: Tensor) -> Any:
        inputs, input_scales, factors, matrix, matrix_scales = context.parts
        above, zeros = given[0].contiguous(), torch.zeros_like(factors)
        rounded, scales = _by_row(above, matrix_scales)
        of_rows = _product(rounded, matrix, scales, factors, zeros)
        scales, of_biases = torch.full_like(matrix_scales, 1e-30), torch.zeros_like(matrix_scales)
        arrays = (part.numpy() for part in (above, input_scales, rounded, scales, of_biases))
        _round_columns(*arrays)
        of_weights = _product(rounded.T, inputs, scales, 1 / factors, zeros)
        return of_rows, of_weights, of_biases, None, None, None


def _by_row(values: Tensor, factors: Tensor) -> tuple[Tensor, Tensor]:
    """A matrix whose columns are multiplied by `factors`, as bytes and the scale of each row."""
    rounded, scales = torch.empty(values.shape, dtype=torch.int8), torch.empty(len(values))
    _round_rows(values.contiguous().numpy(), factors.numpy(), rounded.numpy(), scales.numpy())
    return rounded, scales


def _product(left: Tensor, right: Tensor, rows: Tensor, columns: Tensor, biases: Tensor) -> Tensor:
    """The product of two matrices of bytes, with its rows and columns scaled."""
    sums = torch._int_mm(left, right)
    _scale(sums.numpy(), rows.numpy(), columns.numpy(), biases.numpy())
    return torch.from_numpy(sums.numpy().view(np.float32))


@inlined
def _nearest(value: float) -> int:
    return int32(value + float32(_LIMIT + 1.5)) - (_LIMIT + 1)


@kernel
def _round_rows(values: Singles, factors: Singles, out: NDArray[np.int8], scales: Singles) -> None:
    for r in range(len(values)):
        row, own, largest = values[r], out[r], reinterpreted(float32(1e-30), int32(0))
        for at in range(uint64(len(row))):  # sizes sort as their bits do, which vectorises
            largest = max(largest, reinterpreted(abs(row[at] * factors[at]), int32(0)))
        scales[r] = reinterpreted(largest, float32(0)) / float32(_LIMIT)
        inverse = float32(1) / scales[r]
        for at in range(uint64(len(row))):
            own[at] = _nearest(row[at] * factors[at] * inverse)


@kernel
def _round_columns(
    values: Singles, factors: Singles, out: NDArray[np.int8], scales: Singles, sums: Singles
) -> None:
    """Round each column of a matrix whose rows are multiplied by `factors`. Also sum it as it is."""
    for r in range(len(values)):
        row, factor = values[r], factors[r] / float32(_LIMIT)
        for at in range(uint64(len(row))):
            size = abs(row[at]) * factor
            scales[at], sums[at] = size if size > scales[at] else scales[at], sums[at] + row[at]
    for r in range(len(values)):
        row, own, factor = values[r], out[r], factors[r]
        for at in range(uint64(len(row))):
            own[at] = _nearest(row[at] * factor / scales[at])


@kernel
def _scale(sums: Ints, rows: Singles, columns: Singles, biases: Singles) -> None:
    """Replace each sum by the bits of its value as a float32."""
    for r in range(len(sums)):
        row, scale = sums[r], rows[r]
        for at in range(uint64(len(row))):
            row[at] = reinterpreted(float32(row[at]) * scale * columns[at] + biases[at], int32(0))
