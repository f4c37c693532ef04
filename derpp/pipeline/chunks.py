"""`noun_chunks` under the labels of Universal Dependencies, which spaCy's English rules do not know."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from spacy.tokens import Doc, Span, Token

from derpp.pipeline.storing import ARCS, WORDS

Chunks = Iterator[tuple[int, int, int]]  # the start, end and label of each

_NOMINAL = ("NOUN", "PROPN", "PRON")
_BEFORE = ("amod", "compound", "det", "nummod", "nmod:poss", "nmod:desc", "det:predet")
_AFTER = ("flat", "fixed", "goeswith")
_UNIVERSAL = frozenset(
    """
    ROOT acl advcl advmod amod appos aux case cc ccomp clf compound conj cop csubj dep det discourse
    dislocated expl fixed flat goeswith iobj list mark nmod nsubj nummod obj obl orphan parataxis punct
    reparandum vocative xcomp
    """.split()  # noqa: SIM905
)


@dataclass(frozen=True)
class NounChunks:
    """A Doc's `noun_chunks_iterator`. It leaves to `usual` a Doc whose arcs derpp did not set."""

    usual: Callable[[Doc | Span], Chunks] | None

    def __call__(self, doclike: Doc | Span) -> Chunks:
        if _has_own_arcs(doclike.doc):
            return _chunks(doclike)
        if self.usual:
            return self.usual(doclike)
        raise NotImplementedError("this language has no noun chunks unless derpp sets the arcs")


def use_chunks(owner: object, attribute: str) -> None:
    """Put `NounChunks` around the iterator that a vocabulary or a Doc has as an attribute."""
    if not isinstance(usual := getattr(owner, attribute), NounChunks):
        setattr(owner, attribute, NounChunks(usual))


def _has_own_arcs(doc: Doc) -> bool:
    """Whether derpp set a Doc's arcs. `Span.as_doc` drops all span groups, so then the labels tell."""
    if WORDS in doc.spans:
        return ARCS in doc.spans
    return all(token.dep_.partition(":")[0] in _UNIVERSAL for token in doc)


def _chunks(doclike: Doc | Span) -> Chunks:
    """Each noun or pronoun with the modifiers before it and the rest of its name; none overlap."""
    label, end = doclike.doc.vocab.strings.add("NP"), 0
    for word in filter(_heads_chunk, doclike):
        starts = (child.left_edge.i for child in word.lefts if child.dep_ in _BEFORE)
        if (start := min(starts, default=word.i)) >= end:
            end = 1 + max([word.i, *(child.i for child in word.rights if child.dep_ in _AFTER)])
            yield start, end, label


def _heads_chunk(word: Token) -> bool:
    """Whether a word is a noun or pronoun that lies in no larger chunk."""
    if word.pos_ not in _NOMINAL or word.dep_ in _AFTER:
        return False
    for above in word.ancestors:
        if word.dep_ in _BEFORE and word.i < above.i and above.pos_ in _NOMINAL:
            return False
        word = above
    return True
