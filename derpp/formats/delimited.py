"""Sentences from CSV, however a spreadsheet or a person saved it."""

import csv
import re
import warnings
from collections import deque
from collections.abc import Iterator, Sequence
from itertools import chain, islice
from typing import NamedTuple

from derpp import limits
from derpp.errors import quoted, warn
from derpp.formats.inputs import Columns, InputOptions, Source
from derpp.formats.rows import choose, document_of, missing, place_of, text_titles
from derpp.text.document import Document
from derpp.text.sentence import Sentence

_SEPARATORS = ",;\t|"
_NONE = "\x1f"  # the separator in a table of one column
_ABOVE = 50  # lines in which the header is looked for
_BLANK = " \t\r\n\xa0\x1a"
_HINT = re.compile(r'"?sep=."?\s*$')  # Excel's
_OPEN_QUOTE = re.compile(rf'(?:^|[{_SEPARATORS}])"[^"]*$')
_HEADER = re.compile(r'"?[^\W\d][\w.]*"?(?:([,;\t])"?[^\W\d][\w.]*"?)+')


class Header(NamedTuple):
    """A table's titles, and how its rows are written."""

    titles: list[str]
    separator: str
    is_spaced: bool  # a space follows each separator
    lines: int  # from the top of the file to the end of the header


class Row(NamedTuple):
    """The cells of one row, and the lines that hold them."""

    cells: list[str]
    lines: list[str]
    is_sound: bool  # if not, its quotes do not pair, and are taken as they stand


def read(source: Source, options: InputOptions) -> Iterator[Document]:
    """A document for each row, with the line on which the row starts.

    A malformed row gets a warning, and a sentence with a fault. An empty row is passed over.
    """
    lines, name = source.lines(options.encoding, ends=True), source.name
    header = header_of(source, options) if source.start else _find_header(lines, options, name)
    if header is None:
        return
    chosen = choose(header.titles, options, name)
    width, least = len(header.titles), 1 + max(at for _, at in chosen.texts)
    following = source.line if source.start else header.lines + 1
    for cells, own_lines, is_sound in split_rows(lines, header):
        line, following = following, following + len(own_lines)
        is_empty_cell = width == 1 and own_lines[0].startswith('"')  # as against a blank line
        if not (is_empty_cell or "".join(cells).strip(_BLANK)):
            continue
        if cells[0].strip() == header.titles[0] and _titles(cells) == header.titles and width > 1:
            warn("passed over a row that repeats the header", name, line)
            continue
        if len(cells) != width or not is_sound:
            count = f"{len(cells)} cell{'s' * (len(cells) > 1)}, but the header has {width}"
            if len(cells) < least or "".join(cells[width:]).strip(_BLANK):
                cause = count if is_sound else "quotes that do not pair"
                warn(f"this row is not parsed, as it has {cause}", name, line)
                fields = {"id": None, "input": "".join(own_lines).rstrip("\r\n")}
                unread = Sentence((), line=line, fault=f"line {line} has {cause}")
                yield Document(line=line, fields=fields, sentence=unread)
                continue
            if not is_sound:
                warn("this row's quotes do not pair, so they are taken as text", name, line)
            elif len(cells) < width:
                warn(f"this row has {count}; the rest are taken as empty", name, line)
            cells += [""] * (width - len(cells))
        yield document_of(cells, line, chosen, options)


def fields(source: Source, options: InputOptions) -> Columns:
    """The columns that pass through. All are strings, so that 007 stays as it was typed."""
    header = header_of(source, options)
    return dict.fromkeys(choose(header.titles, options, source.name).fields, str) if header else {}


def header_of(source: Source, options: InputOptions) -> Header | None:
    """The header of a source's file, found without warnings; None if the file is blank."""
    with warnings.catch_warnings(action="ignore"):
        lines = Source(source.path, source.name).lines(options.encoding, ends=True)
        return _find_header(lines, options, source.name)


def looks_like_table(name: str, first_line: str) -> bool:
    """Whether a file that is read as prose seems to be a table.

    >>> looks_like_table("a.txt", "id,level,text"), looks_like_table("a.txt", "Well, yes, go")
    (True, False)
    """
    if name.lower().removesuffix(".gz").endswith((".csv", ".tsv")):
        return True
    if not (header := _HEADER.fullmatch(first_line[:1000].strip())):
        return False
    titles = header[0].replace('"', "").split(header[1])
    return len(titles) > 2 or place_of("text", titles) is not None


def split_rows(lines: Iterator[str], header: Header) -> Iterator[Row]:
    """The rows in lines that have their ends. A row whose quotes do not pair takes one line only."""
    csv.field_size_limit(max(csv.field_size_limit(), limits.LINE))
    again, taken = deque[str](), list[str]()

    def fed() -> Iterator[str]:
        while (line := again.popleft() if again else next(lines, None)) is not None:
            taken.append(line)
            yield line

    while True:
        try:
            for cells in csv.reader(
                fed(), delimiter=header.separator, skipinitialspace=header.is_spaced, strict=True
            ):
                yield Row(cells, [*taken], True)
                taken.clear()
            return
        except csv.Error:
            again.extendleft(reversed(taken[1:]))
            yield Row(taken[0].rstrip("\r\n").split(header.separator), taken[:1], False)
            taken.clear()


def _find_header(lines: Iterator[str], options: InputOptions, name: str) -> Header | None:
    """Read up to the end of the first row that has all the columns of text, under any separator."""
    wanted, above, count = text_titles(options), list[Header](), 0
    for line in islice(lines, _ABOVE):
        count += 1
        while _OPEN_QUOTE.search(line) and line.count('"') % 2 and count < _ABOVE:
            line, count = line + next(lines, '"'), count + 1
        if _HINT.match(line) or not line.strip(_BLANK + _SEPARATORS + '"'):
            continue
        readings = [_as_header(line, mark, count) for mark in _SEPARATORS if mark in line]
        readings = readings or [_as_header(line, _NONE, count)]
        best = max(readings, key=lambda one: (_found(wanted, one), len(one.titles)))
        if _found(wanted, best) == len(wanted):
            if above:
                title = quoted(next(chain(filter(None, above[0].titles), [""])))
                warn(f"passed over all above this header, from {title} on", name, count)
            return best
        above.append(best)
    if not above:
        return None
    titles = _likeliest(above, wanted).titles
    raise missing(
        next(one for one in wanted if place_of(one, titles) is None), titles, "--text", name
    )


def _as_header(line: str, separator: str, lines: int) -> Header:
    is_spaced = 0 < line.count(separator) == line.count(f"{separator} ")
    header = Header([], separator, is_spaced, lines)
    return header._replace(titles=_titles(next(split_rows(iter([line]), header)).cells))


def _titles(cells: Sequence[str]) -> list[str]:
    titles = [" ".join(cell.split()) for cell in cells]
    while titles and not titles[-1]:
        titles.pop()
    return titles


def _found(wanted: Sequence[str], header: Header) -> int:
    return sum(place_of(title, header.titles) is not None for title in wanted)


def _likeliest(rows: list[Header], wanted: Sequence[str]) -> Header:
    """The row that seems to be the header, though it lacks a column: a title has only one cell."""
    return max(rows[:5], key=lambda row: (_found(wanted, row), _is_like_titles(row)))


def _is_like_titles(row: Header) -> bool:
    return sum(map(bool, row.titles)) > 1 and not row.is_spaced
