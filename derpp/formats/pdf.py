"""The text of a PDF, by PDFium, with its paragraphs found from where its lines stand."""

import re
import threading
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import pairwise
from statistics import median
from typing import Any, NamedTuple

import pypdfium2

from derpp.errors import DerppError, warn
from derpp.formats.documents import document
from derpp.formats.inputs import Columns, InputOptions, Source
from derpp.text.document import Document
from derpp.text.wrapping import has_stop

# PDFium writes a hyphen at a line's end as one of these two characters, and no break after it.
_LINE = re.compile(r"[^\s\x02\ufffe](?:[^\r\n\x02\ufffe]*[^\s\x02\ufffe])?[\x02\ufffe]?")
_PAGE_NUMBER = re.compile(
    r"(?i)\W*(?:(?:page|seite|p\.) *)?(?:\d{1,4}|[ivx]{1,5})(?: *(?:of|von|/) *\d{1,4})?\W*"
)
_ITEM = re.compile(r"[•◦▪‣·\uf0b7]|(?:[-*]|\d{1,2}[.)]) ")
_EDGE = 2  # lines at the top of a page, and at its foot, that may be running heads
_GAP = 1.3  # times the usual distance of lines, which marks a paragraph
_SIZE = 1.15  # times the size of a neighbour's type, which marks a heading
_PDFIUM = threading.Lock()  # it serves one thread at a time


class _Line(NamedTuple):
    text: str
    left: float
    right: float
    bottom: float
    height: float


def read(source: Source, options: InputOptions) -> Iterator[Document]:
    """One document, whose lines are the pages, without their running heads and numbers."""
    with document(source, "a PDF") as file, _PDFIUM, pypdfium2.PdfDocument(file) as whole:
        pages = [_lines(whole[number]) for number in range(len(whole))]
    if not any(pages):
        raise DerppError("this PDF has no text; if it is a scan, run OCR on it first", source.name)
    if blank := [number for number, page in enumerate(pages, 1) if not page]:
        warn(
            f"{len(blank):,} of its pages have no text, such as page {blank[0]}; are they scans?",
            source.name,
        )
    yield Document(unit="lines", markup="pages", lines=_texts(_bodies(pages)))


def fields(source: Source, options: InputOptions) -> Columns:
    """The one field of a PDF's sentences."""
    return {"page": int}


def _lines(page: Any) -> list[_Line]:
    found, own = [], page.get_textpage()
    for line in _LINE.finditer(text := own.get_text_range()):
        # PDFium counts in UTF-16, and leaves out of the text some characters that have boxes.
        places = (
            at if text.isascii() else len(text[:at].encode("utf-16-le", "replace")) // 2
            for at in (line.start(), line.end() - 1)
        )
        indices = (pypdfium2.raw.FPDFText_GetCharIndexFromTextIndex(own, at) for at in places)
        (left, bottom, _, top), (_, _, right, _) = (
            own.get_charbox(max(at, 0), loose=True) for at in indices
        )
        found.append(_Line(re.sub("[\x02\ufffe]", "-", line[0]), left, right, bottom, top - bottom))
    own.close()
    page.close()
    return found


def _bodies(pages: Sequence[list[_Line]]) -> list[list[_Line]]:
    """The pages without the lines at their edges that are numbers, or recur but for their numbers."""

    def key(line: _Line) -> tuple[str, int]:
        return re.sub(r"\d+", "0", line.text), round(line.bottom / 4)

    def edges(page: list[_Line]) -> set[_Line]:
        ordered = sorted(page, key=lambda line: line.bottom)
        return {*ordered[:_EDGE], *ordered[-_EDGE:]}

    counts = Counter(one for page in pages for one in {*map(key, edges(page))})

    def body(page: list[_Line]) -> list[_Line]:
        outermost = min(line.bottom for line in page), max(line.bottom for line in page)
        heads = {
            line
            for line in edges(page)
            if (
                counts[key(line)] >= min(max(len(pages), 2), 3)
                and len(page) > 1
                and not has_stop(line.text)
            )
            or (line.bottom in outermost and _PAGE_NUMBER.fullmatch(line.text))
        }
        return [line for line in page if line not in heads]

    return [page and body(page) for page in pages]


def _texts(pages: Sequence[list[_Line]]) -> Iterator[str]:
    """Each page's lines, with a blank one after each paragraph."""
    drops = [
        a.bottom - b.bottom for page in pages for a, b in pairwise(page) if a.bottom > b.bottom + 1
    ]
    pitch = sorted(drops)[len(drops) // 4] if drops else 0.0
    margin = _margins([line for page in pages for line in page])
    for page, following in zip(pages, [*pages[1:], []], strict=True):
        parts = []
        for line, after in zip(page, [*page[1:], *following[:1], None], strict=False):
            is_far = (
                after and after not in following[:1] and line.bottom - after.bottom > _GAP * pitch
            )
            goes_on = after and _goes_on(line, after, margin[round(line.left / 30)], bool(is_far))
            parts.append(line.text + ("" if goes_on else "\n"))
        yield "\n".join(parts)


def _margins(lines: Sequence[_Line]) -> dict[int, float]:
    """By where lines start, in steps of 30 points, the right margin of their column."""
    ends: dict[int, list[float]] = {round(line.left / 30): [] for line in lines}
    for line in lines:
        for step in {round(line.left / 30) + more for more in (-1, 0, 1)} & ends.keys():
            ends[step].append(line.right)
    return {step: median(sorted(own)[len(own) * 3 // 4 :]) for step, own in ends.items()}


def _goes_on(line: _Line, after: _Line, margin: float, is_far: bool) -> bool:
    """Whether a paragraph goes on from one line to the next."""
    if after.text[0].islower() and not has_stop(line.text) and len(line.text) > 20:
        return True
    is_item = _ITEM.match(after.text) and (
        has_stop(line.text) or line.text.endswith((":", ";")) or _ITEM.match(line.text)
    )
    if is_far or is_item or max(line.height, after.height) > _SIZE * min(line.height, after.height):
        return False
    letter = (line.right - line.left) / len(line.text)
    return line.right + 1.5 * letter * (len(after.text.split()[0]) + 2) > margin
