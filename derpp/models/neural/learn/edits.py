"""Changes to the words of a training sentence that keep its spans and arcs in step.

Soft labels are for the words that the teacher saw, so an edited sentence has none.
"""

from derpp.models.neural.spans import Arcs, Bracketing, Span


def cut(example: Bracketing, length: int) -> Bracketing:
    """The unfinished tree of a sentence's first words. Each phrase that has begun ends with them."""
    spans = _clipped(example.spans, length, repeats=True)
    return Bracketing(example.words[:length], example.tags[:length], spans, finished=False)


def without_last(example: Bracketing) -> Bracketing:
    """A sentence without its last word, unless another word depends on that word."""
    last, arcs = len(example.words) - 1, example.arcs
    if arcs and last + 1 in arcs.heads:
        return example
    return example._replace(
        words=example.words[:last],
        tags=example.tags[:last],
        spans=_clipped(example.spans, last, repeats=False),
        arcs=arcs and Arcs(arcs.heads[:last], arcs.relations[:last], arcs.morphologies[:last]),
        soft=None,
    )


def joined(example: Bracketing, start: int, end: int, tag: str) -> Bracketing:
    """A sentence in which words `start` to `end` are one. No span may begin or end among them."""
    words, tags, lost = example.words, example.tags, end - start - 1
    moved = (
        Span(i - lost * (i >= end), j - lost * (j >= end), chain, functions)
        for i, j, chain, functions in example.spans
    )
    return example._replace(
        words=(*words[:start], "".join(words[start:end]), *words[end:]),
        tags=(*tags[:start], tag, *tags[end:]),
        spans=tuple(moved),
        arcs=example.arcs and _joined_arcs(example.arcs, start, end, tags, tag),
        soft=None,
    )


def split(
    example: Bracketing, at: int, words: tuple[str, str], tags: tuple[str, str]
) -> Bracketing:
    """A sentence in which two words stand for word `at`, within all its phrases. It has no arcs."""
    moved = (
        Span(i + (i > at), j + (j > at), chain, functions)
        for i, j, chain, functions in example.spans
    )
    return example._replace(
        words=example.words[:at] + words + example.words[at + 1 :],
        tags=example.tags[:at] + tags + example.tags[at + 1 :],
        spans=tuple(moved),
        arcs=None,
        soft=None,
    )


def with_word(example: Bracketing, at: int, extra: Bracketing) -> Bracketing:
    """A sentence with one more word, the only one of `extra`, at its start or at its end.

    The word joins the phrase that covers the sentence, and depends on the root. A sentence whose
    top phrase is a chain stays as it is.
    """
    words, tags, spans, arcs, *_ = example
    top = spans[-1] if spans else Span(0, 0, ())
    if top[:2] != (0, len(words)) or len(top.chain) > 1 or not extra.arcs:
        return example
    shift = int(at == 0)
    inner = [span._replace(start=span.start + shift, end=span.end + shift) for span in spans[:-1]]
    own = [span._replace(start=at, end=at + 1) for span in extra.spans]
    if arcs:
        heads = [head and head + shift for head in arcs.heads]
        arcs = Arcs(
            (*heads[:at], heads.index(0) + 1 + shift, *heads[at:]),
            arcs.relations[:at] + extra.arcs.relations + arcs.relations[at:],
            arcs.morphologies[:at] + extra.arcs.morphologies + arcs.morphologies[at:],
        )
    return Bracketing(
        words[:at] + extra.words + words[at:],
        tags[:at] + extra.tags + tags[at:],
        (*(own + inner if shift else inner + own), top._replace(end=top.end + 1)),
        arcs,
    )


def _joined_arcs(arcs: Arcs, start: int, end: int, tags: tuple[str, ...], tag: str) -> Arcs | None:
    """None unless one of the joined words heads the rest. Under another tag its labels are unknown."""
    tops = [at for at in range(start, end) if not start < arcs.heads[at] <= end]
    if len(tops) > 1:
        return None
    top, lost = tops[0], end - start - 1
    heads = [head - lost if head > end else min(head, start + 1) for head in arcs.heads]
    relations, morphologies = (
        (*column[:start], column[top] if tags[top] == tag else "", *column[end:])
        for column in (arcs.relations, arcs.morphologies)
    )
    return Arcs((*heads[:start], heads[top], *heads[end:]), relations, morphologies)


def _clipped(spans: tuple[Span, ...], length: int, repeats: bool) -> tuple[Span, ...]:
    """Spans that end by word `length`, merged where they come to cover the same words.

    Without `repeats`, a label that would then stand directly above itself stands once.
    """
    merged: list[Span] = []
    for start, end, chain, functions in spans:
        if start >= length:
            continue
        end = min(end, length)
        if merged and merged[-1][:2] == (start, end):
            below = merged.pop()
            skipped = not repeats and below.chain[0] == chain[-1]
            chain, functions = chain + below.chain[skipped:], functions + below.functions[skipped:]
        merged.append(Span(start, end, chain, functions))
    return tuple(merged)
