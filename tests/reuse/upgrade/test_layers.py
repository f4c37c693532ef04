import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from derpp.derive.derivative import START
from derpp.derive.engine import DerivativeEngine
from derpp.derive.layer import parts_of
from derpp.grammar.lexicon import Lexicon
from derpp.reuse.upgrade.layers import upgraded_layer
from tests.support.layers import packed
from tests.support.strategies import grammars, sentences


def layers_of(engine, words):
    encoded = np.array(engine.lexicon.encode_all((word, None) for word in words), np.int32)
    return engine.derive(START, encoded, keep=len(words)).layers


@given(grammars(), sentences(most=35))
def test_a_layer_comes_back_as_it_was(grammar, words):
    engine = DerivativeEngine(Lexicon(grammar))
    for j, layer in enumerate(layers_of(engine, words), 1):
        again = upgraded_layer(
            engine, memoryview(packed(engine.tables.ring, layer)), np.zeros((j, 3), np.int32)
        )
        pairs = zip(*(parts_of(engine.tables.ring, each) for each in (layer, again)), strict=True)
        assert all(np.array_equal(*pair) for pair in pairs)


@given(part=st.sampled_from(["targets", "runs", "slots"]), cut=st.integers(0, 200))
def test_an_index_out_of_range_or_a_short_layer_is_refused(sushi, part, cut):
    engine = DerivativeEngine(Lexicon(sushi))
    layer = layers_of(engine, ["we", "eat", "tuna"])[-1]
    with pytest.raises(ValueError):
        upgraded_layer(
            engine, memoryview(packed(engine.tables.ring, layer)[:cut]), np.zeros((3, 3), np.int32)
        )
    getattr(parts_of(engine.tables.ring, layer), part).flat[0] = 1000
    with pytest.raises(ValueError, match="does not fit"):
        upgraded_layer(
            engine, memoryview(packed(engine.tables.ring, layer)), np.zeros((3, 3), np.int32)
        )
