"""Who did what to whom."""

import csv

import pytest

import derpp


@pytest.fixture(scope="module")
def clauses():
    parser = derpp.Parser(derpp.load("english-neural-2"), dependencies=True)
    return lambda text: [*derpp.Treebank(parser.parse(text)).clauses()]


@pytest.mark.parametrize(
    ("text", "wanted"),
    [
        ("The bridge was built by two firms.", ["two firms|build|The bridge"]),
        ("Ann and Bo picked up the nets.", ["Ann|pick up|the nets", "Bo|pick up|the nets"]),
        ("She opened the door and left.", ["She|open|the door", "She|leave"]),
        ("We asked him to sell it.", ["We|ask|him", "him|sell|it"]),
        ("He promised her to stay.", ["He|promise|her", "He|stay"]),
        ("I met the man who wrote it.", ["I|meet|the man who wrote it", "the man|write|it"]),
        ("The book I read vanished.", ["I|read|The book", "The book I read|vanish"]),
        ("They sent us a bill.", ["They|send|a bill|us"]),
    ],
)
def test_arguments_are_logical(clauses, text, wanted):
    rows = ((one.subject, one.verb, one.object, one.indirect) for one in clauses(text))
    assert ["|".join(filter(None, row)) for row in rows] == wanted


@pytest.mark.parametrize(
    ("text", "wanted"),
    [
        ("They never came.", [(True, None, None)]),
        ("No ship came.", [(True, None, None)]),
        ("You must not eat or drink.", [(True, "must", None)] * 2),
        ("He did not eat but drank.", [(True, None, None), (False, None, None)]),
        ("He not only sang but danced.", [(False, None, None)] * 2),
        ("She said that it might rain.", [(False, None, None), (False, "might", "say")]),
    ],
)
def test_negation_modals_and_reports(clauses, text, wanted):
    assert [(one.negated, one.modal, one.under) for one in clauses(text)] == wanted


def test_the_table_has_the_texts_own_fields(cli):
    table = "paper,text\nA,The town was not taken.\nB,We won. We sang.\n"
    titles, first, *_ = cli("clauses", stdin=table).out.splitlines()
    row = dict(zip(titles.split("\t"), first.split("\t"), strict=True))
    assert [row[name] for name in ("subject", "object_at", "passive", "paper")] == [
        "",
        "1",
        "true",
        "A",
    ]
    assert cli("clauses", "--count", stdin=table).out == "3\n"
    assert cli("clauses", "--by", "paper", stdin=table).out.splitlines()[1] == "B\t2\t6\t333333.33"


def test_gold_arcs_give_the_roles_of_the_enhanced_graphs(shared):
    lines = (shared / "ud/ewt-dev-roles.tsv").read_text().splitlines()[1:]
    gold = {(int(a), int(b), role, int(at)) for a, b, role, at in csv.reader(lines, delimiter="\t")}
    found = {
        (one.id, one.verb_at, role, at)
        for one in derpp.Treebank(shared / "ud/ewt-dev.conllu.gz").clauses()
        for role in ("subject", "object", "indirect")
        if (at := getattr(one, f"{role}_at")) is not None
    }
    assert 2 * len(found & gold) / (len(found) + len(gold)) > 0.97
