"""Treebanks as people have them, through every command that reads one."""

import json
import re
import warnings
from itertools import count

import pytest
from hypothesis import given
from hypothesis import strategies as st

import derpp
from derpp.trees.treebank import clean, tagged_words
from tests.support.places import SUSHI

GOOD = "(S (NP (N cats)) (VP (V nap)))\n"
INDENTED = "(S\n  (NP (N cats))\n  (VP (V nap)))\n"


def words(cli, path, *flags):
    ran = cli("parse", "-g", SUSHI, "--input", "trees", "--format", "jsonl", *flags, path)
    return [json.loads(line)["tokens"] for line in ran.out.splitlines()], ran


def scored(cli, *arguments):
    return json.loads(cli("eval", "--json", *arguments).out)


def test_notes_in_a_folder_are_skipped_with_one_warning(cli, write, tmp_path):
    write("bank/a.mrg", GOOD), write("bank/ReadMe.md", "(see"), write("bank/x/LICENSE", "c) free")
    bank, model = tmp_path / "bank", write("old.derpp", "")
    for ran in (
        words(cli, bank)[1],
        cli("train", bank, "-o", model),
        cli("eval", bank, bank / "a.mrg"),
    ):
        assert (ran.status, ran.err.count("skipped 'ReadMe.md', 'LICENSE'")) == (0, 1)
    assert "overwrite" in cli("parse", bank, "-o", bank / "ReadMe.md").err


def test_a_pcfg_is_learned_from_words_beside_phrases(cli, write, tmp_path):
    path, model = (
        write("t.mrg", "(E (E x) * (E (E y) * (E x)))\n(E -LRB- (E x) -RRB-)"),
        tmp_path / "m.derpp",
    )
    assert cli("train", path, "-o", model).status == 0
    assert ("E", ("E", derpp.Word("*"), "E")) in {rule[:2] for rule in derpp.load(model).rules}
    tree = cli("parse", "-g", model, stdin="(y*y)*x").out
    assert tree == "(E (E -LRB- (E (E y) * (E y)) -RRB-) * (E x))\n"
    ran = cli("train", path, "--model", "latent", "--skip-bad", "-o", model)
    assert ran.status == 2 and "no tag" in ran.err and "plain PCFG" in ran.err


@pytest.mark.parametrize("good", [GOOD, INDENTED])
@pytest.mark.parametrize("place", [0, 2, 4])
@pytest.mark.parametrize("fault", [("cats))", "cats)"), ("cats))", "cats)))"), ("nap", "nap)")])
def test_a_bad_tree_is_an_error_unless_it_is_to_be_skipped(cli, write, good, place, fault):
    path = write("t.mrg", good * place + good.replace(*fault) + good * (4 - place))
    found, ran = words(cli, path)
    assert ran.status == 2 and "--skip-bad" in ran.err and found == [["cats", "nap"]] * place
    found, ran = words(cli, path, "--skip-bad")
    line = 1 + place * good.count("\n")
    assert found == [["cats", "nap"]] * 4 and f"t.mrg:{line}: bad trees passed over: 1" in ran.err


def test_training_and_scoring_skip_bad_trees_and_shift_nothing(cli, write, tmp_path):
    other = GOOD.replace("cats", "dogs")
    path = write("t.mrg", GOOD * 8 + GOOD[:-2] + "\n(S (N a) b)\n" + other)
    ran = cli("train", path, "--skip-bad", "--no-taggers", "-o", tmp_path / "m.derpp")
    assert "passed over: 2" in ran.err and "9 trees gave" in ran.err
    test = write("test.mrg", GOOD * 9 + "(S (N a) b)\n" + other)
    assert scored(cli, path, test, "--skip-bad").items() >= {"f1": 100, "sentences": 10}.items()


def test_trees_without_indents_are_not_taken_for_bad_ones(cli, write):
    path = write("t.mrg", "(ROOT\n(S\n(N cats)\n(S (V nap))))\n" * 3)
    assert words(cli, path, "--skip-bad")[0] == [["cats", "nap"]] * 3


def test_warnings_of_one_kind_are_summed_up(cli, write):
    err = words(cli, write("t.mrg", (GOOD + "(S (-NONE- *))\n") * 5))[1].err
    assert err.count("without words") == 2 and "4 more like this" in err


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("(S (NP (D Las el) (N aves ave)) (VP (V vuelan volar)))", ["Las", "aves", "vuelan"]),
        ("(S (NP (N aves)) (,) (VP (V voam)) (!))", ["aves", ",", "voam", "!"]),
        ("(S (NP (N aves)) (VP (V voam)) .)", ["aves", "voam", "."]),
        ("(S (N f) (X (-LRB- () (N x) (-RRB- ))) (V grows))", ["f", "(", "x", ")", "grows"]),
        ("(S (V wink) (X (SYM ;\\)) (SYM \\(:)))", ["wink", ";)", "(:"]),
        ("(S (V wink)\n  (SYM ;\\)))", ["wink", ";)"]),
        ("(S (N a) (SYM \\))", ["a", "\\"]),
        (
            "(S (NP (*)) (VB (naik)) (NN (kereta api)) (CD (0)) (Z (.)))",
            ["naik", "kereta api", "0", "."],
        ),
        ("(S (sn.e *0*) (V vuelan volar) (R alto alto))", ["vuelan", "alto"]),
        ("(S (N-SB##lem=Möwe|n=pl## Möwen) (V-HD##_## ziehen))", ["Möwen", "ziehen"]),
        ("((IP (NP *pro*) (CP (C 0) (NUM 0) (CODE <p>)) (V ran)) (ID A,1))", ["0", "ran"]),
        (
            "(S (SYM *) (UH *sigh*) (CD 0) (ID card) (CODE red))",
            ["*", "*sigh*", "0", "card", "red"],
        ),
    ],
)
def test_every_command_sees_the_same_words(cli, write, tmp_path, text, expected):
    path, model = write("t.mrg", text), tmp_path / "m.derpp"
    found, ran = words(cli, path)
    assert found == [expected] and ran.err.count("lemma") == ("volar" in text)
    assert cli("train", path, "--no-taggers", "-o", model).status == 0
    parsed = cli("parse", "-g", model, "--input", "trees", path).out
    assert scored(cli, path, write("out.mrg", parsed)).items() >= {"errors": 0, "f1": 100}.items()


