"""Sums of 16-bit products are exact, up to the largest numbers that they allow."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numba import njit

from derpp.jit.shorts import dot, project, projected, transposed

LARGEST = 2**14 - 1


@njit
def dotted(first, second, length):
    return dot(first, second, length)


@njit
def multiply(matrix, inputs, out):
    project(matrix, inputs, out)


@given(st.integers(0, 200), st.sampled_from([[LARGEST], [-LARGEST, -7, 0, 1, LARGEST]]))
def test_a_dot_product_is_exact_and_stops_at_its_length(length, numbers):
    first, second = np.random.default_rng(length).choice(numbers, (2, 200))
    found = dotted(first.astype(np.int16), second.astype(np.int16), length)
    assert found == first[:length] @ second[:length]


@given(st.integers(1, 100), st.integers(1, 65))
def test_a_projection_is_exact(outputs, inputs):
    draw = np.random.default_rng([outputs, inputs])
    matrix, values = draw.integers(-127, 128, (outputs, inputs)), draw.integers(0, 2**15, inputs)
    room, out = projected(laid_out := transposed(matrix))
    room[:inputs] = values
    multiply(laid_out, room, out)
    assert out[:outputs].tolist() == (matrix @ values).tolist()
