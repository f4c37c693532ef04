import json
from itertools import accumulate

import pytest

import derpp
from derpp.files.reading import read_lines
from derpp.text.splitting import LONGEST, split_sentences


def texts(paragraph):
    return [paragraph[s.offsets[0][0] : s.offsets[-1][1]] for s in split_sentences(paragraph)]


@pytest.mark.parametrize(
    "marked",
    [
        "Dr. Né is in.|Is she?|Yes.",
        "Read ch. 4 and Fig. 2 in Suppl. 1 first.",
        "Pack these: 1. a tent, 2. a stove and 3. some rope.",
        "1. Boil the water.|2. Add the rice.",
        '"Look out!" Ann cried.|"Why?" asked Bo.|"Run!"|They ran.',
        "E. M. Forster left the U.K. in May.|He came back to the U.K.|The war was over.",
        "“It rained.|We stayed in.|Nobody called.”",
        'He said "wait.|The bus came.|We got on.',
        "(See below.|It is long.)|Keep n < 5 here.|It works.|Keep m > 2 there.",
        "In the '60s it grew.|Then it shrank.|The girls' school closed.",
        "She was born in 1901. [3] [4]|Her father was a miller.[5]|He died young.",
        "we were late.|nobody minded.",
        "He stopped . . . and went on.",
        "It heals wounds.7|It is cheap (and safe).2,3|We use DNA.¹²|Nobody minds.",
    ],
)
def test_a_paragraph_is_cut_where_its_sentences_end(marked):
    assert texts(marked.replace("|", " ")) == marked.split("|")


@pytest.mark.parametrize(
    "marked",
    [
        "The tea was weak.|Nobody came!|Why?|I left in 2019.|It shut.|we wept",
        "She said “no.”|Then she left (at last).|The door shut.",
        "Mail Dr.Jones at ann.Lee@mail.org or see Example.Com, java.util.List and my.Report.pdf now.",
        "1.The pH was 7.4 in St.Louis, by plot.R and http://a.org/the.End too.",
    ],
)
def test_a_stop_without_a_space_ends_a_sentence_but_no_name(marked):
    assert texts(marked.replace("|", "")) == marked.split("|")


def test_invisible_marks_hide_no_boundary():
    assert texts("It rained.\u200e \u2066We stayed in.") == ["It rained.", "We stayed in."]


def test_the_sentences_of_a_text_have_offsets_into_all_of_it():
    text = "It rains. We\r\nstay in\n \n  Good.\n"
    for unwrap, expected in [
        (False, [("It rains.", 1), ("We", 1), ("stay in", 2), ("Good.", 4)]),
        (True, [("It rains.", 1), ("We\r\nstay in", 1), ("Good.", 4)]),
    ]:
        found = derpp.sentences(text, unwrap=unwrap)
        assert [(s.text[s.offsets[0][0] : s.offsets[-1][1]], s.line) for s in found] == expected
        assert found[-1].words == (5, 5)
    assert derpp.sentences("") == []


def test_a_sentence_that_is_too_long_to_parse_is_cut_at_its_semicolons():
    clause = "you may copy the work and give it to others;"
    assert len(texts(" ".join([clause] * 10))) == 1
    found = list(split_sentences(paragraph := " ".join([clause] * 100)))
    assert [len(s.tokens) for s in found] == [LONGEST // 11 * 11] * 4 + [132]
    assert found[-1].words[-1] == len(paragraph.split()) - 1


@pytest.mark.parametrize(("name", "floor"), [("gum", 96.5), ("craft", 98.5)])
def test_boundaries_are_found_in_real_paragraphs(shared, name, floor):
    right = total = 0
    for line in read_lines(shared / "text" / "paragraphs" / f"{name}-dev.jsonl.gz"):
        sentences = json.loads(line)
        gold = {end - 1 for end in accumulate(len(one) + 1 for one in sentences[:-1])}
        found = {one.offsets[-1][1] for one in [*split_sentences(" ".join(sentences))][:-1]}
        right, total = right + len(gold & found), total + len(gold) + len(found)
    assert 200 * right / total > floor
