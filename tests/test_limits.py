import gzip

import pytest

import derpp
from derpp import DerppError, Grammar, Parser, limits
from tests.support.places import DATA


def test_an_endless_line_is_refused_before_it_is_all_read(cli, write):
    bomb = write("line.gz", gzip.compress(b"a" * (1 << 20)) * 5000)
    ran = cli("parse", bomb)
    assert (ran.status, "line.gz:1: more than 16,777,216 characters" in ran.err) == (2, True)


@pytest.mark.parametrize(
    ("options", "text"),
    [(["--unwrap"], "a b\n" * 50), (["--input", "conllu"], "1\ta" + "\t_" * 8 + "\n")],
)
def test_so_is_an_endless_paragraph(cli, monkeypatch, options, text):
    monkeypatch.setattr(limits, "LINE", 100)
    assert "more than 100 characters" in cli("parse", *options, stdin=text * 20).err


def test_so_are_deep_and_endless_trees(write, monkeypatch):
    with pytest.raises(DerppError, match="more than 100,000 levels"):
        list(derpp.read_trees(write("deep", "(S " * 100_001)))
    monkeypatch.setattr(limits, "NODES", 100)
    with pytest.raises(DerppError, match="more than 100 nodes"):
        list(derpp.read_trees(write("wide", "(S\n" + "(N a)\n" * 100)))


def test_so_are_huge_grammars_and_models(write, monkeypatch):
    with pytest.raises(DerppError, match="more than 2,000 items"):
        Grammar.from_string("S ->" + " 'a'" * 2001)
    monkeypatch.setattr(limits, "RULES", 10)
    write("g.lex", "a\tS 1\n")
    for path in write("g.cfg", "S -> 'a'\n" * 11), write("g.rules", "1 S S S\n" * 11):
        with pytest.raises(DerppError, match="more than 10 rules"):
            derpp.load(path)
    monkeypatch.setattr(limits, "WHOLE_FILE", 5000)
    for path in write("g.cfg.gz", gzip.compress(b"#\n" * 5000)), DATA / "model-1-pcfg.derpp":
        with pytest.raises(DerppError, match="more than 5,000 bytes"):
            derpp.load(path)


def test_max_length_has_a_limit(sushi):
    with pytest.raises(DerppError, match="more than 20,000 words"):
        Parser(sushi, max_length=20_001)


def test_an_encoding_does_not_lift_the_limit_on_a_grammars_lines(cli, write, monkeypatch):
    monkeypatch.setattr(limits, "LINE", 100)
    grammar = write("g.cfg", "#" * 100_000 + "\nS -> 'a'\n")
    ran = cli("parse", "-g", grammar, "--encoding", "cp1252", stdin="a")
    assert (ran.status, "more than 100 characters" in ran.err) == (2, True)
