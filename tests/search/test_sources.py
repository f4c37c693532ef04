import json
import math
import random
import warnings

import pytest
from hypothesis import given
from hypothesis import strategies as st

import derpp
from derpp import DerppError, DerppWarning, Sentence, Tree, Treebank
from derpp.search.blocks import Block, batches
from derpp.search.bracket_files import read_brackets
from derpp.trees.brackets import parse_brackets
from derpp.trees.reading import Skipped
from tests.support.places import CORPORA

GOOD = "(S (NP (N a)) (V b))\n"
LINES = [
    *[GOOD] * 30,
    *(
        "( (S (N a)\n     (V b)) )\n",
        "(A a)(B b) (C\n c)\n",
        "\n",
        "  (S (N a))\n",
        "(S\n(N a)\n)\n",
    ),
    *("# a note :(\n", "*x* banner *x*\n", "Some text\n", "# (S (N a))\n", "(S (EMPTY) (.))\n"),
    *("(S (-LRB- () (N a))\n", "(S (N a) (-RRB- )))\n", "(S (N a\\)b))\n", "(S (N \\))\n"),
    *("(S (N a)\n", "(S (N a)))\n", "(S (N a))\n  (V b))\n", "(S (N a)) stray\n"),
]


def trees_in(source, **options):
    return [str(match.tree) for match in Treebank(source, **options).search("_ROOT_")]


def outcome(read):
    try:
        with warnings.catch_warnings(action="ignore"):
            return read()
    except DerppError as error:
        return error.line


@given(st.integers(0, 2**32), st.booleans())
def test_the_kernels_read_what_python_reads_however_the_text_is_cut(seed, skip_bad):
    draw = random.Random(seed)
    kinds = LINES if draw.random() < 0.5 else LINES[:-4]
    kinds = [kind for kind in kinds if not (skip_bad and kind.startswith("(S\n"))]
    lines = "".join([GOOD, *draw.choices(kinds, k=draw.randrange(90))]).splitlines(keepends=True)
    size = draw.choice([1, 3, 1000])
    runs = ("".join(lines[at : at + size]).encode() for at in range(0, len(lines), size))

    def by_kernels():
        pieces = read_brackets(runs, "t", Skipped() if skip_bad else None)
        found = []
        for block in map(Block, batches(pieces, 300)):
            assert len(block.records) == len(block.trees.roots)
            found += (Tree.from_outline(*block.trees.linearised(at)) for at in block.trees.roots)
        return found

    def by_python():
        return [tree for tree, *_ in parse_brackets(lines, skip_bad=skip_bad) if tree]

    assert outcome(by_kernels) == outcome(by_python)


def test_many_distinct_words_are_all_kept():
    words = [f"w{at}" for at in range(5000)]
    assert [match.label for match in Treebank(Tree("S", words)).search("__ > S")] == words


def test_trees_are_searched_as_they_are_written(write):
    path = write(
        "t", "( (S (NP-SBJ (-NONE- *)) (VP (V (go)) (ADV home home))) (ID t,1))\n( (S (-NONE- *)))"
    )
    with pytest.warns(DerppWarning, match="t:1: .*taken as they are written"):
        found = [(one.id, one.label, one.text) for one in Treebank(path).search("S|V|ID")]
    assert found == [(0, "S", "* go home home"), (0, "V", "go"), (0, "ID", "t,1"), (1, "S", "*")]


@pytest.mark.parametrize(
    "text",
    [
        "Birds fly.\n",
        "Birds fly (mostly).\n(Applause.)\nSo do bats.\n",
        "(Reuters) - Prices rose.\n",
        "(a) Birds fly :))\n",
        "# A title\n",
        "1\tBirds\tbird\tNOUN\n",
    ],
)
def test_raw_text_gets_an_error_that_names_input(write, text):
    with pytest.raises(DerppError, match="--input text"):
        Treebank(write("t", text))


@pytest.mark.filterwarnings("ignore:.*passed over")
def test_a_title_above_a_last_line_without_an_end_is_not_raw_text(write):
    assert trees_in(write("t", "A title\n(S (N a))")) == ["(S (N a))"]


def test_text_between_trees_is_counted_in_a_warning(write):
    text = "Title\n" + (GOOD * 30 + "# a note\nChapter 2\n") * 2
    with pytest.warns(
        DerppWarning, match="t:1: passed over 3 lines of text outside trees: 'Title'"
    ):
        assert len(Treebank(write("t", text))) == 60


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ('{"tree": ', "not a line of JSON"),
        ('{"text": "Birds fly."}', "no 'tree'; to parse its text first, give --input jsonl"),
        ("[1]", "no 'tree'"),
        ('{"tree": "(S (N a)"}', "unbalanced"),
        ('{"tree": "(S a) (S b)"}', "one tree"),
        ('{"tree": "words"}', "one tree"),
    ],
)
def test_a_bad_record_is_an_error_with_its_line_or_is_skipped(write, line, cause):
    path = write("t", f'{{"tree": "(S a)"}}\n\n{line}\n{{"tree": " (S\\n b)"}}\n')
    with pytest.raises(DerppError, match=f"t:3: .*{cause}"):
        Treebank(path)
    with pytest.warns(DerppWarning, match="t:3: bad trees passed over: 1"):
        assert trees_in(path, skip_bad=True) == ["(S a)", "(S b)"]


