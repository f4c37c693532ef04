"""Reading CoNLL-U for training."""

import pytest

import derpp
from derpp.trees.dependencies import read_dependencies

SOUND = """# text = We can't
1	We	we	PRON	PRP	Case=Nom	2	nsubj	_	_
2-3	can't	_	_	_	_	_	_	_	_
2	ca	can	AUX	MD	_	0	ROOT	_	_
3	n't	not	PART	RB	_	2	advmod	_	_
3.1	go	go	VERB	VB	_	_	_	2:conj	_
"""


def test_the_words_are_read_without_ranges_and_empty_nodes(write):
    first, second = read_dependencies(
        [write("a.conllu", f"{SOUND}\n\n{SOUND}".replace("\n", "\r\n"))]
    )
    assert first == second and first.words == ("We", "ca", "n't")
    assert (first.heads, first.deprels) == ((2, 0, 2), ("nsubj", "root", "advmod"))


@pytest.mark.parametrize(
    ("old", "new", "line", "cause"),
    [
        ("We\twe", "We we", 2, "this has 9"),
        ("3\tn't", "4\tn't", 5, "expected word 3"),
        ("\tCase=Nom", "\t", 2, "column 6 is empty"),
        ("2\tnsubj", "_\tnsubj", 2, "not the number of a word"),
        ("2\tnsubj", "9\tnsubj", 2, "past the sentence"),
        ("2\tnsubj", "2\t_", 2, "no relation"),
        ("2\tnsubj", "2\troot", 2, "has the head 2"),
        ("2\tadvmod", "0\tadvmod", 5, "second root"),
        ("0\tROOT", "3\tdep", 2, "circle"),
    ],
)
def test_a_fault_gets_its_file_and_line(write, old, new, line, cause):
    path = write("a.conllu", f"{SOUND}\n{SOUND.replace(old, new)}")
    with pytest.raises(derpp.DerppError, match=cause) as caught:
        [*read_dependencies([path])]
    assert (caught.value.file, caught.value.line) == (str(path), 7 + line)


def test_a_file_without_sentences_is_an_error(write):
    with pytest.raises(derpp.DerppError, match="no sentences"):
        [*read_dependencies([write("a.conllu", "# only a comment\n")])]
