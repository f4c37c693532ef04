"""Small random grammars, with empty rules, cycles, long rules and words beside symbols."""

import math

from hypothesis import strategies as st

from derpp import Constraints, Grammar, Rule, Word

SYMBOLS = ["S", "A", "B"]
WORDS = ["a", "b"]

_item = st.sampled_from([*SYMBOLS, *map(Word, WORDS)])
_rhs = st.sampled_from([2, 1, 0, 1, 2, 3, 4]).flatmap(lambda n: st.tuples(*[_item] * n))
_word = st.sampled_from(WORDS).map(lambda word: (Word(word),))


@st.composite
def grammars(draw, leak=1.0, hiding=False, covering=False):
    """Weights from few values, so that ties are common. Each symbol's sum to `leak`.

    With `hiding`, trees may not show A, or B, and many unary chains run through them. With
    `covering`, every sentence has a tree.
    """
    labels = {name: draw(st.sampled_from([None, name])) for name in SYMBOLS[1:] if hiding}
    rules = []
    for lhs in SYMBOLS:
        sides = draw(st.lists(_rhs, min_size=1, max_size=4)) + draw(st.lists(_word, max_size=2))
        if hiding:
            sides += draw(st.lists(st.tuples(st.sampled_from(SYMBOLS)), max_size=3))
        if covering:
            sides += [
                draw(st.tuples(*[st.sampled_from(SYMBOLS)] * 2)),
                *((Word(w),) for w in WORDS),
            ]
        counts = {rhs: draw(st.integers(1, 4)) for rhs in sides}
        rules += [
            Rule(lhs, rhs, math.log(leak * n / sum(counts.values()))) for rhs, n in counts.items()
        ]
    return Grammar.from_rules(rules, labels=labels)


def sentences(least=1, most=5):
    return st.lists(st.sampled_from(WORDS), min_size=least, max_size=most)


@st.composite
def constraints(draw, length):
    """Closed cells that leave the span of the whole sentence open."""
    no_start = draw(st.sets(st.integers(1, length - 1), max_size=length // 2))
    return Constraints(no_start, draw(st.sets(st.integers(0, length - 2), max_size=length // 2)))
