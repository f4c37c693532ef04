"""Semgrex's patterns, and the sources of arcs."""

import gzip
import json
import warnings
from xml.etree import ElementTree

import pytest
from hypothesis import given
from hypothesis import strategies as st

import derpp
from derpp import DerppError, DerppWarning, Treebank
from tests.support import semgrex
from tests.support.places import CORPORA

GOLD = """# sent_id = a
# genre = tale
# text = Ann didn't see <b>.
1	Ann	Ann	PROPN	NNP	_	4	nsubj	_	_
2-3	didn't	_	_	_	_	_	_	_	_
2	did	do	AUX	VBD	_	4	aux	_	_
3	n't	not	PART	RB	Polarity=Neg	4	advmod	_	_
3.1	ever	_	_	_	_	_	_	4:advmod	_
4	see	gold	VERB	VB	_	0	root	_	_
5	<b>	<b>	X	FW	_	4	obj	_	SpaceAfter=No
6	.	.	PUNCT	.	_	4	punct	_	_

# sent_id = b
# genre = news
1	Rain	rain	NOUN	NN	_	2	nsubj	_	_
2	fell	fall	VERB	VBD	_	0	root	_	_
"""


def rows(ran):
    titles, *lines = (line.split("\t") for line in ran.out.splitlines())
    return [dict(zip(titles, line, strict=True)) for line in lines]


@given(st.lists(semgrex.sentences(), min_size=1, max_size=6), semgrex.patterns())
def test_the_kernels_agree_with_a_plain_matcher(tmp_path_factory, sentences, pattern):
    (path := tmp_path_factory.getbasetemp() / "random.conllu").write_text(
        "".join(map(semgrex.conllu, sentences))
    )
    (text, ways), treebank = pattern, Treebank(path)
    wanted = {
        (number, at): found
        for number, words in enumerate(sentences)
        for at in range(len(words))
        if (found := ways(words, at, {}))
    }
    with warnings.catch_warnings(action="ignore"):
        matches = [*treebank.search(text)]
        assert treebank.count(text) == len(wanted)
    assert [(one.id, one.start) for one in matches] == [*wanted]
    for one in matches:
        named = {name: word.start for name, word in one.named.items()}
        assert any(named.items() <= way.items() for way in wanted[one.id, one.start])


def test_every_recorded_pattern_matches_semgrexs_words(shared):
    treebank = Treebank(shared / "ud/ewt-dev.conllu.gz")
    for case in map(
        json.loads, gzip.decompress((shared / "search/semgrex.jsonl.gz").read_bytes()).splitlines()
    ):
        assert [[one.id, one.start] for one in treebank.search(case["pattern"])] == case["matches"]


@pytest.mark.parametrize(
    ("pattern", "words"),
    [
        ("[{word:Ann} | {word:Rain}] <nsubj {}", ["Ann", "Rain"]),
        ("{} >~r {word:Ann} >~r {word:did}", []),
        ("{} >~r {word:Ann} >~r {upos:PROPN}", ["see"]),
        ("{} >=e {word:Ann} >=e {word:did}", []),
        ("{} >=e {word:Ann} >=e {upos:PROPN}", ["see"]),
        ("{upos:VERB} : {word:Rain}", ["fell"]),
        ("{} [>obj {}=a | >nsubj {}=b] - {}=a", ["fell", "see"][::-1]),
        ("{feats:{/Pol.*/:Neg}} <% {}", ["n't"]),
    ],
)
def test_rarer_notation(pattern, words, write):
    assert [one.text for one in Treebank(write("a.conllu", GOLD)).search(pattern)] == words


@pytest.mark.parametrize(
    ("pattern", "cause"),
    [
        ("{} >obj", "expected a word in braces"),
        ("{lemma:be", "expected ';' or '}'"),
        ("{ner:PERSON}", "attribute 'ner' is not supported"),
        ("{} @ {}", "'@', between aligned sentences, is not supported"),
        ("{} > {}=a :: uniq a", "uniq' is not supported"),
        ("{} $ {}", "one of Semgrex's relations"),
        ("{} .obj {}", "follows no arc"),
        ("{} !> {}=a", "cannot get a new name"),
        ("{} 1,99>> {}", "a distance from 1 to 20"),
        ("{word:/a)(b/}", "in the regular expression"),
        ("{}" + " <> ({}" * 40 + ")" * 40, "more than 500 nodes"),
    ],
)
def test_a_faulty_pattern_is_refused_by_name(pattern, cause):
    with pytest.raises(DerppError, match=cause):
        Treebank([]).count(pattern)


def test_the_command_shows_a_caret(cli):
    *_, pattern, caret = cli("search", "{} >obj ]", CORPORA / "tiny.conllu").err.splitlines()
    assert pattern[caret.index("^")] == "]"


@pytest.mark.parametrize(
    ("pattern", "hint"), [("{} >dobj {}", "has obj"), ("{pos:VERB}", "upos:VERB")]
)
def test_a_label_of_another_scheme_gets_a_hint(pattern, hint, write):
    with pytest.warns(DerppWarning, match=hint):
        assert Treebank(write("a.conllu", GOLD)).count(pattern) == 0


