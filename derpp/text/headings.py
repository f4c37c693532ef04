"""Telling the body of a text from its headings, and from the title and the name above it."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import groupby

from derpp.text.document import Segment
from derpp.text.wrapping import has_stop

_MOST_LINES, _MOST_TOKENS = 8, 14  # above a text, and in each
_PLACES = {"page", "paragraph", "speaker"}  # fields that do not make a row


def with_headings(segments: Iterable[Segment]) -> Iterator[Segment]:
    """The sentences of raw texts, with those that stand above the first marked as headings too.

    A line stands above a text if it is short and has no stop, and the sentence after such lines has one.
    """
    for _, own in groupby(segments, _text_of):
        above, lines = list[Segment](), 0
        for segment in own:
            if not segment.document.is_heading:
                is_raw = segment.given is None or segment.given.offsets is not None
                is_stopped = has_stop("".join(segment.tokens[-3:]))
                is_short = len(segment.tokens) <= _MOST_TOKENS and lines < _MOST_LINES
                if is_stopped or not (is_raw and is_short):
                    yield from map(_as_heading, above) if is_stopped else above
                    above = [segment]
                    break
                lines += 1
            above.append(segment)
        yield from above
        yield from own  # noqa: B031 (the rest of it)


def _as_heading(segment: Segment) -> Segment:
    given = segment.given and replace(segment.given, is_heading=True)
    return segment._replace(document=segment.document._replace(is_heading=True), given=given)


def _text_of(segment: Segment) -> object:
    """What tells a sentence's text from the next: its file, and in a table its row."""
    document = segment.document
    return (
        document.file,
        document.line if document.regions or document.fields.keys() - _PLACES else None,
    )
