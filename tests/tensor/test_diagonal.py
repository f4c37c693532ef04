import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from derpp import decompose
from derpp.cells.closing import Constraints, marked
from derpp.derive.derivative import START
from derpp.grammar.lexicon import Lexicon
from derpp.reuse.tiers import as_array
from derpp.tensor.engine import Failure, TensorEngine, tables_for
from derpp.tensor.form import TensorForm
from tests.support.strategies import grammars, sentences


def posteriors(form, factors, words):
    engine = TensorEngine(tables_for(form, factors, np.float64))
    for array in engine._chart(len(words))[2:8]:
        array.fill(np.nan)  # what lies beside a span must never reach it
    try:
        sums = engine.sums(words)
    except Failure:
        return {}
    spans = engine.spans(sums, list(form.lexicon.labels), 0)
    return {"logprob": sums.logprob} | {span[:3]: span.p for span in spans}


@settings(max_examples=30)
@given(grammars(leak=0.9, covering=True), sentences(least=15, most=36), st.data())
def test_full_rank_is_exact_over_several_rows_of_lanes_with_closed_cells(grammar, words, data):
    form = TensorForm(Lexicon(grammar))
    assume(len(form.tensor.p))
    some = st.lists(st.integers(1, len(words) - 2), max_size=3)
    closed = Constraints(no_start=data.draw(some), no_end=data.draw(some)).closed(len(words))
    encoded = form.lexicon.encode_all((word, None) for word in words)
    tokens = as_array(START.words, marked(encoded, closed))
    assume(exact := posteriors(form, None, tokens))
    factors = decompose(grammar, "cp", form.size**2).factors
    assert posteriors(form, factors, tokens) == pytest.approx(exact)
