"""`derpp.nltk.ViterbiParser` beside NLTK's own."""

import nltk
import pytest
from hypothesis import given
from hypothesis import strategies as st

from derpp.nltk import ViterbiParser

pytestmark = pytest.mark.filterwarnings("ignore::derpp.DerppWarning")

SYMBOLS = nltk.nonterminals("S, A, B")
TOKENS = ["a", 1, ("b", 2)]


@st.composite
def grammars_and_sentences(draw):
    """Few distinct weights, so that ties are common; and a rule may be empty or written twice."""
    tokens = st.sampled_from(TOKENS)
    sides = st.lists(st.sampled_from([*SYMBOLS, *SYMBOLS, *TOKENS]), max_size=3)
    rules = []
    for lhs in SYMBOLS:
        family = [[draw(tokens)], *draw(st.lists(sides, max_size=4))]
        counts = [draw(st.integers(1, 2)) for _ in family]
        pairs = zip(family, counts, strict=True)
        rules += [nltk.ProbabilisticProduction(lhs, rhs, prob=n / sum(counts)) for rhs, n in pairs]
    grammar = nltk.PCFG(SYMBOLS[0], draw(st.permutations(rules)), calculate_leftcorners=False)
    sentence = [SYMBOLS[0]]
    for _ in range(6):
        if places := [at for at, item in enumerate(sentence) if item in SYMBOLS]:
            at = draw(st.sampled_from(places))
            rule = draw(st.sampled_from(grammar.productions(sentence[at])))
            sentence[at : at + 1] = rule.rhs()
    lexical = {r.lhs(): r.rhs()[0] for r in rules if len(r) == 1 and r.is_lexical()}
    return grammar, [lexical.get(item, item) for item in sentence]


def assert_alike(grammar, sentence):
    ours = ViterbiParser(grammar).parse_one(sentence)
    if (theirs := nltk.ViterbiParser(grammar).parse_one(sentence)) is not None:
        assert ours == theirs and ours.prob() == theirs.prob()
    elif all(map(len, grammar.productions())):
        assert ours is None


@given(grammars_and_sentences())
def test_the_tree_is_nltks_under_random_grammars(drawn):
    assert_alike(*drawn)


@pytest.mark.parametrize("phrases", [2, 3, 9])
def test_a_tie_goes_as_in_nltk_however_many_trees_share_it(phrases):
    grammar = nltk.PCFG.fromstring("NP -> NP PP [0.3] | 'n' [0.7]\nPP -> 'p' NP [1.0]")
    assert_alike(grammar, ["n", *["p", "n"] * phrases])


def test_an_empty_rule_is_used_where_nltk_finds_no_tree():
    grammar = nltk.PCFG.fromstring("S -> 'a' S [0.5] | [0.5]")
    assert ViterbiParser(grammar).parse_one(["a"]).prob() == 0.25
