import re

from pytest import approx

from derpp.trees.evalb import evaluate_files, read_settings
from derpp.trees.parseval import Settings

GOLD = "( (S (NP-SBJ (D a) (N b)) (VP (V c) (PRT (R d))) (. .)) )\n"


def score(write, test, gold=GOLD, **settings):
    return evaluate_files(write("gold", gold), write("test", test), Settings(**settings))


def test_roots_function_tags_and_punctuation_do_not_count_and_prt_is_advp(write):
    assert score(write, "(ROOT (S (NP (D a) (N b)) (VP (V c) (ADVP (R d)) (. .))))").f1 == 100


def test_precision_recall_and_crossing_by_arithmetic(write):
    figures = score(write, "(S (D a) (X (N b) (V c)) (R d) (. .))").figures()
    assert (figures["precision"], figures["recall"], figures["average_crossing"]) == (50, 25, 1)


def test_a_sentence_without_a_tree_costs_recall(write):
    figures = score(write, "\n" + GOLD, GOLD * 2).figures()
    assert (figures["precision"], figures["recall"]) == (100, 50)


def test_the_first_sentence_out_of_step_is_named(write):
    found = score(write, GOLD + GOLD.replace(" b)", " z)"), GOLD * 3)
    assert (found.sentences, found.errors) == (3, 2)
    assert found.first_error == "sentence 2: the gold tree has 'b' where the test has 'z'"


def test_the_length_limit_counts_punctuation(write):
    assert [score(write, GOLD, max_length=n).sentences for n in (4, 5)] == [0, 1]


def test_the_totals_of_evalbs_own_sample(shared):
    sample = shared / "evalb" / "sample"
    files = sample.with_suffix(".gld"), sample.with_suffix(".tst")
    found = evaluate_files(*files, read_settings(sample.with_suffix(".prm")))
    figures = found.figures()
    totals = [found.sentences, found.errors, found.skipped, figures.pop("recall")]
    totals += list(figures.values())[1:]
    published = re.findall(r"= +([\d.]+)", sample.with_suffix(".rsl").read_text())[:11]
    del published[3]  # the valid sentences, which are the rest
    assert totals == approx([float(value) for value in published], abs=0.005)
