"""Telling the body of a text from its headings, and from the title and the name above it."""

from collections.abc import Iterable, Iterator
from itertools import groupby

from derpp.text.document import Segment
from derpp.text.wrapping import has_stop

_MOST_LINES, _MOST_TOKENS = 8, 14  # above a text, and in each
_PLACES = {"page", "paragraph", "speaker"}  # fields that do not make a row


def body_of(segments: Iterable[Segment]) -> Iterator[Segment]:
    """The sentences of raw texts, without those that are marked as headings or stand above the first.

    A line stands above a text if it is short and has no stop, and the sentence after such lines has one.
    """
    for _, own in groupby(segments, _text_of):
        above: list[Segment] | None = []
        for segment in own:
            if segment.document.is_heading:
                continue
            if above is not None:
                is_raw = segment.given is None or segment.given.offsets is not None
                is_stopped = has_stop("".join(segment.tokens[-3:]))
                if (
                    is_raw
                    and not is_stopped
                    and len(segment.tokens) <= _MOST_TOKENS
                    and len(above) < _MOST_LINES
                ):
                    above.append(segment)
                    continue
                yield from () if is_stopped else above
                above = None
            yield segment
        yield from above or ()


def _text_of(segment: Segment) -> object:
    """What tells a sentence's text from the next: its file, and in a table its row."""
    document = segment.document
    return (
        document.file,
        document.line if document.regions or document.fields.keys() - _PLACES else None,
    )
