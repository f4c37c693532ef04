"""The sentences of marked-up text. Tokens are as a reader sees them, and offsets count in the source."""

import re
from bisect import bisect
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from itertools import accumulate, chain
from pkgutil import resolve_name
from typing import Any, Protocol

from derpp import limits
from derpp.files.lines import lines_with_ends
from derpp.text.document import Document
from derpp.text.language import Language
from derpp.text.markup.pieces import AFTER_HEADING, BREAK, Hyphen, Piece, Speaker, is_break
from derpp.text.sentence import Sentence
from derpp.text.splitting import split_paragraph
from derpp.text.tokenise import tokenise
from derpp.text.wrapping import mended

MARKUPS = ("html", "markdown", "subtitles", "none")  # those that a user can name

# Each takes lines with their ends, `unwrap` and the name of their file, and gives their pieces.
_READERS = {
    "html": "html:pieces",
    "markdown": "markdown:pieces",
    "subtitles": "subtitles:pieces",
    "none": "prose:plain_pieces",
    "prose": "prose:pieces",
    "pages": "pages:pieces",
}
_LAST_WORD, _FIRST_WORD = re.compile(r"[^\W_]*$"), re.compile(r"[^\W_]*")


class Cutter(Protocol):
    """What a paragraph is cut by: a `Segmenter`."""

    language: Language
    longest: int

    def is_word(self, word: str) -> bool:
        """Whether a word in lower case is one of the language's."""


# Given a paragraph: what is to cut it, and the name of the language that it was found to be in.
Choose = Callable[[str], tuple[Cutter, str | None]]


def visible(markup: str, lines: Iterable[str], most: int) -> str:
    """About the first `most` characters that a reader sees of some lines, which lack their ends."""
    text = ""
    for piece in _pieces(markup, (f"{line}\n" for line in lines), True, None):
        if (
            len(text := text + (" " * (text[-1:] != " ") if is_break(piece) else piece.text))
            >= most
        ):
            break
    return text


def as_one(markup: str, text: str, cutter: Cutter) -> Sentence:
    """All the visible words of a text as one sentence."""
    found = _pieces(markup, lines_with_ends(text), True, None)
    paragraph = _Paragraph(
        [Piece(" ", 0, 0) if is_break(one) else one for one in found if one.text or is_break(one)],
        cutter,
    )
    return replace(
        paragraph.in_source(tokenise(paragraph.text, language=cutter.language), 0), text=text
    )


def in_text(markup: str, text: str, cutter: Cutter, unwrap: bool | None) -> Iterator[Sentence]:
    """The sentences of a text, with offsets into the whole of it."""
    found = _sentences(
        _pieces(markup, lines_with_ends(text), unwrap, None), lambda _: (cutter, None), None
    )
    return (replace(sentence, text=text) for sentence in found)


def in_lines(
    markup: str,
    lines: Iterable[str],
    choose: Choose,
    unwrap: bool | None,
    name: str | None,
    first: int = 1,
) -> Iterator[Sentence]:
    """The sentences of a file's lines, which lack their ends, lazily.

    Offsets count from the start of the sentence's `line`, and each line end is one character.
    `first` is the number of the first line.
    """
    kept = deque[str]()  # the lines from the one on which the last sentence started
    number, start, word = first, 0, None

    def remembered() -> Iterator[str]:
        for line in lines:
            kept.append(line)
            yield line + "\n"

    for sentence in _sentences(_pieces(markup, remembered(), unwrap, name), choose, name):
        assert sentence.offsets and sentence.words
        while sentence.offsets[0][0] > start + len(kept[0]):
            number, start, word = number + 1, start + len(kept.popleft()) + 1, None
        word = sentence.words[0] if word is None else word
        own, end = [], start
        for line in kept:
            own.append(line)
            if (end := end + len(line) + 1) > sentence.offsets[-1][1]:
                break
        yield replace(
            sentence,
            offsets=tuple([(left - start, right - start) for left, right in sentence.offsets]),
            words=tuple(at - word for at in sentence.words),
            line=number,
            text="\n".join(own),
        )


def _pieces(
    markup: str, lines: Iterable[str], unwrap: bool | None, name: str | None
) -> Iterator[Piece]:
    return resolve_name(f"derpp.text.markup.{_READERS[markup]}")(lines, unwrap, name)


def _sentences(pieces: Iterable[Piece], choose: Choose, name: str | None) -> Iterator[Sentence]:
    run: list[Piece] = []
    before = size = 0
    fields: dict[str, str] = {}
    for piece in chain(pieces, [BREAK]):
        if not is_break(piece):
            run += [piece] * bool(piece.text)
            limits.check(size := size + len(piece.text), limits.LINE, "characters in a block", name)
            continue
        if run:
            cutter, language = choose("".join(one.text for one in run))
            paragraph, run, size = _Paragraph(run, cutter), [], 0
            known = {"language": language, "fields": fields, "is_heading": piece is AFTER_HEADING}
            for segment in split_paragraph(
                cutter.language, Document(paragraph.text), longest=cutter.longest
            ):
                yield paragraph.in_source(segment.sentence(), before, **known)
            before += len(paragraph.text.split())
        if type(piece) is Speaker:
            fields = {"speaker": piece.text} if piece.text else {}


class _Paragraph:
    """Pieces that are joined into one visible text, in which words that were cut are mended."""

    def __init__(self, pieces: list[Piece], cutter: Cutter) -> None:
        for at, piece in enumerate(pieces):
            if type(piece) is Hyphen and 0 < at < len(pieces) - 1:
                before = _LAST_WORD.findall(pieces[at - 1].text[-40:])[0]
                after = _FIRST_WORD.findall(pieces[at + 1].text[:40])[0]
                pieces[at] = piece._replace(text=mended(before, after, cutter.is_word))
        self._pieces = [piece for piece in pieces if piece.text]
        self.text = "".join(piece.text for piece in self._pieces)
        self._starts = [*accumulate((len(piece.text) for piece in self._pieces), initial=0)]

    def in_source(self, sentence: Sentence, before: int, **known: Any) -> Sentence:
        """A sentence of the visible text with offsets into the source, and `before` more words."""
        spans = [
            (self._span(start)[0], self._span(end - 1)[1]) for start, end in sentence.offsets or ()
        ]
        words = [before + word for word in sentence.words or ()]
        return replace(sentence, offsets=tuple(spans), words=tuple(words), text=None, **known)

    def _span(self, at: int) -> tuple[int, int]:
        """Where the source of one visible character starts and ends."""
        text, start, end = self._pieces[index := bisect(self._starts, at) - 1]
        own = start + at - self._starts[index]
        return (own, own + 1) if len(text) == end - start else (start, end)
