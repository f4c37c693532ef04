"""Lemmas of words that the treebanks lack."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

import derpp
from derpp.models.neural.annotation.dictionary import Dictionary

WORDS = st.text("ab+1 é", min_size=1, max_size=4)


@pytest.fixture(scope="module")
def parser():
    return derpp.Parser(derpp.load("english-neural-2"), dependencies=True)


@pytest.mark.parametrize(
    ("sentence", "lemma"),
    [
        ("The thieves fled.", "flee"),
        ("The tower leaned.", "lean"),
        ("The glass slid.", "slide"),
        ("The bells clanged.", "clang"),
        ("She sharpened the knives.", "knife"),
        ("We fed the geese.", "goose"),
        ("They were modelling.", "model"),
    ],
)
def test_english_lemmas_are_real_words(sentence, lemma, parser):
    assert parser.parse(sentence).lemmas[-2] == lemma


@given(st.dictionaries(WORDS, WORDS), st.sets(WORDS), WORDS)
def test_a_dictionary_gives_back_what_it_was_made_of(lemmas, further, word):
    dictionary = Dictionary.of(lemmas, further)
    assert dictionary.lemma(word) == lemmas.get(word)
    assert dictionary.is_lemma(word) == (word in {*lemmas.values(), *further})
