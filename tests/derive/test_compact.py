"""A compact derivative gives the full engine's tree and score, or else none."""

import math
import random

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from derpp import Sentence
from derpp.derive.compact.cells import CELL
from derpp.derive.compact.engine import Attempt, CompactEngine, merged
from derpp.derive.derivative import START
from derpp.derive.engine import DerivativeEngine
from derpp.grammar.lexicon import Lexicon
from derpp.reuse.tiers import as_bytes, from_bytes
from tests.support import dense
from tests.support.strategies import grammars, sentences

any_grammar = st.booleans().flatmap(lambda covering: grammars(hiding=True, covering=covering))


class Case:
    """A sentence under a grammar, with the full engine's tree."""

    def __init__(self, grammar, prefix, ending):
        self.engine, self.known = DerivativeEngine(lexicon := Lexicon(grammar)), len(prefix)
        self.words = as_bytes(lexicon.encode_from(Sentence((*prefix, *ending)), 0))
        self.compact, whole = CompactEngine(self.engine), from_bytes(self.words)
        self.expected = self.engine.best(self.engine.derive(START, whole, len(whole)))
        self.prefix = self.engine.derive(START, whole[: self.known], self.known)

    def attempts(self, *limits):
        """What each further tier gives: its floor, any tree, and the floor that would do."""
        tiers = self.compact.tiers(self.prefix, *limits)
        for count, tier in enumerate(tiers, 1):
            cells = merged([one.cells.tobytes() for one in tiers[:count]])
            yield tier.floor, *self.tried(cells, tier.floor)

    def tried(self, cells, floor):
        return self.compact.best_trees([Attempt(self.words, self.known, cells, floor)])[0]


@given(
    any_grammar,
    sentences(most=20),
    sentences(0, 4),
    st.sampled_from([0, 0.5, 2, 6, 20]),
    st.sampled_from([(1, 5, 30), (60, 4000)]),
)
def test_a_proven_tree_is_the_full_engines(grammar, prefix, ending, margin, sizes):
    case, promised = Case(grammar, prefix, ending), -math.inf
    for floor, tree, enough in case.attempts(margin, sizes):
        assert tree == case.expected if tree or floor < promised else enough <= floor
        promised = max(promised, enough)


@given(any_grammar, sentences(most=20), sentences(0, 4))
def test_with_a_wide_margin_every_tree_is_proven(grammar, prefix, ending):
    case = Case(grammar, prefix, ending)
    found = [tree for _, tree, _ in case.attempts(1000, [20_000])]
    assert found == [case.expected] or not (found or case.expected)


def test_a_narrow_margin_keeps_less_and_proves_less(sushi):
    case = Case(sushi, ["we", "eat", "sushi", *["with", "tuna"] * 9], ["with", "tuna"] * 2)
    (narrow,), (wide,) = (case.compact.tiers(case.prefix, margin, [9000]) for margin in (0.1, 20))
    assert len(narrow.cells) < len(wide.cells)
    assert [tree for margin in (0.1, 20) for _, tree, _ in case.attempts(margin, [9000])] == [
        None,
        case.expected,
    ]


@pytest.mark.hypothesis
def test_cells_that_are_changed_at_random_never_reach_past_an_array():
    case, draw = Case(dense.GRAMMAR, "abcab" * 4, "ab"), random.Random(0)
    cells, refused = case.compact.tiers(case.prefix)[0].cells, 0
    for _ in range(400):
        changed = cells.copy()
        changed["key"][draw.randrange(len(cells))] ^= np.int64(1) << draw.randrange(64)
        try:
            case.tried(changed[: draw.choice([None, 100])].tobytes(), -math.inf)
        except ValueError:
            refused += 1
    assert refused > 100
    with pytest.raises(ValueError, match="malformed"):
        case.tried(bytes(CELL.itemsize + 1), 0.0)
