"""Scoring CoNLL-U, beside the scorer of Universal Dependencies."""

import io
import json

import pytest
from hypothesis import given
from hypothesis import strategies as st
from udtools import udeval

from derpp.trees.attachment import METRICS, score
from derpp.trees.dependencies import read_dependencies
from tests.support.places import CORPORA

THEIRS = "Sentences Tokens Words UPOS XPOS UFeats Lemmas UAS LAS".split()  # noqa: SIM905
TEXT = "abcabcab"


@st.composite
def analyses(draw):
    """TEXT in CoNLL-U, cut at random into sentences, tokens and words."""
    cuts = [0, *sorted(draw(st.sets(st.integers(1, len(TEXT) - 1)))), len(TEXT)]
    tokens, lines = [TEXT[a:b] for a, b in zip(cuts, cuts[1:], strict=False)], []  # noqa: RUF007
    while tokens:
        size, number = draw(st.integers(1, len(tokens))), 0
        for token in tokens[:size]:
            words = draw(
                st.just([token]) | st.lists(st.sampled_from("abc"), min_size=2, max_size=3)
            )
            if len(words) > 1:
                lines.append(f"{number + 1}-{number + len(words)}\t{token}" + "\t_" * 8)
            for word in words:
                head = draw(st.integers(min(number, 1), number))
                choices = ("x", "_"), ("NOUN", "X"), "AB", ("_", "Case=Nom", "Case=Nom|Own=Yes")
                columns = [draw(st.sampled_from(some)) for some in choices]
                relation = draw(st.sampled_from(["obj", "obl", "obl:arg"])) if head else "root"
                number += 1
                lines.append(
                    "\t".join([str(number), word, *columns, str(head), relation, "_", "_"])
                )
        tokens, lines = tokens[size:], [*lines, ""]
    return "\n".join(lines) + "\n"


@given(analyses(), analyses())
def test_every_metric_is_that_of_the_shared_task_s_scorer(tmp_path_factory, gold, test):
    paths = [tmp_path_factory.getbasetemp() / name for name in ("gold.conllu", "test.conllu")]
    for path, text in zip(paths, (gold, test), strict=True):
        path.write_text(text)
    theirs = udeval.evaluate(
        *(udeval.load_conllu(io.StringIO(one), "", {}) for one in (gold, test))
    )
    expected = {own: 100 * theirs[name].f1 for own, name in zip(METRICS, THEIRS, strict=True)}
    assert score(*(read_dependencies([path]) for path in paths)) == pytest.approx(expected)


def test_the_command_knows_conllu_and_names_where_texts_differ(cli, write):
    gold = CORPORA / "tiny.conllu"
    text = gold.read_text("utf-8")
    figures = json.loads(
        cli("eval", gold, write("test", text.replace("\tobj", "\tobl")), "--json").out
    )
    words = sum(len(tree.words) for tree in read_dependencies([gold]))
    assert figures["uas"] == 100
    assert figures["las"] == pytest.approx(100 - 100 * text.count("\tobj") / words)
    ran = cli("eval", gold, write("other", text.replace("\tLotse\t", "\tKoch\t")))
    assert ran.status == 2 and "differ in gold sentence 2" in ran.err
