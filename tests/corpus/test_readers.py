import json

from derpp.corpus.readers import InputOptions, read_sentences
from tests.support.places import SUSHI


def read(write, text, kind, **options):
    return list(read_sentences([write("in", text)], InputOptions(kind, **options)))


def joined(sentences):
    return [" ".join(sentence.tokens) for sentence in sentences]


def test_a_line_break_ends_a_sentence_of_text_unless_it_is_unwrapped(write):
    text = "It rains. We\nstay in\n\nGood."
    assert joined(read(write, text, "text")) == ["It rains .", "We", "stay in", "Good ."]
    assert joined(read(write, text, "text", unwrap=True)) == ["It rains .", "We stay in", "Good ."]


def test_lines_and_tokens_keep_blank_lines(write):
    assert joined(read(write, "Go. Now.\n \nA\tb\n", "lines")) == ["Go . Now .", "", "A b"]
    assert joined(read(write, "Go. Now.\n \nA\tb\n", "tokens")) == ["Go. Now.", "", "A b"]


def test_a_tag_follows_the_last_slash_and_a_missing_one_is_a_fault(write):
    good, bad = read(write, "1/2/CD //SYM\na/DT dog\n", "tagged")
    assert list(good.tagged()) == [("1/2", "CD"), ("/", "SYM")]
    assert bad.fault == "word 2, 'dog', is not written word/TAG"


def test_trees_give_their_words_without_traces(write):
    assert joined(read(write, "(S (NP (-NONE- *)) (VP (VB Go)))", "trees")) == ["Go"]


def test_conllu_gives_syntactic_words_and_names_a_broken_line(write):
    text = "# sent_id = s1\n1-2\tcan't\n1\tca\t_\n2\tn't\t_\n2.1\tgap\t_\n3\t#\t_\n\n\n1\tA\t_\n3\tC\t_\n"
    good, bad = read(write, text, "conllu")
    assert (good.tokens, good.fields, good.fault) == (("ca", "n't", "#"), {"sent_id": "s1"}, None)
    assert bad.fault.startswith("line 10 is not word 2")


def test_jsonl_fields_pass_through_and_a_bad_line_is_kept(cli):
    text = (
        '{"id": "d1", "text": "we eat", "status": 3}\n{"tokens": ["we", "like"]}\n{oops\n{"a": 1}'
    )
    ran = cli("parse", "-g", SUSHI, "--input", "jsonl", "--format", "jsonl", stdin=text)
    first, second, broken, wordless = map(json.loads, ran.out.splitlines())
    assert first | {"id": "d1", "text": "we eat", "status": "ok", "input_status": 3} == first
    assert (second["id"], second["tokens"], second["status"]) == (1, ["we", "like"], "ok")
    assert (broken["status"], broken["input"], wordless["a"]) == ("no_parse", "{oops", 1)
    assert broken["reason"].startswith("line 3 is not JSON")
