"""Products that skip zeros are exact, in the instructions of every processor."""

from functools import cache
from unittest.mock import Mock

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from llvmlite.binding import get_host_cpu_features
from numba import njit

from derpp.jit import integers
from derpp.models.neural.network import sparse
from derpp.models.neural.network.packing import ZERO
from derpp.models.neural.weights import LIMIT, Dense


@cache
def compiled():
    return njit(sparse.list_terms.py_func), njit(sparse.multiply_sparse.py_func)


def sparse_product(rows, outputs, inputs, seed, kernels=compiled):
    """Our product and NumPy's. One row is all zeros, and one fills each 16-bit sum to the brim."""
    draw = np.random.default_rng(seed)
    matrix = draw.integers(-LIMIT, LIMIT + 1, (outputs, inputs)).astype(np.int8)
    matrix[0], matrix[-1] = LIMIT, -LIMIT
    values = draw.choice([0, 0, 0, 1, 17, LIMIT], (rows, inputs))
    values[0], values[-1] = 0, LIMIT
    stored = np.pad(values + ZERO, ((0, 0), (0, sparse.MASKED)), constant_values=ZERO + 1)
    terms = np.empty((rows, sparse.most_terms(inputs)), np.int32)
    list_terms, multiply = kernels()
    for row, listed in zip(stored.astype(np.uint8), terms, strict=True):
        list_terms(row, inputs, listed)
    dense = Dense(matrix, np.ones(outputs, np.float32), np.arange(outputs, dtype=np.float32))
    out = np.empty((rows, outputs + -outputs % sparse.WIDE), np.float32)
    multiply(sparse.pack_sparse(dense), terms, np.ones(rows, np.float32), rows, out)
    return out[:, :outputs].tolist(), (values @ matrix.T.astype(int) + range(outputs)).tolist()


@given(st.integers(1, 5), st.integers(1, 300), st.integers(1, 200), st.integers(0, 99))
def test_products_are_exact(rows, outputs, inputs, seed):
    found, expected = sparse_product(rows, outputs, inputs, seed)
    assert found == expected


@pytest.mark.skipif(not get_host_cpu_features().get("avx2"), reason="it runs AVX2 instructions")
def test_the_layout_for_avx512_is_exact(monkeypatch):
    """Its one instruction is run as two of AVX2, so that processors without it test the rest."""
    call, context, halved = integers._call, Mock(), []

    def in_halves(name, builder, *sides, result):
        halved.append(name)
        halves = (
            [integers.shuffled(builder, side, side, range(at, at + 32)) for side in sides]
            for at in (0, 32)
        )
        shorts = integers.vector(16, 8)
        low, high = (call(integers._PAIRS_256, builder, *one, result=shorts) for one in halves)
        return integers.shuffled(builder, low, high, range(32))

    context.codegen().magic_tuple.return_value = "", "znver4", "+avx2,+avx512bw"
    monkeypatch.setattr(integers, "_call", in_halves)
    monkeypatch.setattr(sparse, "pair_product", lambda _: integers.pair_product(context))
    found, expected = sparse_product(4, 200, 150, 0, compiled.__wrapped__)
    assert found == expected and {*halved} == {integers._PAIRS_512}
