"""One sentence of raw text cut into tokens, without changing a character."""

from derpp.text.document import Document, Segment
from derpp.text.language import DEFAULT, Language
from derpp.text.sentence import Sentence


def tokenise(
    text: str, start: int = 0, end: int | None = None, language: Language = DEFAULT
) -> Sentence:
    """The tokens of `text[start:end]` as one sentence, with their offsets in `text`.

    >>> " ".join(tokenise("Dr. Lee's well-known co-author didn't pay $1,000 (yet).").tokens)
    "Dr. Lee 's well - known co-author did n't pay $ 1,000 ( yet ) ."
    """
    return segment_of(Document(text), language, start, end).sentence()


def segment_of(
    document: Document, language: Language, start: int = 0, end: int | None = None, before: int = 0
) -> Segment:
    """A stretch of a document's text as one sentence. The arguments are as in `Segment`."""
    tokens, spans, multiwords = language.rules.words(part := document.text[start:end])
    return Segment(document, tokens, start, start + len(part), before, spans, None, multiwords)
