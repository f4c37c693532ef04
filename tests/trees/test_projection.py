import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from derpp.trees.linearised import brackets
from derpp.trees.phrases import headed_phrases, with_heads_of_arcs
from derpp.trees.projection import Projector
from derpp.trees.tree import Tree

TAGS = ["ADJ", "ADP", "ADV", "AUX", "CCONJ", "DET", "NOUN", "PRON", "PUNCT", "VERB", "X"]
RELATIONS = "root advmod amod case cc conj cop det nmod nsubj:pass obj obl punct acl".split()  # noqa: SIM905
PROJECTOR = Projector(TAGS, RELATIONS)


def projected(tags, heads, relations):
    columns = [*map(TAGS.index, tags)], heads, [*map(RELATIONS.index, relations)]
    codes, _ = PROJECTOR.project(*np.array(columns, np.int32), np.array([0, len(heads)]))
    return tuple(PROJECTOR.steps[code] for code in codes)


@pytest.mark.parametrize(
    ("rows", "tree"),
    [
        (
            "wir PRON 2 nsubj:pass, gehen VERB 0 root, zu ADP 5 case, dem DET 5 det, Zug NOUN 2 obl",
            "(S (NP (PRON wir)) (VERB gehen) (PP (ADP zu) (NP (DET dem) (NOUN Zug))))",
        ),
        (
            "er PRON 4 nsubj:pass, ist AUX 4 cop, ein DET 4 det, Mann NOUN 0 root, . PUNCT 4 punct",
            "(S (NP (PRON er)) (AUX ist) (NP (DET ein) (NOUN Mann)) (PUNCT .))",
        ),
        (
            "umi NOUN 3 obl, ni ADP 1 case, iku VERB 0 root",
            "(S (PP (NP (NOUN umi)) (ADP ni)) (VERB iku))",
        ),
        (
            "sehr ADV 2 advmod, alte ADJ 3 amod, rote ADJ 4 amod, Boote NOUN 0 root",
            "(NP (ADJP (ADJP (ADV sehr) (ADJ alte)) (ADJ rote)) (NOUN Boote))",
        ),
        (  # the relative clause's arc crosses the verb, and is lifted to it
            "Boote NOUN 2 obj, kamen VERB 0 root, die PRON 4 nsubj:pass, sanken VERB 1 acl",
            "(S (NP (NOUN Boote)) (VERB kamen) (S (NP (PRON die)) (VERB sanken)))",
        ),
    ],
)
def test_phrases_follow_the_rules_of_the_manual(rows, tree):
    words, tags, heads, relations = zip(*map(str.split, rows.split(", ")), strict=True)
    assert brackets(projected(tags, [*map(int, heads)], relations), words) == f"(ROOT {tree})"


@st.composite
def sentences(draw):
    order = draw(st.permutations(range(draw(st.integers(1, 9)))))
    heads = [0] * len(order)
    for at, word in enumerate(order[1:], 1):
        heads[word] = 1 + draw(st.sampled_from(order[:at]))
    tags = [draw(st.sampled_from(TAGS)) for _ in heads]
    return tags, heads, [draw(st.sampled_from(RELATIONS[1:])) if head else "root" for head in heads]


@given(sentences())
def test_any_arcs_give_a_tree_in_which_each_phrase_s_head_dominates_its_words(sentence):
    tags, heads, _ = sentence
    words, steps = [*map(str, range(len(heads)))], projected(*sentence)
    assert Tree.from_outline(steps, words).leaves() == words
    assert [steps[at - 1][1:] for at, step in enumerate(steps) if not step] == tags
    for _, start, end, head, _ in with_heads_of_arcs(headed_phrases(steps, True), heads):
        for word in range(start, end):
            while word not in (head, -1):
                word = heads[word] - 1
            assert word == head
