"""The sentences of marked-up text. Tokens are as a reader sees them, and offsets count in the source."""

from bisect import bisect
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from importlib import import_module
from itertools import accumulate, chain

from derpp import limits
from derpp.files.lines import lines_with_ends
from derpp.text.language import Language
from derpp.text.markup.pieces import BREAK, Piece
from derpp.text.sentence import Sentence
from derpp.text.splitting import split_sentences
from derpp.text.tokenise import tokenise

MARKUPS = ("html", "markdown", "subtitles")  # each is a module beside this one, with `pieces`

# Given a paragraph: the language to cut it by, and the name of that which it was found to be in.
Choose = Callable[[str], tuple[Language, str | None]]


def visible(markup: str, lines: Iterable[str], most: int) -> str:
    """About the first `most` characters that a reader sees of some lines, which lack their ends."""
    text = ""
    for piece in _pieces(markup, (f"{line}\n" for line in lines), True, None):
        if len(text := text + (piece.text or " " * (text[-1:] != " "))) >= most:
            break
    return text


def as_one(markup: str, text: str, language: Language) -> Sentence:
    """All the visible words of a text as one sentence.

    >>> found = as_one("html", "<b>R&amp;D</b> pays", Language())
    >>> found.tokens, found.offsets
    (('R&D', 'pays'), ((3, 10), (15, 19)))
    """
    found = _pieces(markup, lines_with_ends(text), True, None)
    paragraph = _Paragraph([Piece(" ", 0, 0) if piece is BREAK else piece for piece in found])
    return replace(paragraph.in_source(tokenise(paragraph.text, language=language), 0), text=text)


def in_text(markup: str, text: str, language: Language, unwrap: bool) -> Iterator[Sentence]:
    """The sentences of a text, with offsets into the whole of it."""
    found = _sentences(
        _pieces(markup, lines_with_ends(text), unwrap, None), lambda _: (language, None), None
    )
    return (replace(sentence, text=text) for sentence in found)


def in_lines(
    markup: str, lines: Iterable[str], choose: Choose, unwrap: bool, name: str | None
) -> Iterator[Sentence]:
    """The sentences of a file's lines, which lack their ends, lazily.

    Offsets count from the start of the sentence's `line`, and each line end is one character.
    """
    kept = deque[str]()  # the lines from the one on which the last sentence started
    number, start, word = 1, 0, None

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
            offsets=tuple((first - start, last - start) for first, last in sentence.offsets),
            words=tuple(at - word for at in sentence.words),
            line=number,
            text="\n".join(own),
        )


def _pieces(markup: str, lines: Iterable[str], unwrap: bool, name: str | None) -> Iterator[Piece]:
    return import_module(f"derpp.text.markup.{markup}").pieces(lines, unwrap, name)


def _sentences(pieces: Iterable[Piece], choose: Choose, name: str | None) -> Iterator[Sentence]:
    run: list[Piece] = []
    before = size = 0
    for piece in chain(pieces, [BREAK]):
        if piece.text:
            run.append(piece)
            limits.check(size := size + len(piece.text), limits.LINE, "characters in a block", name)
        elif piece is BREAK and run:
            paragraph, run, size = _Paragraph(run), [], 0
            language, found = choose(paragraph.text)
            for sentence in split_sentences(paragraph.text, language):
                yield paragraph.in_source(sentence, before, found)
            before += len(paragraph.text.split())


class _Paragraph:
    """Pieces that are joined into one visible text."""

    def __init__(self, pieces: list[Piece]) -> None:
        self.text, self._pieces = "".join(piece.text for piece in pieces), pieces
        self._starts = [*accumulate((len(piece.text) for piece in pieces), initial=0)]

    def in_source(self, sentence: Sentence, before: int, language: str | None = None) -> Sentence:
        """A sentence of the visible text with offsets into the source, and `before` more words."""
        spans = (
            (self._span(start)[0], self._span(end - 1)[1]) for start, end in sentence.offsets or ()
        )
        words = (before + word for word in sentence.words or ())
        return replace(
            sentence, offsets=tuple(spans), words=tuple(words), text=None, language=language
        )

    def _span(self, at: int) -> tuple[int, int]:
        """Where the source of one visible character starts and ends."""
        text, start, end = self._pieces[index := bisect(self._starts, at) - 1]
        own = start + at - self._starts[index]
        return (own, own + 1) if len(text) == end - start else (start, end)
