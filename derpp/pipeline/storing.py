"""How a Doc holds its trees: as span groups, which spaCy saves, copies and joins with the Doc."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from weakref import WeakKeyDictionary

from spacy.tokens import Doc, Span

from derpp.errors import DerppError
from derpp.results.result import Result, chosen_phrases, leaf_tags
from derpp.trees.treebank import ROOT

PHRASES = "derpp"  # in preorder
WORDS = "derpp_words"  # the tokens that are not white space, labelled with their tags
SENTENCES = "derpp_sentences"  # labelled with their statuses
NO_LABEL, NO_TAG = "X", "XX"  # of the flat tree that stands in for a missing one


@dataclass(eq=False)
class Node:
    """The tokens from `start` to `end` as a constituent, with a unary chain of labels from the top."""

    start: int
    end: int
    parent: "Node | None"
    labels: tuple[str, ...] = ()
    children: list["Node"] = field(default_factory=list)
    tag: str | None = None  # only a word has one; it is empty if the grammar gave none


_READ: WeakKeyDictionary[Doc, tuple[int, dict[tuple[int, int], Node]]] = WeakKeyDictionary()


def store(doc: Doc, parsed: Iterable[tuple[Span, Result]]) -> None:
    """Put the result for each sentence into a Doc, and the tags on those tokens that have none."""
    phrases, words, sentences = list[Span](), list[Span](), list[Span]()
    for sentence, result in parsed:
        tokens = [token for token in sentence if not token.text.isspace()]
        sentences.append(Span(doc, sentence.start, sentence.end, result.status))
        for label, start, end, *_ in chosen_phrases(result, ()):
            phrases.append(Span(doc, tokens[start].i, tokens[end - 1].i + 1, label))
        for token, tag in zip(tokens, leaf_tags(result) or [NO_TAG] * len(tokens), strict=True):
            words.append(Span(doc, token.i, token.i + 1, tag))
            if result.outline and not token.tag:
                token.tag_ = tag
    doc.spans[PHRASES], doc.spans[WORDS], doc.spans[SENTENCES] = phrases, words, sentences
    _READ.pop(doc, None)


def nodes_of(doc: Doc) -> dict[tuple[int, int], Node]:
    """A Doc's constituents, by their first word and the token after their last.

    Raises:
        DerppError: The Doc has not been parsed, or its tokens have changed since.
    """
    length, nodes = _READ.get(doc, (None, {}))
    if length != len(doc):
        _READ[doc] = len(doc), (nodes := _read(doc))
    return nodes


def _read(doc: Doc) -> dict[tuple[int, int], Node]:
    if not all(name in doc.spans for name in (PHRASES, WORDS, SENTENCES)):
        raise DerppError("this Doc has no trees: run it through a pipeline with derpp")
    try:
        sentences = [*doc.spans[SENTENCES]]
    except IndexError:  # tokens were merged
        sentences = []
    if sum(sentence.end - sentence.start for sentence in sentences) != len(doc):
        raise DerppError("this Doc's tokens have changed since it was parsed: add derpp last")
    # The sort is stable, so a chain stays in order, above its word.
    parts = [(span, False) for span in doc.spans[PHRASES]] + [(s, True) for s in doc.spans[WORDS]]
    parts.sort(key=lambda part: (part[0].start, -part[0].end))
    nodes: dict[tuple[int, int], Node] = {}
    path: list[Node] = []
    tops: list[Node] = []
    for span, is_word in parts:
        if not (node := nodes.get((span.start, span.end))):
            while path and path[-1].end <= span.start:
                path.pop()
            node = nodes[span.start, span.end] = Node(
                span.start, span.end, path[-1] if path else None
            )
            (path[-1].children if path else tops).append(node)
            path.append(node)
        if is_word:
            node.tag = span.label_
        else:
            node.labels += (span.label_,)
    tops.reverse()
    for sentence in sentences:
        pieces = []
        while tops and tops[-1].start < sentence.end:
            pieces.append(tops.pop())
        if pieces:
            nodes[pieces[0].start, pieces[-1].end] = _root(sentence, pieces)
    return nodes


def _root(sentence: Span, pieces: list[Node]) -> Node:
    """The one node over a sentence's highest nodes. It takes in the white space at either end."""
    root = pieces[0]
    if len(pieces) > 1:
        label = ROOT if sentence.label_ in ("ok", "fallback") else NO_LABEL
        root = Node(0, 0, None, (label,), pieces)
        for piece in pieces:
            piece.parent = root
    root.start, root.end = sentence.start, sentence.end
    return root
