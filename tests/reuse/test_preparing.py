from dataclasses import replace

import pytest

from derpp import DerppWarning, Grammar, Parser, Sentence
from derpp.backends import unfinished
from derpp.cache import maintenance, tables
from derpp.cache.disk import Disk
from derpp.derive.compile import scaling
from derpp.reuse import preparing
from tests.support.places import SUSHI

AMBIGUOUS = "we eat sushi with tuna"


@pytest.fixture
def made(monkeypatch):
    """The names of the preparations that have run. Every grammar counts as large."""
    names = []

    def count(module, name):
        original = getattr(module, name)
        monkeypatch.setattr(module, name, lambda x: names.append(name) or original(x))

    count(scaling, "prepare")
    count(unfinished, "prepare_unfinished")
    monkeypatch.setattr(preparing, "_LEAST_RULES", 0)
    monkeypatch.setattr(preparing, "_recent", preparing._Recent())
    return names


def answers(grammar, *cache, **options):
    """Those of a new parser, for a copy of a grammar."""
    with Parser(replace(grammar), *cache, **options) as parser:
        return parser.complete("The d"), parser.state("The dog").partial()


def start_a_new_process():
    preparing._recent = preparing._Recent()


def test_a_process_prepares_a_grammar_once(made, tiny):
    assert answers(tiny) == answers(tiny)
    assert made == ["prepare", "prepare_unfinished"]


def test_a_process_forgets_the_grammars_that_it_used_least_recently(made):
    grammars = [Grammar.from_string(f"S -> 'w{n}'") for n in range(13)]
    for grammar in *grammars, grammars[-1], grammars[0]:
        Parser(grammar).complete("")
    assert len(made) == 14


@pytest.mark.parametrize("in_files", [False, True])
def test_a_cache_keeps_what_was_prepared(made, tiny, tmp_path, monkeypatch, in_files):
    monkeypatch.setattr("derpp.cache.files.LEAST", 64 if in_files else 1 << 30)
    expected = answers(tiny, tmp_path)
    maintenance.prune(tmp_path)
    start_a_new_process()
    assert answers(tiny, tmp_path) == expected
    assert len(made) == 2 and maintenance.verify(tmp_path) == []


def test_warming_stores_the_tables_even_without_input(made, cli, sushi, tmp_path):
    for _ in range(2):
        assert "prepared tables" in cli("warm", "-g", SUSHI, "--cache", tmp_path).err
        start_a_new_process()
    with Parser(sushi, tmp_path) as parser:
        found = (
            parser.complete("we e"),
            parser.state("we").partial(),
            parser.state(AMBIGUOUS).kbest(3),
        )
    assert made == ["prepare", "prepare_unfinished"]
    start_a_new_process()
    parser = Parser(sushi)
    assert found == (
        parser.complete("we e"),
        parser.state("we").partial(),
        parser.state(AMBIGUOUS).kbest(3),
    )


def test_a_small_cache_does_without(made, tiny, tmp_path, monkeypatch):
    monkeypatch.setattr(preparing, "_SHARE", 1 << 30)
    with Parser(tiny, tmp_path) as parser:
        done = parser.warm(["The dog slept ."])
    assert (done.prepared, done.results) == (0, 1)


@pytest.mark.parametrize("damage", ["bit", "header"])
def test_damaged_tables_are_prepared_again(made, tiny, tmp_path, monkeypatch, damage):
    monkeypatch.setattr("derpp.cache.files.LEAST", 64)
    expected, get = answers(tiny, tmp_path), Disk.get
    for file in (tmp_path / "layers").iterdir() if damage == "bit" else ():
        file.write_bytes(bytes(byte ^ 1 for byte in file.read_bytes()))
    if damage == "header":
        monkeypatch.setattr(Disk, "get", lambda *a: (n := get(*a)) and n._replace(header=(1, 2)))
    start_a_new_process()
    with pytest.warns(DerppWarning, match="damaged"):
        assert answers(tiny, tmp_path) == expected


@pytest.mark.filterwarnings("ignore::derpp.DerppWarning")
def test_an_unfinished_tree_keeps_to_a_given_tag_beside_a_useless_symbol():
    parser = Parser(
        Grammar.from_string("%start S\nLost -> 'a'\nS -> A B | B A\nA -> 'a'\nB -> 'a'")
    )
    for tag, other in "AB", "BA":
        assert parser.state(Sentence(["a"], [tag])).partial().brackets == f"(S ({tag} a) ({other}))"
    assert parser.state(Sentence(["a"], ["Lost"])).partial().status == "no_parse"


@pytest.mark.parametrize("kind", ["best", "sums", "unfinished"])
def test_every_array_of_stored_tables_is_checked(tiny, kind):
    sums, best, partial = Parser(tiny)._backends.preparations(surprisal=True)
    preparation = {"sums": sums, "best": best, "unfinished": partial}[kind]
    record, constants = preparation.get(), preparation._constants
    preparation._check(record, tiny)
    node = tables.as_node(b"", record, constants)
    arrays = [at for at, (dtype, _) in enumerate(node.header) if dtype]

    def is_refused(at, change):
        leaves = [*tables._leaves(record, constants)]
        leaves[at] = change(leaves[at])
        try:
            preparation._check(tables._built(type(record), iter(leaves), constants), tiny)
        except ValueError:
            return True
        return False

    for at in arrays:
        dtype, shape = node.header[at]
        if shape[0] and dtype[1:] in ("i4", "u4", "i8"):
            assert is_refused(at, lambda array: array + (1 << 24)), at
        if shape[0] and dtype[1] in "fb":
            assert is_refused(at, lambda array: array[1:]), at
