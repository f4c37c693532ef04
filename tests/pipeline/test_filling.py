"""Lemmas, morphology, arcs and noun chunks in spaCy's Docs."""

import pytest

import derpp
from tests.support.neural import annotating_model

pytestmark = pytest.mark.spacy

TEXT = " Dogs bark,  cats sleep.\n\nCats walked dogs dogs dogs dogs dogs. Dogs sleep."


@pytest.fixture(scope="module")
def make(tmp_path_factory):
    import spacy

    import derpp.spacy

    derpp.save(annotating_model(), path := tmp_path_factory.mktemp("model") / "m.derpp")

    def make(**config):
        nlp = spacy.blank("en")
        nlp.add_pipe("derpp", config={"model": str(path)} | config)
        return nlp

    return make


def test_tokens_and_spans_get_what_the_parser_gives(make):
    doc, parser = make()(TEXT), derpp.Parser(annotating_model(), functions=True, dependencies=True)
    assert [one.text.split()[-1] for one in doc.sents] == ["sleep.", "dogs.", "sleep."]
    expected = []
    for sentence in doc.sents:
        words = [token for token in sentence if not token.is_space]
        result = parser.parse([token.text for token in words])
        assert [(t.lemma_, t.pos_, str(t.morph) or "_", t.dep_.lower()) for t in words] == [
            *zip(result.lemmas, result.upos, result.feats, result.deprels, strict=True)
        ]
        assert (
            tuple(0 if t.dep_ == "ROOT" else 1 + words.index(t.head) for t in words) == result.heads
        )
        expected += [(one.label, one.function, one.head) for one in result.phrases()]
    spans = doc.spans["derpp"]
    assert [(s.label_, "-".join(s._.functions), s._.head.text) for s in spans] == expected


def test_what_a_doc_has_is_kept(make):
    from spacy.tokens import Doc

    nlp = make()
    own = {
        "lemmas": ["hound", ""],
        "pos": ["PROPN", ""],
        "heads": [1, 1],
        "deps": ["nsubj", "ROOT"],
    }
    doc = nlp(Doc(nlp.vocab, ["dogs", "bark"], **own))
    assert [(t.head.i, t.dep_) for t in doc] == [(1, "nsubj"), (1, "ROOT")]
    assert (doc[0].lemma_, doc[0].pos_, doc[1].lemma_) == ("hound", "PROPN", "bark")
    assert [chunk.text for chunk in doc.noun_chunks] == ["dogs"] and "derpp_arcs" not in doc.spans


def test_a_sentence_without_a_tree_keeps_its_bounds_and_annotating_can_be_left_out(make):
    with pytest.warns(derpp.DerppWarning, match="too_long"):
        doc = make(max_length=6)(TEXT)
    plain = make(annotate=False)(TEXT)
    assert [one.text for one in doc.sents] == [one.text for one in plain.sents]
    assert [token.dep_ for token in [*doc.sents][1]] == ["ROOT", *["dep"] * 7]
    assert not (plain.has_annotation("DEP") or plain.has_annotation("LEMMA"))


def test_noun_chunks_follow_the_labels_of_universal_dependencies(make):
    from spacy.tokens import Doc

    rows = """
        She PRON 1 nsubj, gave VERB 1 ROOT, Ann PROPN 6 nmod:poss, Lee PROPN 2 flat, 's PART 2 case,
        old ADJ 6 amod, dog NOUN 1 iobj, tea NOUN 1 obj, and CCONJ 10 cc, fish NOUN 10 compound,
        cakes NOUN 7 conj, in ADP 12 case, New PROPN 1 obl, York PROPN 12 flat
    """
    words, pos, heads, deps = zip(*map(str.split, rows.split(",")), strict=True)
    doc = Doc(make().vocab, [*words], pos=[*pos], heads=[*map(int, heads)], deps=[*deps])
    doc.spans["derpp_arcs"] = [doc[:]]
    for one in doc, Doc(doc.vocab).from_bytes(doc.to_bytes()):
        assert [chunk.text for chunk in one.noun_chunks] == [
            *("She", "Ann Lee 's old dog", "tea", "fish cakes", "New York")
        ]
    assert [chunk.text for chunk in doc[7:11].noun_chunks] == ["tea", "fish cakes"]
