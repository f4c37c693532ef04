import gzip
import json
import random
import time

import pytest
from hypothesis import given
from hypothesis import strategies as st

from derpp import DerppWarning, Tree, Treebank
from derpp.search.query import Query
from derpp.search.trees import Trees
from tests.support import tregex

pytestmark = pytest.mark.filterwarnings("ignore:no tree has")

SEEDS = st.integers(0, 2**32)


def trees_of(*brackets):
    return Trees.from_brackets("\n".join([*map(str, brackets), ""]).encode())


def check(trees, pattern, ways):
    """The kernels find the nodes that the plain matcher does, and name nodes in one of its ways."""
    nodes = [node for tree in trees for node in tregex.Node(tree).all]
    query, arrays = Query(pattern), trees_of(*trees)
    found = {node: named for node, *named in query.find(arrays).tolist()}
    expected = {at: every for at, node in enumerate(nodes) if (every := ways(node, {}))}
    assert ([*found], query.count(arrays)) == ([*expected], len(expected)), pattern
    for at, named in found.items():
        chosen = [nodes[node] if node >= 0 else None for node in named]
        assert chosen in [[way.get(name) for name in query.names] for way in expected[at]], pattern


@given(SEEDS)
def test_the_kernels_agree_with_a_plain_matcher(seed):
    draw = random.Random(seed)
    trees = [tregex.random_tree(draw, depth) for depth in (2, 3, 0)]
    for depth in 1, 2, 3:
        check(trees, *tregex.Patterns(draw).node(depth))


@pytest.mark.hypothesis
@pytest.mark.parametrize("symbol", tregex.RELATIONS)
def test_each_relation_holds_where_its_definition_does(symbol):
    trees = [tregex.random_tree(random.Random(seed)) for seed in range(6)]
    # Few or many candidates, as either side may be the one that is walked from.
    for left, right in ("__", "NP"), ("NP", "__"), ("/P/", "!@NP"):

        def ways(a, _, left=tregex.DESCRIPTIONS[left], right=tregex.DESCRIPTIONS[right]):
            related = (b for b in a.root.all if tregex.RELATIONS[symbol](a, b))
            return [{"b": b} for b in related if left(a.label) and right(b.label)]

        check(trees, f"{left} {symbol} {right}=b", ways)


@given(SEEDS)
def test_a_subtree_prints_as_it_was_read(seed):
    trees = [tregex.random_tree(random.Random(seed + at)) for at in range(2)]
    items = [item for tree in trees for item in tree.walk() if item is not None]
    assert [match.tree for match in Treebank(trees).search("__")] == items


ROW = "(S (A (X 1) (X 2)) (B (X 3) (Y (X 4) (M m) (X 5)) (X 6)) (C (X 7)) (X 8))"


# The answers in the next two tests are those of Tregex itself.
@pytest.mark.parametrize(
    ("pattern", "word"),
    [
        ("S << X=x", "1"),
        ("M $ X=x", "4"),
        ("A $++ __=x", "8"),
        ("C $-- __=x", "1 2"),
        ("M .. X=x", "7"),
        ("M ,, X=x", "1"),
        ("M .+(X|C) X=x", "7"),
        ("M ,+(X) X=x", "1"),
        ("M >> __=x", "4 m 5"),
        ("M : X=x", "1"),
        ("B <= __=x", "3 4 m 5 6"),
        ("S <+(!A) X=x", "3"),
    ],
)
def test_a_name_gets_the_node_that_tregex_finds_first(write, pattern, word):
    [match] = Treebank(write("t", ROW)).search(pattern)
    assert match.named["x"].text == word


ODD = (
    r"( (S (WHNP-1 (WP who)) (NP-SBJ=2 (-NONE- \*T\*-1)) (ADVP|PRT (CD 1\/2)) (-LRB- -LRB-)"
    " (NP (NN a) (CC or) (NN b) (NNS c)) (X (A a) (B b)) (. .) (EMPTY)) )"
)


