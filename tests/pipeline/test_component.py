"""On real spaCy, with a blank English pipeline."""

import pickle
import subprocess
import sys
from collections import UserDict
from importlib.metadata import entry_points

import nltk
import pytest

import derpp
from tests.support.places import SUSHI

pytestmark = pytest.mark.spacy

TEXT = "The time for action is now. Dr. Li didn't leave (yet)."
TEXTS = [TEXT, "", " \n ", "Yes", "\n Birds  fly \n south.\n\nA title\n\nIt rained.\n"]


def pipeline(*before, **config):
    import spacy

    import derpp.spacy  # noqa: F401

    nlp = spacy.blank("en")
    for name in before:
        nlp.add_pipe(name)
    nlp.add_pipe("derpp", config=config)
    return nlp


@pytest.fixture(scope="module")
def nlp():
    return pipeline()


def trees(doc):
    return [sentence._.parse_string for sentence in doc.sents]


def test_spans_and_tokens_have_the_attributes_of_benepar(nlp):
    doc = nlp("Old birds want to fly.")
    (sentence,) = doc.sents
    assert sentence._.parse_string == (
        "(S (NP (JJ Old) (NNS birds)) (VP (VBP want) (S (VP (TO to) (VP (VB fly))))) (. .))"
    )
    assert [child.text for child in sentence._.children] == ["Old birds", "want to fly", "."]
    assert [(span.start, span.end) for span in doc[2:5]._.constituents] == [
        *((2, 5), (2, 3), (3, 5), (3, 4), (4, 5))
    ]
    assert (doc[3:5]._.labels, doc[4]._.labels, doc[0]._.labels) == (("S", "VP"), ("VP",), ())
    assert (doc[4]._.parent, doc[0:2]._.parent, sentence._.parent) == (doc[3:5], doc[:], None)
    assert (doc[4]._.parse_string, doc[4].tag_) == ("(VP (VB fly))", "VB")
    with pytest.raises(derpp.DerppError, match="'birds want' is not a constituent"):
        _ = doc[1:3]._.labels


def test_a_doc_without_boundaries_is_split_and_white_space_shifts_nothing(nlp):
    docs = [*nlp.pipe(TEXTS)]
    assert [[one.text.strip() for one in doc.sents] for doc in docs] == [
        ["The time for action is now.", "Dr. Li didn't leave (yet)."],
        *([], [""], ["Yes"]),
        ["Birds  fly \n south.", "A title", "It rained."],
    ]
    parser = nlp.get_pipe("derpp").parser
    for sentence in (one for doc in docs for one in doc.sents if one.text.strip()):
        expected = parser.parse([token.text for token in sentence if not token.is_space]).brackets
        assert expected in (sentence._.parse_string, f"(ROOT {sentence._.parse_string})")
        assert next(sentence._.constituents) == sentence
        for span in sentence._.constituents:
            leaves = nltk.Tree.fromstring(span._.parse_string).leaves()
            words = [token.text for token in span if not token.is_space]
            assert leaves == [{"(": "-LRB-", ")": "-RRB-"}.get(word, word) for word in words]
            assert all(child._.parent == span for child in span._.children)
    space = docs[-1][0]
    assert (space._.labels, space._.parse_string, space._.parent) == ((), "", None)


def test_spacys_own_tokens_sentences_and_tags_are_kept(nlp):
    from spacy.tokens import Doc

    words, starts = ["New York", "sleeps", "we", "do", "not"], [True, False, True, False, False]
    doc = nlp(Doc(nlp.vocab, words, sent_starts=starts, tags=["mine"] * 5))
    assert [nltk.Tree.fromstring(tree).leaves() for tree in trees(doc)] == [
        ["New_York", "sleeps"],
        ["we", "do", "not"],
    ]
    assert {token.tag_ for token in doc} == {"mine"}


def test_an_overlong_sentence_gets_a_flat_tree_and_shifts_nothing(nlp):
    with pytest.warns(derpp.DerppWarning, match="too_long: 5 words"):
        doc = pipeline("sentencizer", max_length=4)("Birds fly. So do we all. It rained.")
    first, last = trees(nlp("Birds fly. It rained."))
    assert trees(doc) == [first, "(X (XX So) (XX do) (XX we) (XX all) (XX .))", last]
    assert [span.label_ for span in doc.spans["derpp_sentences"]] == ["ok", "too_long", "ok"]
    assert [span.text for span in doc.spans["derpp"] if span.label_ == "NP"] == ["Birds", "It"]


def test_pipe_parses_a_batch_at_once_and_in_other_processes(nlp, monkeypatch):
    expected, sizes = [trees(nlp(text)) for text in TEXTS], []
    assert [*map(trees, nlp.pipe(TEXTS, n_process=2, batch_size=2))] == expected
    stream = derpp.Parser.parse_stream
    monkeypatch.setattr(
        derpp.Parser, "parse_stream", lambda *given: sizes.append(len(given[1])) or stream(*given)
    )
    assert [*map(trees, nlp.pipe(TEXTS, batch_size=3))] == expected
    assert sizes == [3, 4]


