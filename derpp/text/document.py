"""What readers give, and what the segmenter cuts it into."""

import re
from bisect import bisect
from collections.abc import Iterable, Mapping, Sequence
from itertools import accumulate
from operator import ne
from types import MappingProxyType
from typing import Any, Literal, NamedTuple

from derpp.text.sentence import MultiwordToken, Sentence

Spans = Sequence[tuple[int, int]]

_WORD = re.compile(r"\S+")


class Document(NamedTuple):
    """A text with its source and its fields: a line, a paragraph, a row of a table or a whole file.

    Attributes:
        unit: What the text is: one "sentence"; a "paragraph" on one line; "lines", whose breaks may
            end sentences; or "wrapped" lines of a file, whose breaks are spaces.
        line: The number of the line on which the document starts.
        is_record: Whether a document without words still gives a sentence, so that it is not lost.
        regions: As in `Sentence`.
        markup: The kind of markup that is to be left out, as `markup.sentences` names it.
        lines: In place of `text`, the lines of a whole file with markup, as they are read.
        sentence: In place of `text`, a sentence that came with its tokens.
        language: As in `Sentence`, and so is `is_heading`.
        is_echoed: Whether its field `text` is kept only if the text is one sentence.
    """

    text: str = ""
    unit: Literal["sentence", "paragraph", "lines", "wrapped"] = "sentence"
    line: int | None = None
    file: str | None = None
    fields: Mapping[str, Any] = MappingProxyType({})
    is_record: bool = False
    regions: tuple[tuple[str, int], ...] = ()
    markup: str | None = None
    lines: Iterable[str] | None = None
    sentence: Sentence | None = None
    language: str | None = None
    is_heading: bool = False
    is_echoed: bool = False


class Segment(NamedTuple):
    """One sentence of a document. Its offsets and its `Sentence` are made only if they are asked for.

    Attributes:
        start: Where the sentence starts in the document's text.
        end: Where it ends.
        before: How many white-space words end before `start`.
        spans: Each token's place, counted from `start`; None if the tokens are all that is not space.
        given: The whole sentence, if it was not cut from the document's text as that stands.
        multiwords: As in `Sentence`, unless the sentence is `given`. With any, there are `spans`.
        name: Its `sent_id`, in output that needs one.
        opens_document: Likewise, whether it is the first sentence of a row.
    """

    document: Document
    tokens: tuple[str, ...]
    start: int = 0
    end: int = 0
    before: int = 0
    spans: Spans | None = None
    given: Sentence | None = None
    multiwords: tuple[MultiwordToken, ...] = ()
    name: object = None
    opens_document: bool = False

    @staticmethod
    def of(sentence: Sentence) -> "Segment":
        """The segment of a sentence that is given whole."""
        line, file, fields = sentence.line, sentence.file, sentence.fields
        source = Document(
            line=line,
            file=file,
            fields=fields,
            regions=sentence.regions,
            language=sentence.language,
            is_heading=sentence.is_heading,
        )
        return Segment(source, sentence.tokens, given=sentence)

    @property
    def text(self) -> str:
        """The stretch of the document's text from `start` to `end`."""
        return self.document.text[self.start : self.end]

    @property
    def fault(self) -> str | None:
        """As in `Sentence`."""
        return self.given.fault if self.given else None

    @property
    def offsets(self) -> tuple[tuple[int, int], ...] | None:
        """As in `Sentence`."""
        if self.given:
            return self.given.offsets
        if self.spans is not None:
            return tuple([(self.start + first, self.start + last) for first, last in self.spans])
        find, at, found = self.document.text.find, self.start, []
        for token in self.tokens:
            found.append((at := find(token, at), at := at + len(token)))
        return tuple(found)

    def sentence(self) -> Sentence:
        """The sentence, with all that is known of its source."""
        if self.given:
            return self.given
        text, _, line, file, fields, _, regions, *_ = self.document
        offsets = self.offsets or ()
        words = self._words(offsets)
        source = (
            text,
            file,
            regions,
            self.multiwords,
            self.document.language,
            self.document.is_heading,
        )
        return Sentence(self.tokens, None, offsets, line, None, fields or {}, words, *source)

    def _words(self, offsets: Spans) -> tuple[int, ...]:
        """For each token, the number of its white-space word."""
        if self.spans is None and offsets:
            starts, ends = zip(*offsets, strict=True)  # here each gap between tokens begins a word
            return tuple(accumulate(map(ne, starts[1:], ends), initial=self.before))
        gaps = [word.end() for word in _WORD.finditer(self.text)]
        return tuple([self.before + bisect(gaps, first) for first, _ in self.spans or ()])