@pytest.mark.parametrize(
    ("pattern", "labels"),
    [
        ("@NP|ADVP", "NP-SBJ=2 ADVP|PRT NP"),
        ("@-NONE-", "-NONE-"),
        ("*T*-1", "*T*-1"),
        (r"/^1\/2$/", "1/2"),
        ("-LRB-", "-LRB-"),
        (r"__ < /\(/", "-LRB-"),
        ("/^.$/", ". ."),
        ("/^W|NP/", "WHNP-1 WP NP-SBJ=2 NP"),
        ("/^S|NP/", "S NP-SBJ=2 NP"),
        ("/^(S)|NP/", "S WHNP-1 NP-SBJ=2 NP"),
        ("_ROOT_ < __", ""),
        ("S > !_ROOT_", None),
        ("__ <<<-1 EMPTY", " S EMPTY"),
        (r"/^WH.*-(\d+)$/#1%i $ (__ << /^\*T\*-(\d+)$/#1%i)", "WHNP-1"),
        ("/^N/#0%i $++ /^N/#0%i", "NN"),
        ("X <... { A ; (B < b) }", "X"),
        ("NP <... { NN ; CC ; NN }", None),
        ("A < a | B < b", "A B"),
        ("(X < A) < B", "X"),
        ("X < A : CC < B", "X"),
        ("NP ?< NN=n <-2 =n", None),
        ("NP ?[< NN=n < CC] <-2 =n", "NP"),
        ("NP ?< JJ=n < ~n", None),
        ("NP<NN&<CC |<JJ", "NP"),
        ("NNS ,+(NN|CC) (NN < a)", "NNS"),
        ("__ ># NP", "NNS"),
        ("__ ># X", "B"),
    ],
)
def test_corners_of_the_language(write, pattern, labels):
    found = [match.label for match in Treebank(write("t", ODD)).search(pattern)]
    assert found == ([] if labels is None else labels.split(" "))


@pytest.mark.parametrize(
    ("phrase", "head"),
    [
        ("(PP (IN out) (IN of) (NP (NN doors)))", "of"),
        ("(NP-SBJ (NN cats) (CC and) (NN dogs))", "cats"),
        ("(NP (NN cats) (, ,) (CC and) (NN dogs))", "dogs"),
        ("(NP (NML (NN x) (NN ray)) (JJ old))", "old"),
        ("(FRAG (NN x) (. !))", "!"),
        ("(NML (NN x) (NN ray) (JJ old))", "ray"),
        ("(TITLE (`` ``) (NN x) (NN y))", "x"),
    ],
)
def test_heads_are_tregexs_and_a_phrase_without_a_rule_has_one_too(write, phrase, head):
    assert [match.head for match in Treebank(write("t", phrase)).search("_ROOT_")] == [head]


def test_every_match_of_tregex_on_a_treebank_is_found(shared):
    treebank = Treebank(shared / "search" / "trees.mrg.gz")
    with gzip.open(shared / "search" / "tregex.jsonl.gz") as file:
        cases = [*map(json.loads, file)]
    assert len(cases) == 75
    for case in cases:
        found = [
            [one.id, one.label, one.start, one.end] for one in treebank.search(case["pattern"])
        ]
        assert found == case["matches"], case["pattern"]


@pytest.mark.parametrize("side", ["left", "right"])
def test_any_relation_sweeps_a_very_deep_tree_in_linear_time(side):
    levels = 200_000
    nested = {
        "left": ("(S " * levels, " (X x))" * levels),
        "right": ("(S (X x) " * levels, ")" * levels),
    }
    trees = trees_of("(X x)".join(nested[side]))
    assert Query("S << (S << (S << S))").count(trees) == levels - 3
    assert Query("X , X").count(trees) == Query("X .+(__) X").count(trees) == levels
    start = time.process_time()
    for symbol in [*tregex.RELATIONS, *(f"{chain}(__)" for chain in tregex.CHAINS)]:
        assert Query(f"__ {symbol} !__").count(trees) == 0
        assert Query(f"__ {symbol} __").count(trees) > 0
    assert time.process_time() - start < 30  # any walk from each node would take minutes


def test_backtracking_goes_on_where_it_paused():
    trees = trees_of(Tree("S", [Tree(f"X{at % 2999}", ["x"]) for at in range(3001)]))
    assert Query("__=a $-- ~a").find(trees).tolist() == [[5999, 5999], [6001, 6001]]


def test_a_label_that_no_tree_has_gets_one_warning():
    treebank = Treebank([Tree("S", [Tree("NP-SBJ", ["we"])])])
    with pytest.warns(DerppWarning, match="^no tree has the label 'NP', '/V/', 'PP'$"):
        treebank.count("S|NP < @NP !< /V/ <+(PP) we")
    with pytest.warns(DerppWarning, match="'PP-LOC'; `derpp parse --functions` gives"):
        assert [*treebank.search("PP-LOC")] == []