def test_docs_keep_their_trees_however_they_are_saved(nlp):
    from spacy.tokens import Doc, DocBin
    from spacy.vocab import Vocab

    for doc in nlp.pipe(TEXTS):
        copies = [pickle.loads(pickle.dumps(doc)), Doc(Vocab()).from_bytes(doc.to_bytes())]
        copies += [
            doc.copy(),
            *DocBin().from_bytes(DocBin(docs=[doc]).to_bytes()).get_docs(Vocab()),
        ]
        assert [*map(trees, copies)] == [trees(doc)] * 4
    assert trees(Doc.from_docs([nlp(TEXT), nlp(TEXT)])) == trees(nlp(TEXT)) * 2


def test_a_saved_pipeline_holds_a_model_that_is_not_bundled(write, tmp_path):
    import spacy

    model = write("mine.pcfg", SUSHI.read_text())
    nlp = pipeline(model=str(model))
    nlp.to_disk(tmp_path / "saved")
    data, pickled = nlp.to_bytes(), pickle.dumps(nlp)
    model.unlink()
    again = pipeline(model=str(model)).from_bytes(data)
    for loaded in spacy.load(tmp_path / "saved"), again, pickle.loads(pickled):
        assert trees(loaded("we eat")) == ["(S (NP we) (VP (V eat)))"]


def test_a_doc_that_is_unparsed_or_retokenised_says_so(nlp):
    with pytest.raises(derpp.DerppError, match="no trees"):
        _ = nlp.make_doc("Birds fly.")[0]._.labels
    doc = nlp("Old birds fly.")
    assert doc[0:2]._.labels == ("NP",)
    with doc.retokenize() as retokenizer:
        retokenizer.merge(doc[0:2])
    with pytest.raises(derpp.DerppError, match="have changed"):
        _ = doc[0]._.labels
    assert nlp(doc)[0]._.labels == ("NP",)


@pytest.mark.parametrize("loaded", [False, True])
@pytest.mark.parametrize("splits", [False, True])
def test_after_retokenising_groups_are_as_spacys_own_and_attributes_raise(nlp, loaded, splits):
    from spacy.tokens import Doc, SpanGroup

    doc = nlp("Birds reach the nest.")
    doc = Doc(nlp.vocab).from_bytes(doc.to_bytes()) if loaded else doc
    doc.spans["own"] = SpanGroup(doc, name="derpp", spans=[*doc.spans["derpp"]])
    assert doc[2:4]._.labels == ("NP",)
    with doc.retokenize() as retokenizer:
        retokenizer.merge(doc[2:4])
        if splits:  # the number of tokens then stays the same
            retokenizer.split(doc[0], ["Bird", "s"], [(doc[0], 0)] * 2)
    assert doc.spans["derpp"].to_bytes() == doc.spans["own"].to_bytes()
    assert type(doc.spans).__getitem__ is UserDict.__getitem__
    for span in doc[2:4], doc[0], doc[:]:
        with pytest.raises(derpp.DerppError, match="have changed"):
            _ = span._.labels


@pytest.mark.parametrize("loaded", [False, True])
def test_a_span_that_becomes_a_doc_keeps_its_noun_chunks(nlp, loaded):
    from spacy.tokens import Doc

    doc = nlp("It rained. The old pilot guided the ferry to the harbour.")
    _, sentence = (Doc(nlp.vocab).from_bytes(doc.to_bytes()) if loaded else doc).sents
    chunks = [chunk.text for chunk in sentence.as_doc().noun_chunks]
    assert chunks == ["The old pilot", "the ferry", "the harbour"]


def test_a_few_marked_tokens_are_obeyed_and_the_rest_is_split(nlp):
    doc = nlp.make_doc("Birds fly. Fish swim so do we. It rained. Yes.")
    doc[5].is_sent_start, doc[12].is_sent_start = True, False
    assert [one.text for one in nlp(doc).sents] == [
        *("Birds fly.", "Fish swim", "so do we.", "It rained. Yes.")
    ]


def test_a_model_that_came_as_bytes_is_saved_to_disk(tmp_path):
    import spacy

    nlp = pipeline()
    nlp.get_pipe("derpp").from_bytes(pipeline(model=str(SUSHI)).get_pipe("derpp").to_bytes())
    nlp.to_disk(tmp_path)
    assert trees(spacy.load(tmp_path)("we eat")) == ["(S (NP we) (VP (V eat)))"]


FRESH = """
import sys, spacy
spacy.blank("en")
assert "numba" not in sys.modules and not spacy.tokens.Span.has_extension("labels")
print([doc[:]._.parse_string for doc in spacy.load(sys.argv[1]).pipe(["Birds fly."], n_process=2)])
"""


def test_a_new_process_finds_the_component_by_its_entry_point(nlp, tmp_path):
    if not entry_points(group="spacy_factories", name="derpp"):
        pytest.skip("needs derpp to be installed with its entry points")
    nlp.to_disk(tmp_path)
    out = subprocess.check_output([sys.executable, "-c", FRESH, tmp_path], text=True)
    assert out == f"{trees(nlp('Birds fly.'))}\n"
