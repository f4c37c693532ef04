"""Texts and paragraphs cut into tokenised sentences."""

import math
import re
from bisect import bisect
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from itertools import chain, count, repeat

from derpp.errors import warn
from derpp.errors.arguments import instance, optional
from derpp.text.document import Document, Segment
from derpp.text.language import DEFAULT, Language
from derpp.text.sentence import Sentence
from derpp.text.tokenise import segment_of

LONGEST = 250  # tokens; a parser skips a longer sentence unless it is told otherwise

Cut = Callable[[Document, int, int, int], Iterable[Segment]]  # as `split_paragraph` in a language

_INFORMAL = Language(informal=True)
_LINE = re.compile(r"([^\r\n]*)(?:\r\n?|\n|$)")
_STOP = re.compile(r"""[.!?]["'”’)\]]*(?:\s|$)""")


def sentences(
    text: str, language: Language | None = None, *, unwrap: bool = False
) -> list[Sentence]:
    r"""Cut a raw text into tokenised sentences, as `derpp parse` cuts a file.

    Args:
        text: Any number of sentences and lines.
        language: The tokeniser and splitter, such as a parser's `language`; by default those of
            `english-neural-2`.
        unwrap: Let sentences run over line breaks, so that only a blank line is sure to end one.

    Returns:
        The sentences. Each has the whole text as its `text`, with `offsets` and `words` that count
        from the start of it, and the number of the `line` on which its paragraph starts.

    Raises:
        DerppError: The text is not a string, or the language is no `Language`.

    >>> [(one.tokens, one.offsets[0]) for one in sentences("Dr. Li left. We stayed.\nGood.")]
    [(('Dr.', 'Li', 'left', '.'), (0, 3)), (('We', 'stayed', '.'), (13, 15)), (('Good', '.'), (24, 28))]
    """
    chosen = optional(language, Language, "language") or _INFORMAL
    document = Document(instance(text, str, "the text"), "lines")
    found = split_document(document, bool(unwrap), partial(split_paragraph, chosen))
    return [*map(Segment.sentence, found)]


def split_document(
    document: Document, unwrap: bool, cut: Cut, option: str = "unwrap=True", name: str | None = None
) -> Iterator[Segment]:
    """The sentences of a document of lines. Unless it has a `line`, each gets its paragraph's.

    Args:
        cut: Gives the sentences of each paragraph.
        option: What the warning of wrapped lines advises.
        name: That of the document's file, for the warning.
    """
    text, line = document.text, document.line
    lines: Iterator[str] = (found[1] for found in _LINE.finditer(text))
    if not unwrap:
        lines = unwrapping_advised(lines, option, name, repeat(line) if line else None)
    before = 0
    for number, start, end in _paragraphs(text, lines, unwrap):
        yield from cut(document if line else document._replace(line=number), start, end, before)
        before += len(text[start:end].split())


def split_sentences(text: str, language: Language = DEFAULT) -> Iterator[Sentence]:
    """Each sentence of a paragraph, tokenised.

    >>> [" ".join(one.tokens) for one in split_sentences("“Dr. Li is in. Knock.” We did.")]
    ['“ Dr. Li is in .', 'Knock . ”', 'We did .']
    """
    return map(Segment.sentence, split_paragraph(language, Document(text, "paragraph")))


def split_paragraph(
    language: Language, document: Document, start: int = 0, end: int | None = None, before: int = 0
) -> Iterator[Segment]:
    """Each sentence of a paragraph, which is a stretch of a document as for `segment_of`.

    A sentence of over LONGEST tokens is also cut at its likeliest stops, colons and semicolons.
    """
    text, doubtful = document.text, list[tuple[int, float]]()
    paragraph, origin = text[start:end], start
    for at, odds in chain(language.rules.odds(paragraph), [(len(paragraph), math.inf)]):
        if odds <= 0:
            doubtful.append((origin + at, odds))
            continue
        whole = segment_of(document, language, start, stop := origin + at, before)
        cuts = _cuts(whole.offsets or (), doubtful) if len(whole.tokens) >= LONGEST else []
        for last in *cuts, stop:
            segment = segment_of(document, language, start, last, before) if cuts else whole
            if segment.tokens:
                yield segment
            if last < origin + len(paragraph):
                # A white-space word that the cut falls in is counted with the sentence after it.
                around = text[max(last - 1, start) : last + 1]
                before += len(text[start:last].split()) - (len(around.strip()) == 2)
            start = last
        doubtful = []


def unwrapping_advised(
    lines: Iterable[str], option: str, name: str | None, numbers: Iterable[int] | None = None
) -> Iterator[str]:
    """The same lines, with one warning that names `option` if a sentence runs from one to the next.

    The warning names a line by `numbers`, which by default count from 1.
    """
    rest_of_lines, is_open = iter(lines), False
    opening = 0, ""  # the last line that did not go on from the one before, after its number
    for number, line in zip(numbers or count(1), rest_of_lines, strict=False):
        yield line
        if not (line.lstrip()[:1].islower() and (is_open := is_open or _is_open(opening[1]))):
            opening, is_open = (number, line), False
        elif _STOP.search(line):
            cause = f"sentences seem to run over line breaks, which end them; see {option}"
            warn(cause, name, opening[0])
            break
    yield from rest_of_lines


def _is_open(line: str) -> bool:
    """Whether a line's last sentence seems to have begun, and not to have ended."""
    return len(line.split()) > 3 and _STOP.split(line)[-1].lstrip(" \t\"'“‘(")[:1].isupper()


def _paragraphs(text: str, lines: Iterator[str], unwrap: bool) -> Iterator[tuple[int, int, int]]:
    """The number of each paragraph's first line, and where the paragraph starts and ends."""
    opened: tuple[int, int] | None = None
    for number, (line, found) in enumerate(zip(lines, _LINE.finditer(text), strict=True), 1):
        if opened and not (unwrap and line.strip()):
            yield *opened, found.start()
            opened = None
        if line.strip():
            opened = opened or (number, found.start())


def _cuts(offsets: Sequence[tuple[int, int]], doubtful: Sequence[tuple[int, float]]) -> list[int]:
    """The doubtful places to cut at, so that no part has over LONGEST tokens if that can be helped."""
    starts, cuts, token, gap = [start for start, _ in offsets], [], 0, 0
    # A part's last full stop may become a token of its own, so one token is kept spare.
    while len(starts) - token > LONGEST and gap < len(doubtful):
        reach = bisect(doubtful, (starts[token + LONGEST - 1], math.inf))
        gap = max(range(gap, max(reach, gap + 1)), key=lambda at: (doubtful[at][1], at))
        cuts.append(doubtful[gap][0])
        token, gap = bisect(starts, cuts[-1]), gap + 1
    return cuts
