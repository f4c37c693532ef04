"""The attributes of spans and tokens: benepar's under its names, and heads and function tags."""

from collections.abc import Iterator

from spacy.tokens import Span, Token

from derpp.errors import DerppError, quoted
from derpp.pipeline.storing import Node, node_of
from derpp.trees.linearised import CLOSE, LEAF, OPEN, brackets


def set_extensions() -> None:
    """Add the attributes to `Span._` and `Token._`, in place of any others of the same names."""
    for getter in labels, parse_string, parent, functions:
        Token.set_extension(getter.__name__, getter=getter, force=True)
    for one in labels, parse_string, parent, functions, head, children, constituents:
        Span.set_extension(one.__name__, getter=one, force=True)


def labels(span: Span | Token) -> tuple[str, ...]:
    """A constituent's labels, from the top of its unary chain down. A word's tag is not among them."""
    node = _node(span)
    return node.labels if node else ()


def functions(span: Span | Token) -> tuple[str, ...]:
    """A constituent's function tags, such as SBJ. In a chain, a labelled span has only its label's."""
    if not (node := _node(span)):
        return ()
    own = span.label_ if isinstance(span, Span) and span.label_ in node.labels else None
    pairs = zip(node.labels, node.functions, strict=True)
    return tuple(
        tag for label, tags in pairs if own in (None, label) for tag in tags.split("-") if tag
    )


def head(span: Span) -> Token | None:
    """A constituent's head word, by the model's head rules; None for white space."""
    node = _node(span)
    return None if node is None or node.head is None else span.doc[node.head]


def parse_string(span: Span | Token) -> str:
    """A constituent's tree as one line of brackets; empty for white space."""
    steps, words = [], []
    for node, entering in _walk(_node(span)):
        chain = [*node.labels, node.tag] if node.tag else node.labels
        steps += [OPEN + label for label in chain] if entering else [CLOSE] * len(chain)
        if entering and node.tag is not None:
            steps.append(LEAF)
            words.append(
                next(t.text for t in span.doc[node.start : node.end] if not t.text.isspace())
            )
    return brackets(tuple(steps), words)


def parent(span: Span | Token) -> Span | None:
    """The next larger constituent; None for a sentence, and for white space."""
    node = _node(span)
    return span.doc[node.parent.start : node.parent.end] if node and node.parent else None


def children(span: Span) -> Iterator[Span]:
    """The next smaller constituents, which may be single words."""
    node = _node(span)
    return (span.doc[child.start : child.end] for child in (node.children if node else ()))


def constituents(span: Span) -> Iterator[Span]:
    """A constituent and all those inside it, down to single words, in preorder."""
    return (span.doc[node.start : node.end] for node, entering in _walk(_node(span)) if entering)


def _node(span: Span | Token) -> Node | None:
    """The constituent with the same words as a span; None if the span is only white space.

    Raises:
        DerppError: The span is no constituent.
    """
    doc = span.doc
    start, end = (span.i, span.i + 1) if isinstance(span, Token) else (span.start, span.end)
    while start < end and doc[start].text.isspace():
        start += 1
    while start < end and doc[end - 1].text.isspace():
        end -= 1
    if not (node := node_of(doc, start, end)) and start < end:
        raise DerppError(f"the span {quoted(span.text)} is not a constituent")
    return node


def _walk(top: Node | None) -> Iterator[tuple[Node, bool]]:
    """Each node as it is entered, and again as it is left."""
    stack = [(top, True)] if top else []
    while stack:
        node, entering = stack.pop()
        yield node, entering
        if entering:
            stack += [(node, False), *((child, True) for child in reversed(node.children))]
