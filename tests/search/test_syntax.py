import re
from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from derpp import DerppError, DerppWarning, Tree, Treebank
from derpp.search.notation import MOST_LEVELS, MOST_NODES

TREEBANK = Treebank([Tree("NP", [Tree("DT", ["a"]), Tree("NN", ["b"]), Tree("NN", ["c"])])])


@pytest.mark.parametrize(
    ("pattern", "position", "cause"),
    [
        ("", 1, "expected a label, a /regular expression/ or __, not its end"),
        ("NP <", 5, "expected a label"),
        ("NP PP", 4, "expected a relation, such as < or $+, not 'PP'"),
        ("NP < (PP < IN", 14, "expected a relation or ')'"),
        ("NP [< PP)", 9, "expected a relation or ']'"),
        ("NP < PP)", 8, "expected a relation"),
        ("NP < PP &", 10, "expected a relation"),
        ("NP < ,", 6, "put other labels between slashes"),
        ("NP < /^V", 6, "expected a second '/'"),
        ("NP < /(/", 6, "a '(' is never closed"),
        ("NP <0 DT", 5, "counted from 1"),
        ("NP $2 DT", 5, "expected a label"),
        ("NP <+ DT", 7, "expected a description in brackets"),
        ("NP <+(A < B) DT", 9, "expected ')'"),
        ("NP <... { A B }", 13, "expected ';' or '}'"),
        ("NP < =a", 7, "expected the name of an earlier node, not 'a'"),
        ("NP < A=a | < ~a", 15, "expected the name of an earlier node"),
        ("NP=a < NP=a", 11, "an earlier node is named 'a'"),
        ("NP !< (A < B=b)", 14, "under a negation cannot be named"),
        ("NP !?< A", 4, "both negated and optional"),
        ("/(a)/#2%x", 7, "has no group 2"),
        ("/(a)/#1 x", 9, "expected '%'"),
        ("NP=", 4, "expected a name"),
    ],
)
def test_a_faulty_pattern_gets_its_position_and_what_was_expected(pattern, position, cause):
    with pytest.raises(DerppError, match=f"^at character {position} of .*{re.escape(cause)}"):
        TREEBANK.search(pattern)


@pytest.mark.parametrize(
    ("pattern", "same"),
    [
        ("NP\n\t< DT\r\n", "NP < DT"),
        ("NP <...{DT;NN;NN}", "NP <... { DT ; NN ; NN }"),
        ("NN < b | (NN < c)", "(NN < b) | (NN < c)"),
        ("NN=x < b | NN=x < c", "NN < b|c"),
        ("NP < 2 NN", "NP <2 NN"),
        ("NP <+/NN/ b", "NP <+[NN] b"),
        ("NP <99999999999999999999 DT | < DT", "NP"),
        ("NP < /(N)/#1%x < !/(.)/#1%x", "NP < DT"),
    ],
)
def test_other_ways_to_write_a_pattern(pattern, same):
    assert TREEBANK.count(pattern) == TREEBANK.count(same) > 0


@pytest.mark.parametrize(
    ("pattern", "same"), [("NN ![!< b]", "NN !< b"), ("NN=a $+ !~a", "NN=a $+ ~a")]
)
def test_a_negation_that_tregex_ignores_is_ignored_with_a_warning(pattern, same):
    with pytest.warns(DerppWarning, match="as in Tregex"):
        found = [match.start for match in TREEBANK.search(pattern)]
    assert found == [match.start for match in TREEBANK.search(same)] != []


def test_a_pattern_at_the_limits_runs_and_a_larger_one_is_refused():
    def deep(levels):
        return "NP=a " + "== (__ " * levels + "== =a" + ")" * levels

    def long(nodes):
        return "NP" + "".join(f" < DT=n{at}" for at in range(nodes - 1))

    assert TREEBANK.count(deep(MOST_LEVELS)) == len([*TREEBANK.search(long(MOST_NODES))]) == 1
    for pattern in deep(MOST_LEVELS + 1), long(MOST_NODES + 1), "A " + "!" * 5000, "A" * 10**6:
        with pytest.raises(DerppError, match="which is the limit"):
            TREEBANK.count(pattern)


@pytest.mark.filterwarnings("ignore::derpp.DerppWarning")
@given(st.lists(st.sampled_from([*"()[]{}<>$.,:;!?@~=#%&|/\\+-_ 1a", "NN", "__", "<...", "=a"])))
def test_any_text_is_a_pattern_or_gets_a_derpp_error(parts):
    for start in "", "NP=a ":
        with suppress(DerppError):
            pattern = start + "".join(parts)
            assert TREEBANK.count(pattern) == len([*TREEBANK.search(pattern)])
