"""Filling the attributes of a Doc's tokens where they are empty: tags, lemmas, morphology and arcs."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from spacy.parts_of_speech import IDS
from spacy.tokens import Doc, Span

from derpp.results.result import Result, leaf_tags
from derpp.trees.dependencies import ROOT_RELATION, flat_arcs

ROOT = "ROOT"  # the relation of a root, as all of spaCy's own pipelines spell it
_UNSPECIFIED = "dep"


class Parsed(NamedTuple):
    """One sentence of a Doc."""

    span: Span
    words: Sequence[int]  # the places of its tokens that are not white space
    result: Result


def fill_tags(doc: Doc, parsed: Sequence[Parsed]) -> None:
    """Give each word that has none its `tag_`, and its `pos_`, `lemma_` and `morph` if they were found."""
    places, columns = list[int](), {name: list[str]() for name in ("TAG", "LEMMA", "MORPH", "POS")}
    for _, words, result in parsed:
        if result.outline:
            places += words
            own = result.xpos if result.xpos and "_" not in result.xpos else leaf_tags(result)
            found = own, result.lemmas, result.feats, result.upos
            for column, values in zip(columns.values(), found, strict=True):
                column += values or ()
    columns["POS"] = [name if name in IDS else "X" for name in columns["POS"]]
    for name, values in columns.items():
        known: Any = doc.to_array(name)
        if values and not known[places].all():
            known[places] = np.where(known[places], known[places], _keys(doc, values))
            doc.from_array([name], known)


def fill_arcs(doc: Doc, parsed: Sequence[Parsed]) -> None:
    """Give each token its `head` and `dep_`. White space depends on the word before it, or the first."""
    heads, relations = np.arange(len(doc)), np.full(len(doc), _UNSPECIFIED, object)
    for span, words, result in parsed:
        heads[span.start + 1 : span.end] -= 1
        if not words:
            relations[span.start] = ROOT_RELATION
            continue
        heads[span.start : words[0]] = words[0]
        own_heads, deprels = (
            (result.heads, result.deprels) if result.heads else flat_arcs(len(words))
        )
        own = zip(words, own_heads, strict=True)
        heads[words] = [words[head - 1] if head else at for at, head in own]
        relations[words] = deprels
    relations[relations == ROOT_RELATION] = ROOT
    offsets = (heads - np.arange(len(doc))).astype(np.uint64)
    doc.from_array(["HEAD", "DEP"], np.c_[offsets, _keys(doc, relations.tolist())])


def _keys(doc: Doc, strings: Sequence[str]) -> Any:
    return np.fromiter(map(doc.vocab.strings.add, strings), np.uint64, len(strings))