@pytest.mark.parametrize("text", ["(S (V wink) (SYM ;)) (. .))", "(S\n  (SYM ;))\n  (. .))"])
def test_a_bracket_that_ends_a_tree_early_is_an_error_before_that_tree(cli, write, text):
    found, ran = words(cli, write("t.mrg", text))
    assert (found, ran.status) == ([], 2)


@pytest.mark.parametrize("good", [GOOD, INDENTED + "\n"])
@pytest.mark.parametrize("mark", ["(())", "null", "Sentence skipped", "# too_long: 9 words"])
def test_a_parsers_mark_for_a_failure_costs_recall_and_shifts_nothing(cli, write, good, mark):
    last = good.replace("cats", "dogs")
    gold, test = write("gold", good * 2 + last), write("test", f"{good}{mark}\n{last}")
    assert scored(cli, gold, test).items() >= {"errors": 0, "without_tree": 1, "f1": 80}.items()


def test_a_banner_is_no_failure(cli, write):
    score = scored(cli, write("gold", GOOD * 2), write("test", "Parsing two lines\n" + GOOD * 2))
    assert (score["f1"], score["errors"]) == (100, 0)


def test_a_quote_label_keeps_a_quote_that_only_one_tree_deletes(cli, write):
    gold = write("gold", "(S (NP (N cats) (POS ')) (V nap))")
    test = write("test", "(S (NP (N cats) ('' ')) (V nap))")
    plain = "DELETE_LABEL ''\n"
    quoting = plain + "QUOTE_LABEL ''\nQUOTE_LABEL POS\n"
    assert scored(cli, gold, test, "--params", write("a.prm", plain))["errors"] == 1
    score = scored(cli, gold, test, "--params", write("b.prm", quoting))
    assert (score["errors"], score["f1"], score["words"]) == (0, 100, 3)


def test_a_tag_loses_its_features_and_its_function(write):
    [tree] = derpp.read_trees(write("t.ptb", "(S##x## (NE-SB##lem=--## Ulm) ($,##lem=--|_## ,))"))
    assert str(tree) == "(S (NE Ulm) ($, ,))"


def test_the_historical_format_gets_one_warning_with_counts(cli, write, tmp_path):
    text = "((CODE <P_3>))\n((IP (NP *con*) (V ran) (NP *T*-1)) (ID A,1))\n((IP (V ran)) (ID A,2))"
    ran = cli("train", write("a.psd", text), write("b.psd", text), "-o", tmp_path / "m.derpp")
    assert ran.err.count("warning") == 1 and "nodes: 6," in ran.err and "traces: 4," in ran.err


# Each @ stands for a word of its own.
SHAPES = [
    "(N @)",
    "(N (@))",
    "(N @ @)",
    "(N @ @ @)",
    "(@)",
    "@",
    "(N##f## @)",
    "(ID @)",
    "(CODE <@>)",
]
SHAPES += ["(N *T*-1)", "(N *0* @)", "(N (N @) (@))", "(.)"]
LINES = ["{}", "({} (ID @))", "{0} {0}", "{}\n@", "{}\n# (S (N @))"]


def lines_of(leaves):
    def phrases(inner):
        return st.lists(inner, min_size=1, max_size=4).map(lambda some: f"(S {' '.join(some)})")

    tree = phrases(st.recursive(st.sampled_from(leaves), phrases, max_leaves=4))
    return st.lists(st.builds(str.format, st.sampled_from(LINES), tree), min_size=1, max_size=4)


@given(
    st.lists(st.sampled_from(SHAPES), min_size=1, max_size=4).flatmap(lines_of)
    | lines_of(["(N (@))", "(N (@ @))", "(N (@))"]).map(lambda some: [*some, "(S (N (@)))\n" * 99])
)
def test_every_word_is_read_or_counted_in_a_warning(tmp_path_factory, lines):
    numbers, path = count(), tmp_path_factory.getbasetemp() / "shapes.mrg"
    path.write_text(text := re.sub("@", lambda _: f"w{next(numbers)}", "\n".join(lines)))
    with warnings.catch_warnings(record=True, action="always") as caught:
        trees = [*derpp.read_trees(path)]
    read = " ".join(word for tree in trees for word, _ in tagged_words(tree))
    lost = {*re.findall(r"w\d+", text)} - {*re.findall(r"w\d+", read)}
    told = (re.findall(r"(\d+)(?:, such as| lines? in all)", str(one.message)) for one in caught)
    assert len(lost) <= sum(int(number) for numbers in told for number in numbers)
    for tree in trees:
        try:
            cleaned = clean(tree).leaves()
        except derpp.DerppError:
            continue  # training refuses the tree
        assert " ".join(cleaned) == " ".join(word for word, _ in tagged_words(tree))
