"""PyTorch's parameters as a model file holds them, and back."""

import numpy as np
import torch
from torch import Tensor, nn

from derpp.jit.arrays import Ints
from derpp.models.neural.weights import FEATURE_LIMIT, FEATURE_UNIT, Dense


def dense_of(layer: nn.Linear) -> Dense:
    """A layer in 7 bits."""
    return Dense.of(layer.weight.detach().numpy(), layer.bias.detach().numpy())


def dequantised(dense: Dense) -> tuple[Tensor, Tensor]:
    """The matrix and the biases of a layer in 7 bits."""
    return torch.tensor(dense.matrix * dense.scales[:, None]), torch.tensor(dense.biases)


@torch.no_grad()
def load_dense(layer: nn.Linear, dense: Dense) -> None:
    """Give a layer the weights that `dense_of` rounded."""
    matrix, biases = dequantised(dense)
    layer.weight.copy_(matrix)
    layer.bias.copy_(biases)


def fixed_point(values: Tensor) -> Ints:
    """Some parameters in units of 1 / FEATURE_UNIT."""
    return (
        (values.detach() * FEATURE_UNIT).round().clamp(-FEATURE_LIMIT, FEATURE_LIMIT).int().numpy()
    )


@torch.no_grad()
def load_fixed_point(values: Tensor, rounded: Ints) -> None:
    """Give some parameters the values that `fixed_point` rounded."""
    values.copy_(torch.tensor(rounded.astype(np.float32) / FEATURE_UNIT))