@pytest.mark.parametrize("text", ['[{"tree": "(S a)"}]', '{\n "tree": "(S a)"\n}'])
def test_plain_json_is_refused_as_not_json_lines(write, text):
    with pytest.raises(DerppError, match="JSON, not JSON Lines"):
        Treebank(write("t", text), skip_bad=True)


@pytest.mark.parametrize(
    ("more", "text"),
    [
        ({}, "ca n't ( go"),
        ({"tokens": ["ca", "n’t", "(", "go"]}, "ca n’t ( go"),
        ({"text": "can't  (go"}, "can't  (go"),
        ({"offsets": [[5, 7], [7, 10], [12, 13], [13, 15]]}, "can't  (go"),
        ({"offsets": [[1, 3], [3, 6], [7, 8], [8, 10]], "text": " can´t\t(go"}, "can´t\t(go"),
        ({"offsets": [[0, 2], [2, 5], [6, 7], [7, 9]], "text": "<b>can't (go</b>"}, "can't (go"),
        ({"offsets": [[0, 2], [2, 5], [10**12, 10**12], [0, 0]]}, "can't ( go"),
        ({"tokens": ["x"], "offsets": [[0, "1"]] * 4, "text": 5, "lemmas": [1] * 4}, "ca n't ( go"),
    ],
)
def test_a_record_gives_the_users_characters_as_far_as_it_knows_them(write, more, text):
    record = {"tree": "(VP (MD ca) (RB n't) (GAP) (-LRB- -LRB-) (VB go))", **more}
    [match] = Treebank(write("t", json.dumps(record))).search("VP < GAP=gap")
    assert (match.text, match.end, match.head, match.lemma) == (text, 4, "ca", None)
    gap = match.named["gap"]
    assert (gap.start, gap.end, gap.text, gap.head) == (2, 2, "", None)


def test_a_record_keeps_its_own_fields_and_not_the_parsers(write):
    common = {"tree": "(S a)", "logprob": -1.0, "status": "ok", "reused": 0}
    records = [
        {"id": "x", **common, "score": 1.5, "input_score": 4, "file": "a.txt"},
        {"tree": None, "status": "too_long"},
        {**common, "score": 4, "lemmas": ["A"], "heads": [0]},
        {"tree": "(S a)", "status": "draft"},
    ]
    path = write("t", "\n".join(map(json.dumps, records)))
    with pytest.warns(DerppWarning, match="t:2: passed over a sentence without a tree"):
        found = [(one.id, one.file, one.lemma, one.fields) for one in Treebank(path).search("S")]
    assert found == [
        ("x", "a.txt", None, {"id": "x", "input_score": 4, "file": "a.txt"}),
        (2, str(path), "A", {"score": 4}),
        (3, str(path), None, {"status": "draft"}),
    ]


def test_json_as_python_writes_it_is_read(write):
    lines = [
        {"tree": "(S a)", "x": math.nan},
        {"tree": "(S \udc80)", "tokens": ["\udc80"], "x": 10**30},
    ]
    first, second = Treebank(write("t", "\n".join(map(json.dumps, lines)))).search("S")
    assert math.isnan(first.fields["x"])
    assert (second.text, second.fields) == ("\udc80", {"x": 10**30})


def test_paths_trees_and_results_can_be_mixed_and_are_numbered_through(sushi):
    parser, tree = derpp.Parser(sushi), Tree("S", [Tree("NP", ["they"])])
    sentence = Sentence(["we", "eat", "tuna"], text="we  eat tuna", fields={"genre": "menu"})
    results = map(parser.parse, ["eat eat", sentence])
    treebank = Treebank(CORPORA / "tiny.mrg", [tree, tree.to_nltk()], results)
    *_, first, second, third = treebank.search("S < NP")
    assert (len(treebank), first.id, second.id, third.id) == (16, 12, 13, 15)
    assert (first.root, first.file, first.fields) == (tree, None, {})
    assert (third.text, third.fields) == ("we  eat tuna", {"genre": "menu"})


@pytest.mark.filterwarnings("ignore:no tree has")
def test_an_empty_treebank_has_no_matches(write):
    for treebank in Treebank([]), Treebank(write("t", "\n")), Treebank(derpp.Result((), "empty")):
        assert (treebank.count("/a/ < __"), [*treebank.search("__=a << ~a")]) == (0, [])
        assert treebank.complexity()["W"] == 0
