"""Lemmas of known and unknown words."""

import pytest

from derpp.models.neural.annotation.lemmas import Lemmas, Lemmatiser
from derpp.trees.dependencies import DependencyTree

ROWS = """
    went VERB Past go | walked VERB Past walk | talked VERB Past talk | liked VERB Past like
    saw VERB Past see | saw NOUN Sing saw | The DET _ the | I PRON _ I | n't PART _ not
    It PRON _ it | We PRON _ we | Paris PROPN Sing Paris | Alps PROPN Plur Alp | typo X _ _
"""


@pytest.fixture(scope="module")
def lemmatiser():
    words, upos, feats, lemmas = zip(
        *zip(*[iter(ROWS.replace("|", "").split())] * 4, strict=True), strict=True
    )
    return Lemmatiser(Lemmas.of([DependencyTree(words, lemmas, upos, (), feats, (), ())]), ["bake"])


@pytest.mark.parametrize(
    ("word", "lemma"),
    [
        ("went VERB Past", "go"),
        ("WENT VERB Other", "go"),
        ("saw NOUN Sing", "saw"),
        ("saw VERB Past", "see"),
        ("i PRON _", "I"),
        ("n’t PART _", "not"),
        ("Barked VERB Past", "bark"),
        ("baked VERB Past", "bake"),
        ("bak' VERB Base", "bake"),
        ("Oslo PROPN Sing", "Oslo"),
        ("TATRAS PROPN Plur", "TATRA"),
        ("typo X _", "typo"),
        ("d VERB Past", "d"),
    ],
)
def test_a_lemma_is_the_treebanks_or_else_follows_from_the_ending(lemmatiser, word, lemma):
    word, *kind = word.split()
    assert lemmatiser.of(*kind)[word] == lemma


def test_a_treebank_without_lemmas_gives_none():
    assert Lemmatiser(Lemmas.of([]), ()).of("NOUN", "_")["dogs"] == "_"
