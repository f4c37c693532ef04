"""A batch gives each sentence the tree that it gets alone."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from derpp import Parser
from derpp.derive import engine
from tests.support import dense
from tests.support.batches import batched_by
from tests.support.strategies import grammars, sentences


def check(grammar, corpus):
    alone = map(Parser(grammar, memory=0).parse, corpus)
    batched = batched_by(Parser(grammar), corpus)
    assert batched == {at: one for at, one in enumerate(alone) if one.status == "ok"}
    return batched


@given(grammars(), st.lists(sentences().filter(bool), min_size=1, max_size=8))
def test_neighbours_share_layers_whether_or_not_they_have_trees(grammar, corpus):
    check(grammar, corpus + [corpus[0] + more for more in corpus])


@pytest.mark.parametrize("name", ["BUFFER", "_CODES_A_WORD"])
def test_a_batch_that_runs_out_of_room_gets_more(monkeypatch, name):
    monkeypatch.setattr(engine, name, 1)
    assert len(check(dense.GRAMMAR, dense.prefixes(3, length=20))) == 3
