"""Tokenisers and sentence splitters that are learnt from a treebank."""

import pickle
import unicodedata
from dataclasses import replace
from random import Random

import pytest
import regex
from hypothesis import given
from hypothesis import strategies as st

import derpp
from derpp.models.neural.dependency.language import language_from
from derpp.models.neural.dependency.treebanks import Treebank, read_treebank
from derpp.text.learnt.multiwords import Expansions, rules_of
from derpp.text.spelling import INVISIBLE
from derpp.trees.dependencies import DependencyTree, flat_arcs
from tests.support.places import CORPORA

AWKWARD = st.text(
    st.sampled_from([*"Aab é.!,'\t\n\u00a0\u00ad\u200b\u200d\u0301北か。🙂🇩🇪@\0\ud800"])
)


def learnt(sentences):
    """The language of sentences that are written with | between tokens that touch."""
    trees = []
    for sentence in sentences:
        words = tuple(sentence.replace("|", " ").split(" "))
        words = tuple(word.replace("~", " ") for word in words)
        text, blank = sentence.replace("|", "").replace("~", " "), ("X",) * len(words)
        trees.append(DependencyTree(words, *[blank] * 4, *flat_arcs(len(words)), text=text))
    return language_from([Treebank(trees)], (), (), 0)


@pytest.fixture(scope="module")
def german():
    return language_from([Treebank(read_treebank(CORPORA / "tiny.conllu", None) * 3)], (), (), 0)


def cut(text, language):
    return [" ".join(one.tokens) for one in derpp.sentences(text, language)]


def test_sentences_tokens_and_multiword_tokens_follow_the_treebank(german):
    text = "Dr. Roth fährt zum Strand. Wartet Anna? Im Boot schläft er."
    assert cut(text, german) == [
        "Dr. Roth fährt zu dem Strand .",
        "Wartet Anna ?",
        "In dem Boot schläft er .",
    ]


def test_the_words_of_a_multiword_token_share_its_offsets(german):
    (sentence,) = derpp.sentences("Er fährt zum Hafen.", german)
    assert sentence.offsets[2:4] == ((9, 12), (9, 12)) and sentence.multiwords == ((2, 4, "zum"),)
    assert sentence.words == (0, 1, 2, 2, 3, 3)


def test_decomposed_letters_and_odd_spaces_change_no_cut(german):
    text = "Die Fähre fährt zur Insel. Die Möwe schläft."
    odd = unicodedata.normalize("NFD", text).replace(" ", " \t").replace("Insel", "In\u00adsel")
    found = [unicodedata.normalize("NFC", one).replace("\u00ad", "") for one in cut(odd, german)]
    assert found == cut(text, german)


def test_addresses_and_emoji_stay_whole(german):
    (found,) = cut("Anna sieht https://example.org/a?b=1.c, a.b@example.org und 👩‍👩‍👧🙂.", german)
    assert found == "Anna sieht https://example.org/a?b=1.c , a.b@example.org und 👩‍👩‍👧 🙂 ."


@given(AWKWARD)
def test_tokens_are_the_visible_text_at_their_offsets(german, text):
    pieces = []
    for sentence in derpp.sentences(text, german):
        for start, end, form in sentence.written:
            assert text[sentence.offsets[start][0] : sentence.offsets[end - 1][1]] == form
            pieces.append(form)
    unseen = regex.compile(rf"[\s{INVISIBLE}]")
    assert unseen.sub("", "".join(pieces)) == unseen.sub("", text)
    assert all(unseen.sub("", piece) for piece in pieces)


def test_a_script_without_spaces_is_cut_into_the_treebank_s_words():
    words, draw = ["北京", "大学", "很", "美丽", "我们", "喜欢", "图书馆"], Random(0)
    language = learnt("|".join([*draw.sample(words, 4), "。"]) for _ in range(60))
    assert cut("我们很喜欢图书馆。北京很美丽。", language) == [
        "我们 很 喜欢 图书馆 。",
        "北京 很 美丽 。",
    ]


def test_clitics_are_cut_off_and_spaces_kept_within_words_as_the_treebank_has_them():
    stems, draw = ["pisał", "czytał", "spał", "jechał", "pił", "grał"], Random(0)
    forms = "Ja {}|em tam|.", "On {} 10~000 razy|.", "Ten problem {} tam|."
    language = learnt(draw.choice(forms).format(draw.choice(stems)) for _ in range(90))
    (sentence,) = derpp.sentences("Ja śpiewałem 20 000 razy.", language)
    assert sentence.tokens == ("Ja", "śpiewał", "em", "20 000", "razy", ".")


def test_an_unseen_multiword_token_is_cut_as_those_with_its_ending_or_beginning():
    seen = [("dándole", ["dando", "le"]), ("verla", ["ver", "la"]), ("wakitab", ["wa", "kitab"])]
    words = Expansions(rules_of(seen))
    assert [words[one] for one in ("Mirándole", "COMERLA", "waqamus")] == [
        ("Mirando", "le"),
        ("COMER", "LA"),
        ("wa", "qamus"),
    ]


def test_a_learnt_language_pickles_and_a_malformed_one_is_refused(german):
    assert pickle.loads(pickle.dumps(german)) == german
    with pytest.raises(derpp.DerppError, match="malformed"):
        replace(german.segmentation, weights=bytes(12))
