from array import array

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from derpp.results.analyses import Analyses
from derpp.results.arrays import are_sound
from derpp.results.columns import Labels, items_of
from derpp.results.joining import joined
from derpp.text.document import Document, Segment
from derpp.trees.dependencies import outside_tree
from derpp.trees.linearised import brackets, is_linearised

STEPS = Labels(["(S", "(a b", "(100%", ")", ""])
TREE = "(ROOT", "(N", "", ")", ")"


def packed(numbers):
    return array("i", numbers).tobytes()


@pytest.mark.parametrize(
    "change",
    [
        {"score": "high"},
        {"status": "fine"},
        {"functions": ("(ROOT", ")")},
        {"confidences": (0.5,)},
        {"heads": (1,)},
        {"heads": (5,)},
        {"upos": ()},
        {"upos": (7,)},
        {"upos": packed([1])},
        {"upos": b"\0"},
    ],
)
def test_a_stored_column_that_does_not_fit_its_sentence_is_refused(change):
    sound = {"tree": TREE, "functions": TREE, "confidences": (), "upos": packed([0]), "heads": (0,)}
    labels = {"upos": Labels(["X"])}
    assert are_sound([sound] * 2, [1, 1], sound, labels)
    assert not are_sound([sound, sound | change], [1, 1], sound, labels)


@given(
    st.lists(st.lists(st.integers(-2, 0), max_size=7), min_size=1, max_size=2), st.integers(1, 2)
)
def test_trees_are_sound_together_only_if_each_is_alone(trees, words):
    for some in trees, [[0, *[-1] * words, -2], *trees[1:]]:
        expected = all(is_linearised(items_of(packed(tree), STEPS), words) for tree in some)
        answers = [{"tree": packed(tree)} for tree in some]
        assert are_sound(answers, [words] * len(some), ["tree"], {"tree": STEPS}) == expected


@given(st.lists(st.lists(st.integers(0, 3), min_size=1, max_size=4), min_size=1, max_size=2))
def test_heads_are_sound_only_if_each_sentence_has_one_tree(each):
    expected = all(max(heads) <= len(heads) and outside_tree(heads) is None for heads in each)
    assert (
        are_sound([{"heads": packed(one)} for one in each], [*map(len, each)], ["heads"], {})
        == expected
    )


@given(
    st.lists(st.text(st.characters(min_codepoint=1)), min_size=1),
    st.lists(st.lists(st.integers(-9, 9))),
)
def test_the_kernel_joins_any_strings(strings, texts):
    texts = [[at if -len(strings) <= at < len(strings) else 0 for at in text] for text in texts]
    cells, starts = (
        np.array([at for text in texts for at in text], int),
        np.cumsum([0, *map(len, texts)]),
    )
    assert joined([(strings, cells), (["é"], 0)], starts) == [
        "".join(strings[at] + "é" for at in text) for text in texts
    ]


@given(
    st.lists(st.lists(st.text("a( )\\%\né\ud800", max_size=3), min_size=1, max_size=3), min_size=1)
)
def test_a_tree_of_numbers_has_the_brackets_of_its_steps(corpus):
    trees = [packed([0, *[1 + len(words) % 2, -1, -2] * len(words), -2]) for words in corpus]
    segments = [Segment(Document(), tuple(words)) for words in [["no", "tree"], *corpus]]
    found = Analyses(
        segments, [{}, *({"tree": tree} for tree in trees)], {"tree": STEPS}
    ).brackets()
    assert found == [
        None,
        *(
            brackets(items_of(tree, STEPS), words)
            for tree, words in zip(trees, corpus, strict=True)
        ),
    ]
