"""The dense engine, made to serve grammars that are small enough to check."""

import gzip
import math
import shutil

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from derpp import Grammar, Parser
from derpp.derive.dense import packing
from derpp.derive.derivative import HEADER
from tests.release.caches import USES
from tests.support.engines import dense
from tests.support.places import DATA
from tests.support.strategies import grammars, sentences


@settings(max_examples=settings().max_examples // 5)
@given(
    st.builds(grammars, st.sampled_from([1.0, 0.8]), covering=st.booleans()).flatmap(lambda s: s),
    sentences(least=0, most=4) | sentences(least=9, most=20),
)
def test_the_two_engines_agree(grammar, words):
    found, expected = dense(grammar).state(words), Parser(grammar).state(words)
    assert found.prefix_logprob == pytest.approx(expected.prefix_logprob, abs=1e-6)
    assert found.sentence_logprob == pytest.approx(expected.sentence_logprob, abs=1e-6)
    assert dict(found.distribution()) == pytest.approx(dict(expected.distribution()), abs=1e-6)


TRAILING = Grammar.from_string(
    """S -> A 'x' [0.5] | B [0.25] | B 'y' [0.25]
    A -> 'a' A [0.5] | 'a' [0.25] | 'b' A [1e-20] | 'c' [0.25]
    B -> 'a' B [1e-20] | 'b' B [0.5] | 'a' [0.25] | 'b' [0.25]"""
)


@pytest.mark.parametrize("words", ["a" * 21 + "y", "a" * 21, "a" * 20 + "b" * 23 + "ax"])
def test_an_analysis_that_trails_by_400_digits_can_still_win(words):
    found, expected = dense(TRAILING).surprisal([*words]), Parser(TRAILING).surprisal([*words])
    assert found.prefix_logprobs == pytest.approx(expected.prefix_logprobs)
    assert found.logprob == pytest.approx(expected.logprob)
    assert dense(TRAILING).state([*words]).sentence_logprob == pytest.approx(expected.logprob)


def test_underflow_that_cannot_show_costs_no_second_pass():
    parser = dense(TRAILING)
    found = parser.surprisal([*"a" * 30, "x"])
    assert found.logprob == pytest.approx(32 * math.log(0.5))
    assert "_logarithmic" not in vars(parser._backends.sums)


def test_a_given_tag_leaves_only_its_own_rules(tiny):
    def logprobs(parser):
        state = parser.start().derive("The", "DT")
        return [state.derive("saw", tag).prefix_logprob for tag in ("NN", "VBD", None)]

    assert logprobs(dense(tiny)) == pytest.approx(logprobs(Parser(tiny)))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("writer", [dense, Parser])
def test_cached_layers_of_either_engine_are_used(sushi, tmp_path, writer):
    words = ["we", "eat", "sushi", *["with", "tuna"] * 9]
    with writer(sushi, tmp_path) as parser:
        parser.warm([words[:18]], prefixes=True, surprisal=True)
    with dense(sushi, tmp_path) as parser:
        found, fresh = parser.surprisal(words), dense(sushi).surprisal(words)
    assert found.reused == 18
    assert found.surprisals == pytest.approx(
        fresh.surprisals, rel=1e-12 * (writer is Parser), abs=0
    )


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("use", [USES["sums"], USES["sums in logs"]])
def test_layers_that_the_first_release_cached_are_used(use, tmp_path):
    release = DATA / "release-0.1.0"
    shutil.copy(release / "derpp-cache", tmp_path)
    (tmp_path / "data.mdb").write_bytes(gzip.decompress((release / "data.mdb.gz").read_bytes()))
    words = use.texts()[1].split()
    with dense(use.model(), tmp_path) as parser:
        found = parser.surprisal(words)
    assert found.reused == 3
    assert found.surprisals == pytest.approx(Parser(use.model()).surprisal(words).surprisals)


@given(st.lists(st.sampled_from([0.0, 0.25, 1e-300]), min_size=1, max_size=200))
def test_a_layer_is_stored_without_its_zeros(weights):
    layer = np.concatenate([np.zeros(HEADER, np.uint32), np.array(weights).view(np.uint32)])
    stored, back = packing.packed(layer, 0.0), np.ones_like(layer)
    assert len(stored) <= HEADER + 8 + 2 * np.count_nonzero(weights)
    assert packing.fits(stored, len(layer))
    packing.unpack(stored, 0.0, back)
    assert (back == layer).all()
    stored[HEADER] ^= 1
    assert not packing.fits(stored, len(layer)) and not packing.fits(stored[:HEADER], len(layer))
