"""What the commands give with no option, in English and over a run's life."""

import json

import pytest

import derpp
from derpp.files.locking import claimed
from derpp.formats.output import Output

LINES = [f"The boat number {number} left." for number in range(9)]


@pytest.fixture(scope="module")
def parser():
    return derpp.Parser(derpp.load("english-neural-2"), dependencies=True)


def row(ran):
    return dict(zip(*(line.split("\t") for line in ran.out.splitlines()), strict=True))


@pytest.mark.parametrize(
    ("text", "at", "lemma"),
    [
        ("The wolves crept away.", 2, "creep"),
        ("Two geese flew by.", 1, "goose"),
        ("She leaned over.", 1, "lean"),
        ("He's found a job.", 1, "have"),
        ("He's paid by the hour.", 1, "be"),
    ],
)
def test_lemmas(parser, text, at, lemma):
    assert parser.parse(text).lemmas[at] == lemma


@pytest.mark.parametrize(
    "text", ["It is hard to know.", "It is clear that we lost.", "It was fun to see."]
)
def test_no_head_has_two_subjects(parser, text):
    result = parser.parse(text)
    arcs = zip(result.heads, result.deprels, strict=True)
    heads = [head for head, name in arcs if "subj" in name and "outer" not in name]
    assert len(heads) == len({*heads}) and result.deprels[0] == "expl"


def test_a_clipped_noun_has_its_full_spellings_tags(parser):
    clipped, full = (parser.parse(f"We sang all {word}.") for word in ("mornin'", "morning"))
    assert clipped.upos == full.upos


def test_a_glued_stop_ends_a_sentence_but_not_a_domain():
    found = derpp.sentences("I like my school.it is big.we use example.org a lot.")
    assert [one.tokens[0] for one in found] == ["I", "it", "we"] and "example.org" in found[
        2
    ].tokens


def test_a_function_tag_in_a_pattern_loses_no_match(cli, write, tmp_path):
    path = write("a.txt", "The dog slept in the kitchen. We drove to the coast.")
    cli("parse", path, "--functions", "--format", "jsonl", "-o", tmp_path / "a.jsonl")
    for source in path, tmp_path / "a.jsonl":
        for subject in "NP", "NP-SBJ":
            assert cli("search", f"{subject} $+ (VP < PP)", source, "--count").out == "2\n"
    assert cli("search", "/^PP$/", tmp_path / "a.jsonl", "--count").out == "0\n"
    trees = cli("parse", path, "--functions").out
    assert cli("search", "PP", "--count", stdin=trees).out == "0\n"


def test_complexity_counts_the_body_of_a_text_as_lu_meant(cli):
    text = "Mia Larsen\n\nMy Week\n\nThe well-known shop was shut, so we could not buy bread.\n"
    found = row(cli("complexity", stdin=text))
    assert [found[name] for name in ("W", "S", "C", "T", "DC")] == ["11", "1", "2", "2", "0"]


def test_conllu_comes_back_with_all_that_it_had(cli):
    words = "1-2\tWe're", "1\tWe", "2\t're", "3\there"
    lines = [word + "\t_" * 7 + ("\tTime=3" if word[0] == "3" else "\t_") for word in words]
    comments = ["# newdoc id = d", "# sent_id = s", "# mood = calm", "# text = We're here"]
    found = cli("parse", "--format", "conllu", stdin="\n".join([*comments, *lines, "\n"])).out
    assert found.splitlines()[:4] == comments
    assert lines[0] in found and "\tTime=3\n" in found


def test_conllu_keeps_the_entities_of_plain_text_for_a_scorer(cli):
    found = cli("parse", "--format", "conllu", stdin="Salt &amp; pepper.").out
    assert "# text = Salt &amp; pepper.\n" in found and "\t&amp;\t" in found and "(CC &)" in found


def test_conllu_from_a_table_has_its_fields_and_no_id_twice(cli):
    table = "id,age,text\na,7,I can't. We tried.\nb,8,Go.\na,7,Stop.\n"
    found = cli("parse", "--format", "conllu", stdin=table).out.splitlines()
    assert len({line for line in found if line.startswith("# sent_id")}) == 4
    assert found.count("# newdoc") == 3 and found.count("# age = 7") == 3
    assert any(line.startswith("2-3\tcan't") for line in found)


@pytest.mark.parametrize(
    "command", [["parse", "--format", "jsonl"], ["surprisal", "-g", "english"]]
)
def test_resuming_refuses_a_changed_middle_line(command, cli, write, tmp_path):
    path, out = write("a.txt", "\n".join(LINES)), tmp_path / "out"
    cli(*command, path, "-o", out, "--no-cache")
    whole = out.read_bytes()
    out.write_bytes(begun := whole[: len(whole) * 4 // 5])
    write("a.txt", "\n".join(LINES).replace("number 3", "called Hope"))
    ran = cli(*command, path, "-o", out, "--resume", "--no-cache")
    assert ran.status == 2 and "cannot resume" in ran.err and out.read_bytes() == begun
    write("a.txt", "\n".join(LINES))
    assert cli(*command, path, "-o", out, "--resume", "--no-cache").status == 0
    assert out.read_bytes() == whole


def test_a_second_run_on_one_output_is_refused(cli, write, tmp_path):
    path, out = write("a.txt", "Birds fly."), write("out", "kept\n")
    with claimed(str(out), "out"):
        assert "another run" in cli("parse", path, "-o", out).err
    assert out.read_text() == "kept\n"
    command = "parse", path, "--parts", "--jobs", 1, "-o", tmp_path / "parts", "--resume"
    cli(*command)
    with claimed(str(tmp_path / "parts/.derpp-parts.json"), "parts"):
        assert "another run" in cli(*command).err


def test_next_words_are_english_larges(cli):
    assert cli("next", "The", "birds").out == cli("next", "-g", "english-large", "The", "birds").out


@pytest.mark.parametrize("cell", ["+44-20-7946", "-1-2", "--", "=1"])
def test_a_cell_is_no_formula(cell, cli):
    ran = cli("parse", "--format", "phrases", stdin=json.dumps({"text": "Go.", "note": cell}))
    assert ran.out.splitlines()[1].endswith(f"\t'{cell}")


def test_a_terminal_gets_no_control_character(capfd):
    with Output("-") as out:
        out.is_terminal = True
        out.write("a\x1b[2Jb\n")
    assert "\x1b" not in capfd.readouterr().out


def test_a_pattern_that_backtracks_is_answered_or_refused(cli, write):
    grammar = write("a.cfg", "S -> /([a-z]+-?)+[0-9]/")
    assert '"no_parse"' in cli("parse", "-g", grammar, "--format", "jsonl", stdin="a" * 40).out


def test_a_keyword_in_any_case_is_completed(cli, write):
    grammar = write("a.cfg", "S -> /delete/i /[a-z]+[0-9]/")
    assert "delete" in cli("complete", "-g", grammar, stdin="del\n").out