@pytest.mark.parametrize("flags", [[], ["--input", "conllu"]])
@pytest.mark.parametrize(
    "saved", [GOLD, GOLD.replace("\n", " \r\n"), "\ufeff\n\n" + GOLD + "\n\n\n"]
)
def test_gold_arcs_are_searched_as_they_are(cli, write, flags, saved):
    (row,) = rows(cli("search", "{}=v >obj {}=o", write("a.conllu", saved), *flags))
    wanted = {"id": "0", "label": "root", "start": "3", "end": "4", "text": "see", "head": "see"}
    wanted |= {"v": "see", "v_lemma": "gold", "v_phrase": "Ann didn't see <b>."}
    assert row == wanted | dict.fromkeys(["o", "o_lemma", "o_phrase"], "<b>") | {
        "sent_id": "a",
        "genre": "tale",
    }


def test_with_a_model_the_words_are_parsed_again(cli):
    ran = cli("search", "{$}", "--by", "lemma", "-g", "english-neural-2", stdin=GOLD)
    assert ran.out == "lemma\tcount\nsee\t1\nfall\t1\n"


@pytest.mark.parametrize("form", ["jsonl", "parquet", "conllu"])
def test_derpps_own_output_gives_the_answers_of_its_text(cli, write, tmp_path, form):
    path = write("a.txt", "We sold the boat.\n" + "far " * 12 + "\nThe crew was paid.\n")
    options = "--max-length", 9
    cli("parse", path, "--dependencies", *options, "--format", form, "-o", out := tmp_path / "out")
    for pattern in "{pos:/VB.*/} >/nsubj.*/ {}", "{$}", "NP < DT":
        command = "search", pattern, "--by", "label,start,text"
        assert cli(*command, out).out == cli(*command, path, *options).out


@pytest.mark.parametrize(
    ("old", "new", "line", "cause"),
    [
        ("_\t2\tnsubj", "_\t9\tnsubj", 15, "past"),
        ("VBD\t_\t0\troot", "VBD\t_\t1\tdep", 15, "circle"),
    ],
)
def test_faulty_arcs_get_their_line(cli, write, old, new, line, cause):
    ran = cli("search", "{}", path := write("a.conllu", GOLD.replace(old, new)))
    assert ran.status == 2 and f"a.conllu:{line}: " in ran.err and cause in ran.err
    assert cli("search", "{}", path, "--count", "--skip-bad").out == "6\n"


@pytest.mark.parametrize("command", [["search", "{}"], ["clauses"]])
def test_a_question_of_arcs_on_trees_says_what_it_needs(cli, command):
    ran = cli(*command, CORPORA / "tiny.mrg")
    assert ran.status == 2 and "-g" in ran.err
    assert cli(*command, CORPORA / "tiny.mrg", "-g", "english-neural-2").status == 0
    with pytest.raises(DerppError, match="no dependencies"):
        Treebank(CORPORA / "tiny.mrg").count("{}")


def test_phrases_are_projected_from_arcs(cli):
    ran = cli("search", "NP", stdin=GOLD)
    assert [row["text"] for row in rows(ran)] == ["Ann", "Rain"] and ran.err.count("projected") == 1


def test_complexity_of_arcs_alone(cli):
    (row,) = rows(cli("complexity", stdin=GOLD))
    names = "W", "MLS", "dependency_distance", "dependency_depth", "dependents_per_noun"
    assert [row[name] for name in names] == ["", "", "1.6", "1.0", "0.0"]


def test_a_count_by_a_field_has_a_rate(cli):
    ran = cli("search", "{} <nsubj {}", "--by", "genre,upos", stdin=GOLD)
    assert [[*row.values()][2:] for row in rows(ran)] == [
        ["1", "6", "166666.67"],
        ["1", "2", "500000.0"],
    ]
    assert [*rows(cli("search", "{$}", "--by", "upos", stdin=GOLD))[0]] == ["upos", "count"]


def test_a_sample_is_uniform_in_order_and_repeatable(cli, write):
    path = write("a.conllu", (GOLD + "\n") * 3000)
    first, again, other = (
        rows(cli("search", "{}", path, "--sample", 400, "--seed", s)) for s in (1, 1, 2)
    )
    places = [(int(row["id"]), int(row["start"])) for row in first]
    assert first == again != other and places == sorted({*places}) and len(places) == 400
    assert 150 < sum(number < 3000 for number, _ in places) < 250
    assert len(rows(cli("search", "{$}", "--sample", 9, stdin=GOLD))) == 2


def test_drawings_keep_text_as_text(cli, write):
    (match,) = Treebank(path := write("a.conllu", GOLD)).search("{} >obj {}=it")
    texts = [one.text for one in ElementTree.fromstring(match.to_svg()).iter() if one.text]
    assert {"<b>", "obj", "=it", "root"} <= {*texts}
    page = cli("search", "{} >obj {}=it", path, "--format", "html").out
    assert match.to_svg() in page and "<b>" not in page
    result = derpp.Parser(derpp.load("english-neural-2"), dependencies=True).parse("We ran.")
    assert (
        result.arcs_to_svg()
        in cli("parse", "--format", "html", "--dependencies", stdin="We ran.").out
    )
