"""How a Doc holds its trees: as span groups, which spaCy saves, copies and joins with the Doc."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import zip_longest
from weakref import WeakKeyDictionary

from spacy.tokens import Doc, Span, SpanGroup

from derpp.errors import DerppError
from derpp.pipeline.filling import Parsed
from derpp.results.result import chosen_phrases, leaf_tags, phrase_functions
from derpp.trees.treebank import ROOT

PREFIX = "derpp"  # of the names of the groups
PHRASES = PREFIX  # in preorder
HEADS = f"{PREFIX}_heads"  # the head word of each phrase in turn, labelled with its function tags
WORDS = f"{PREFIX}_words"  # the tokens that are not white space, labelled with their tags
SENTENCES = f"{PREFIX}_sentences"  # labelled with their statuses
ARCS = f"{PREFIX}_arcs"  # the sentences whose dependencies derpp set; absent if it set none
NO_LABEL, NO_TAG = "X", "XX"  # of the flat tree that stands in for a missing one

_CHANGED = "this Doc's tokens have changed since it was parsed: add derpp last"


@dataclass(eq=False)
class Node:
    """The tokens from `start` to `end` as a constituent, with a unary chain of labels from the top."""

    start: int
    end: int
    parent: "Node | None"
    labels: tuple[str, ...] = ()
    children: list["Node"] = field(default_factory=list)
    tag: str | None = None  # only a word has one; it is empty if the grammar gave none
    functions: tuple[str, ...] = ()  # of each label, as in "LOC-PRD" or ""
    head: int | None = None  # the place of the head word


# For each Doc, its `_bounds` and its nodes when it was last read.
_READ: WeakKeyDictionary[Doc, tuple[list[tuple[int, int]], dict[tuple[int, int], Node]]] = (
    WeakKeyDictionary()
)


def store(doc: Doc, parsed: Sequence[Parsed]) -> None:
    """Put the tree of each sentence into a Doc's span groups."""
    groups: dict[str, list[Span]] = {name: [] for name in (PHRASES, HEADS, WORDS, SENTENCES)}
    phrases, heads, words, sentences = groups.values()
    for sentence, places, result in parsed:
        sentences.append(Span(doc, sentence.start, sentence.end, result.status))
        functions = phrase_functions(result)
        for label, start, end, head, closed in chosen_phrases(result, ()):
            phrases.append(Span(doc, places[start], places[end - 1] + 1, label))
            own = functions[closed] if functions else ""
            heads.append(Span(doc, places[head], places[head] + 1, own))
        tags = leaf_tags(result) or [NO_TAG] * len(places)
        words += [Span(doc, at, at + 1, tag) for at, tag in zip(places, tags, strict=True)]
    doc.spans.update(groups)
    _READ.pop(doc, None)


def node_of(doc: Doc, start: int, end: int) -> Node | None:
    """The constituent whose first and last words start and end some tokens, if there is one.

    Raises:
        DerppError: The Doc has not been parsed, or its tokens have changed since.
    """
    bounds, nodes = _READ.get(doc, (None, {}))
    if bounds is None or len(bounds) != len(doc) or bounds[start:end] != _bounds(doc[start:end]):
        _READ[doc] = _bounds(doc[:]), (nodes := _read(doc))
    return nodes.get((start, end))


def _bounds(span: Span) -> list[tuple[int, int]]:
    """Each token's first character and length, which merging or splitting it would change."""
    return [(token.idx, len(token)) for token in span]


def _read(doc: Doc) -> dict[tuple[int, int], Node]:
    if not all(name in doc.spans for name in (PHRASES, WORDS, SENTENCES)):
        raise DerppError("this Doc has no trees: run it through a pipeline with derpp")
    if not all(map(_is_in_place, (doc.spans[WORDS], doc.spans[SENTENCES]))):
        raise DerppError(_CHANGED)
    sentences, words = [*doc.spans[SENTENCES]], [*doc.spans[WORDS]]
    places = [(token.i, token.i + 1) for token in doc if not token.text.isspace()]
    if places != [(word.start, word.end) for word in words] or sum(map(len, sentences)) != len(doc):
        raise DerppError(_CHANGED)
    # The sort is stable, so a chain stays in order, above its word.
    parts = [
        *zip_longest(doc.spans[PHRASES], doc.spans.get(HEADS, ())),
        *zip(words, words, strict=True),
    ]
    parts.sort(key=lambda part: (part[0].start, -part[0].end))
    nodes: dict[tuple[int, int], Node] = {}
    path: list[Node] = []
    tops: list[Node] = []
    for span, head in parts:
        if not (node := nodes.get((span.start, span.end))):
            while path and path[-1].end <= span.start:
                path.pop()
            node = nodes[span.start, span.end] = Node(
                span.start, span.end, path[-1] if path else None
            )
            (path[-1].children if path else tops).append(node)
            path.append(node)
        if head is not None and node.head is None:
            node.head = head.start
        if head is span:
            node.tag = span.label_
        else:
            node.labels += (span.label_,)
            node.functions += ("" if head is None else head.label_,)
    tops.reverse()
    for sentence in sentences:
        pieces = []
        while tops and tops[-1].start < sentence.end:
            pieces.append(tops.pop())
        if pieces:
            nodes[pieces[0].start, pieces[-1].end] = _root(sentence, pieces)
    return nodes


def _is_in_place(group: SpanGroup) -> bool:
    """Whether each span still has the characters that it was stored with. Retokenising moves none."""
    doc = group.doc
    try:
        return all(
            (span.start_char, span.end_char) == (now.start_char, now.end_char)
            for span in group
            for now in [doc[span.start : span.end]]
        )
    except IndexError:  # a span lies past the Doc's end
        return False


def _root(sentence: Span, pieces: list[Node]) -> Node:
    """The one node over a sentence's highest nodes. It takes in the white space at either end."""
    root = pieces[0]
    if len(pieces) > 1:
        label = ROOT if sentence.label_ in ("ok", "fallback") else NO_LABEL
        root = Node(0, 0, None, (label,), pieces, functions=("",), head=pieces[0].head)
        for piece in pieces:
            piece.parent = root
    root.start, root.end = sentence.start, sentence.end
    return root
