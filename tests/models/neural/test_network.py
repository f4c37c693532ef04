"""The integer kernels compute what the formulas do, on every kind of processor."""

import os
import platform
import subprocess
import sys
from itertools import repeat
from unittest.mock import Mock

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from llvmlite.binding import get_host_cpu_features

from derpp import DerppError
from derpp.jit.integers import dot_product
from derpp.models.neural.network.dense import applied
from derpp.models.neural.network.packing import pack
from derpp.models.neural.vocabulary import END_ROW
from derpp.models.neural.weights import Dense
from tests.support.neural import WORDS, described, random_model, real
from tests.support.places import ROOT


def exact_product(rows, outputs, inputs, seed):
    """Our product and NumPy's, of whole numbers that quantising leaves as they are.

    The first and last outputs bring 16-bit sums as near overflow as a run's length allows.
    """
    draw = np.random.default_rng(seed)
    most = [63, 31, 32][seed % 3]  # with 31, runs are long
    matrix = draw.choice([-most, 1 - most, -3, 0, 1, most], (outputs, inputs)).astype(np.int8)
    matrix[0], matrix[-1] = most, -most
    values = draw.choice([0, 1, 63, 126, 126, 126], (rows, inputs)).astype(np.float32)
    values[0], values[-1] = 0, 126
    values[:, :2] = 0, 126
    values -= draw.choice([0, 5, 63, 126], (rows, 1))
    dense = Dense(matrix, np.ones(outputs, np.float32), np.arange(outputs, dtype=np.float32))
    found = applied(pack(dense), np.ones(inputs, np.float32), values)
    return found.tolist(), (values.astype(int) @ matrix.T.astype(int) + range(outputs)).tolist()


@given(st.integers(1, 70), st.integers(1, 70), st.integers(2, 140), st.integers(0, 99))
def test_products_of_whole_numbers_are_exact(rows, outputs, inputs, seed):
    found, expected = exact_product(rows, outputs, inputs, seed)
    assert found == expected


ON_ANOTHER_PROCESSOR = f"""
import runpy
from derpp.jit.kernels import products
from derpp.models.neural.network.dense import _apply
from tests.models.neural.test_sparse import sparse_product
products_of = runpy.run_path({__file__!r})["exact_product"], sparse_product
pairs = [one(7, 40, size, seed) for one in products_of for size in (5, 50, 128) for seed in range(3)]
print(products(), all(a == b for a, b in pairs), len(_apply.stats.cache_hits))
"""


@pytest.mark.skipif(platform.machine() != "x86_64", reason="it compiles for other x86 processors")
def test_each_x86_processor_has_exact_products_and_never_takes_anothers_code(tmp_path):
    """All share one folder of compiled code, as if it had been copied from one to the next."""
    here = get_host_cpu_features()
    names = {"avxvnni": "AVX-VNNI", "avx2": "AVX2", "sse2": "portable code"}
    usable = [feature for feature in names if here.get(feature)]
    for feature, kept in [*zip(usable, repeat(0)), (usable[0], 1)]:
        chosen = {"NUMBA_CPU_NAME": "x86-64", "NUMBA_CPU_FEATURES": f"+{feature}"}
        environment = os.environ | chosen | {"NUMBA_CACHE_DIR": str(tmp_path)}
        command = [sys.executable, "-c", ON_ANOTHER_PROCESSOR]
        said = subprocess.check_output(command, env=environment, cwd=ROOT, text=True)
        assert said == f"{names[feature]} True {kept}\n"


@pytest.mark.parametrize(
    ("processor", "features", "name"),
    [
        ("neoverse-n1", "+neon,+dotprod", "ARM sdot"),
        ("apple-m2", "", "ARM sdot"),
        ("cortex-a72", "+neon,-dotprod", "portable code"),
        ("generic", "", "portable code"),
        ("alderlake", "+avx2,-avx512vnni,+avxvnni", "AVX-VNNI"),
        ("skylake-avx512", "+avx2,+avx512f,-avx512vnni,-avxvnni", "AVX2"),
    ],
)
def test_products_use_only_instructions_that_a_processor_has(processor, features, name):
    context = Mock()
    context.codegen().magic_tuple.return_value = "", processor, features
    assert dot_product(context).name == name


def test_a_weight_that_could_overflow_is_refused():
    with pytest.raises(DerppError, match="too large"):
        Dense(np.full((1, 8), 64, np.int8), np.ones(1, np.float32), np.ones(1, np.float32))


def in_floating_point(network, words):
    def affine(dense, x):
        return real(dense) @ x + dense.biases

    table = real(network.embeddings)
    rows = [network.vocabulary.rows(word) for word in words]
    steps = [
        table[[r.shape, r.word] if r.word else [r.shape, r.suffix]].sum(0) + table[r.prefix]
        for r in rows
    ]
    steps += [table[[END_ROW, 0, 0]].sum(0)] * network.delay
    for block in network.blocks:
        order, made = -1 if block.backward else 1, []
        cells, window = np.zeros(block.units), np.zeros(block.mix.inputs)
        for x in steps[::order]:
            gates = affine(block.from_input, x / np.sqrt(np.mean(x * x) + 1e-6))
            gates = (gates + affine(block.from_state, window[-block.units :])).reshape(4, -1)
            admit, keep, _, emit = 1 / (1 + np.exp(-gates))
            cells = keep * cells + admit * np.tanh(gates[2])
            window = np.append(window[block.units :], emit * np.tanh(cells))
            made.append(np.maximum(affine(block.mix, window), 0))
        steps = made[::order]
    return np.array([affine(network.output, x) for x in steps[network.delay :]])


@pytest.mark.parametrize("lookahead", [0, 2, None])
def test_the_compiled_network_is_an_lstm_with_windows(lookahead):
    model = random_model(1, lookahead)
    expected = in_floating_point(model.network, WORDS)
    errors = np.abs(described(model, WORDS) - expected) / expected.std()
    # Rounding to 7 bits shows more in this narrow network than in a real one.
    assert errors.mean() < 0.07 and errors.max() < 0.4


@pytest.mark.parametrize("lookahead", [0, 1, 3])
def test_a_word_depends_on_its_lookahead_and_on_nothing_later(lookahead):
    model, words = random_model(2, lookahead), WORDS[:7]
    same = (described(model, words) == described(model, [*words[:5], "42", words[6]])).all(axis=1)
    assert same[: 6 - lookahead].tolist() == [True] * (5 - lookahead) + [False]
