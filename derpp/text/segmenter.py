"""The segmenter: documents in, sentences out, by the rules of a model's language."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

from derpp.text.document import Document, Segment
from derpp.text.language import Language
from derpp.text.markup import sentences as marked
from derpp.text.sentence import Sentence
from derpp.text.splitting import split_document, split_paragraph
from derpp.text.tokenise import segment_of


class Segmenter:
    """Cuts documents into sentences and tokens. Threads may share it."""

    def __init__(self, language: Language) -> None:
        self.language = language

    def sentence(self, document: Document) -> Segment:
        """A document's text as one sentence."""
        return segment_of(document, self.language)

    def paragraph(
        self, document: Document, start: int = 0, end: int | None = None, before: int = 0
    ) -> Iterable[Segment]:
        """The sentences of a stretch of a document's text, as `split_paragraph` gives them."""
        return split_paragraph(self.language, document, start, end, before)

    def of_file(
        self,
        documents: Iterable[Document],
        unwrap: bool,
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
        self, document: Document, choose: marked.Choose, unwrap: bool, name: str
    ) -> Iterator[Segment]:
        """The sentences of a whole file with markup, each paragraph in the language that `choose` gives."""
        assert document.markup and document.lines is not None
        found = marked.in_lines(document.markup, document.lines, choose, unwrap, name)
        return (_placed(sentence, document) for sentence in found)

    def segments(self, documents: Iterable[Document], unwrap: bool, name: str) -> Iterator[Segment]:
        """The sentences of some documents of one file, lazily.

        Args:
            unwrap: Let sentences run over the line breaks of a document of "lines".
            name: That of the file, for warnings.
        """
        found: Iterable[Segment]
        for document in documents:
            if document.lines is not None:
                found = self.marked_up(document, lambda _: (self.language, None), unwrap, name)
            elif document.sentence or document.markup:
                found = (_placed(one, document) for one in _whole(document, self.language, unwrap))
            elif document.unit == "sentence":
                found = [self.sentence(document)]
            elif document.unit == "paragraph":
                found = self.paragraph(document)
            else:
                found = split_document(document, unwrap, self.paragraph, "--unwrap", name)
            segment = None
            for segment in found:
                yield segment
            if segment is None and document.is_record:
                yield Segment(document, ())


def _whole(document: Document, language: Language, unwrap: bool) -> Iterable[Sentence]:
    """The sentences of a document that has markup, or that came with its tokens."""
    if document.sentence:
        return [document.sentence]
    assert document.markup
    if document.unit == "sentence":
        return [marked.as_one(document.markup, document.text, language)]
    return marked.in_text(
        document.markup, document.text, language, unwrap and document.unit == "lines"
    )


def _placed(sentence: Sentence, document: Document) -> Segment:
    """A sentence with the source and the fields of its document. Its own line wins."""
    line, file, fields, regions = document.line, document.file, document.fields, document.regions
    if line or file or fields or regions:
        line = sentence.line or line
        sentence = replace(sentence, line=line, file=file, fields=fields or {}, regions=regions)
    return Segment.of(
        replace(sentence, language=document.language) if document.language else sentence
    )
