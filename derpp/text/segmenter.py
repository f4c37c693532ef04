"""The segmenter: documents in, sentences out, by the rules of a model's language."""

from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import replace
from functools import cached_property
from itertools import chain, islice

from derpp.files.lines import lines_with_ends
from derpp.text.document import Document, Segment
from derpp.text.language import Language
from derpp.text.markup import sentences as marked
from derpp.text.markup.prose import runs_of
from derpp.text.sentence import Sentence
from derpp.text.splitting import LONGEST, split_paragraph
from derpp.text.tokenise import segment_of


class Segmenter:
    """Cuts documents into sentences and tokens. Threads may share it.

    Args:
        longest: Raw text is cut so that no sentence has more tokens.
        words: Gives those that the model knows, by which words that are cut by a hyphen are mended.
    """

    def __init__(
        self,
        language: Language,
        longest: int = LONGEST,
        words: Callable[[], Collection[str] | None] = tuple,
    ) -> None:
        self.language, self.longest, self._words = language, longest, words

    def is_word(self, word: str) -> bool:
        """Whether a word in lower case is one of the language's."""
        return word in self._known

    def sentence(self, document: Document) -> Segment:
        """A document's text as one sentence."""
        return segment_of(document, self.language)

    def paragraph(
        self, document: Document, start: int = 0, end: int | None = None, before: int = 0
    ) -> Iterable[Segment]:
        """The sentences of a stretch of a document's text, as `split_paragraph` gives them."""
        return split_paragraph(self.language, document, start, end, before, self.longest)

    def lines(self, document: Document, unwrap: bool | None) -> Iterator[Segment]:
        """The sentences of a document of lines. Unless it has a `line`, each gets its paragraph's.

        Args:
            unwrap: Whether a single line break is a space. With None, that is decided for each.
        """
        text, number, start, before = document.text, 1, 0, 0
        unwrap = bool(unwrap) if self.language.name == "terminals" else unwrap
        for run in runs_of(lines_with_ends(text), unwrap):
            own = document if document.line else document._replace(line=number)
            paragraph = "".join(run).rstrip("\r\n")
            if len(run) == 1:
                yield from self.paragraph(own, start, start + len(paragraph), before)
            else:
                found = marked.in_text("none", paragraph, self, True)
                yield from (_placed(_shifted(one, text, start, before), own) for one in found)
            number, start = number + len(run), start + sum(map(len, run))
            before += len(paragraph.split())

    def of_file(
        self,
        documents: Iterable[Document],
        unwrap: bool | None,
        name: str,
        whole: Callable[[], Iterable[Document]] | None = None,
        *,
        is_pipe: bool = False,
    ) -> Iterator[Segment]:
        """The `segments` of a file. The further arguments are for a segmenter that finds its language.

        Args:
            whole: If the documents are those of a stretch, reads the file from its start.
            is_pipe: Whether the next document may be long in coming.
        """
        return self.segments(documents, unwrap, name)

    def marked_up(
        self, document: Document, choose: marked.Choose, unwrap: bool | None, name: str
    ) -> Iterator[Segment]:
        """The sentences of a whole file with markup, each paragraph cut by what `choose` gives."""
        assert document.markup and document.lines is not None
        for sentence in marked.in_lines(document.markup, document.lines, choose, unwrap, name):
            if document.markup == "pages":  # which come as lines
                sentence = replace(sentence, line=None, fields={"page": sentence.line})
            yield _placed(sentence, document)

    def segments(
        self, documents: Iterable[Document], unwrap: bool | None, name: str
    ) -> Iterator[Segment]:
        """The sentences of some documents of one file, lazily.

        Args:
            unwrap: As for `lines`.
            name: That of the file, for warnings.
        """
        found: Iterable[Segment]
        for document in documents:
            if document.lines is not None:
                found = self.marked_up(document, lambda _: (self, None), unwrap, name)
            elif document.sentence or document.markup or document.unit == "wrapped":
                found = (_placed(one, document) for one in self._whole(document, unwrap, name))
                found = map(_of_prose, found) if document.markup == "prose" else found
            elif document.unit == "sentence":
                found = [self.sentence(document)]
            elif document.unit == "paragraph":
                found = self.paragraph(document)
            else:
                found = self.lines(document, unwrap)
            segment = None
            for segment in _echoed(iter(found)) if document.is_echoed else found:
                yield segment
            if segment is None and document.is_record:
                yield Segment(document, ())

    def _whole(self, document: Document, unwrap: bool | None, name: str) -> Iterable[Sentence]:
        """The sentences of a document that has markup or is wrapped, or that came with its tokens."""
        if document.sentence:
            return [document.sentence]
        markup, text = document.markup or "none", document.text
        if document.unit == "wrapped":
            found = marked.in_lines(
                markup, text.split("\n"), lambda _: (self, None), True, name, document.line or 1
            )
            return found if document.line else (replace(one, line=None) for one in found)
        if document.unit == "sentence":
            return [marked.as_one(markup, text, self)]
        return marked.in_text(markup, text, self, unwrap)

    @cached_property
    def _known(self) -> frozenset[str]:
        return frozenset(map(str.lower, chain(self.language.rules.common, self._words() or ())))


def _shifted(sentence: Sentence, text: str, start: int, before: int) -> Sentence:
    """A sentence of a paragraph, in the text where that starts after `before` words."""
    offsets = tuple([(start + first, start + last) for first, last in sentence.offsets or ()])
    return replace(
        sentence,
        offsets=offsets,
        words=tuple([before + at for at in sentence.words or ()]),
        text=text,
    )


def _of_prose(segment: Segment) -> Segment:
    """A segment that says that it was cleared of debris, which a writer may have to undo."""
    return segment._replace(document=segment.document._replace(markup="prose"))


def _echoed(segments: Iterator[Segment]) -> Iterator[Segment]:
    """A text's sentences, without the field `text` unless there is just one."""
    if len(first := [*islice(segments, 2)]) < 2:
        yield from first
        return
    fields = {name: value for name, value in first[0].document.fields.items() if name != "text"}
    for segment in chain(first, segments):
        given = segment.given and replace(segment.given, fields=fields)
        yield segment._replace(document=segment.document._replace(fields=fields), given=given)


def _placed(sentence: Sentence, document: Document) -> Segment:
    """A sentence with the source and the fields of its document. Its own line and fields win."""
    if not (
        document.line or document.file or document.fields or document.regions or document.language
    ):
        return Segment.of(sentence)
    return Segment.of(
        replace(
            sentence,
            line=sentence.line or document.line,
            file=document.file,
            fields={**document.fields, **sentence.fields}
            if sentence.fields
            else document.fields or {},
            regions=document.regions,
            language=sentence.language or document.language,
            is_heading=sentence.is_heading or document.is_heading,
        )
    )
