"""Sentences from CSV, however a spreadsheet or a person saved it."""

import csv
import re
import warnings
from collections import deque
from collections.abc import Iterator, Sequence
from itertools import chain, islice
from typing import NamedTuple

from derpp import limits
from derpp.errors import DerppError, quoted, warn
from derpp.files.decoding import lines_of
from derpp.files.lines import lines_with_ends
from derpp.formats.inputs import Columns, InputOptions, Source
from derpp.formats.rows import (
    ABOVE,
    choose,
    document_of,
    missing,
    place_of,
    text_titles,
    titles_of,
    without_survey_headers,
)
from derpp.text.document import Document
from derpp.text.sentence import Sentence

_SEPARATORS = ",;\t|"
_NONE = "\x1f"  # the separator in a table of one column
_SAMPLE = 40  # lines; with fewer, the start of a table is all of it
_BLANK = " \t\r\n\xa0\x1a"
_HINT = re.compile(r'"?sep=."?\s*$')  # Excel's
_OPEN_QUOTE = re.compile(rf'(?:^|[{_SEPARATORS}])"[^"]*$')


class Header(NamedTuple):
    """A table's titles, and how its rows are written."""

    titles: list[str]
    separator: str
    is_spaced: bool  # a space follows each separator
    lines: int  # from the top of the file to the end of the header
    is_quoted: bool = True  # if not, a quotation mark is text wherever it stands


class Row(NamedTuple):
    """The cells of one row, and the lines that hold them."""

    cells: list[str]
    lines: list[str]
    is_sound: bool  # if not, its quotes do not pair, and are taken as they stand


def read(source: Source, options: InputOptions) -> Iterator[Document]:
    """A document for each row, with the line on which the row starts.

    A malformed row gets a warning, and a sentence with a fault. An empty row is passed over.
    """
    name = source.name
    header, lines = _opened(source.from_start(), options)
    if header is None:
        return
    if source.end is not None:
        lines = islice(
            source.lines(options.encoding, ends=True), 0 if source.start else header.lines, None
        )
    chosen = choose(header.titles, options, name)
    width, least = len(header.titles), 1 + max(at for _, at in chosen.texts)
    rows = _numbered(
        split_rows(lines, header, name), source.line if source.start else header.lines + 1
    )
    for line, cells, own_lines, is_sound in (
        rows if source.start else without_survey_headers(rows, header.titles, name)
    ):
        is_empty_cell = width == 1 and own_lines[0].startswith('"')  # as against a blank line
        if not (is_empty_cell or "".join(cells).strip(_BLANK)):
            continue
        if cells[0].strip() == header.titles[0] and titles_of(cells) == header.titles and width > 1:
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
        yield document_of(cells, line, chosen, options, name)


def fields(source: Source, options: InputOptions) -> Columns:
    """The columns that pass through. All are strings, so that 007 stays as it was typed."""
    header = header_of(source, options)
    return dict.fromkeys(choose(header.titles, options, source.name).fields, str) if header else {}


def header_of(source: Source, options: InputOptions) -> Header | None:
    """The header of a source's file, found without warnings; None if the file is blank."""
    with warnings.catch_warnings(action="ignore"):
        return _opened(source.from_start(), options)[0]


def _opened(source: Source, options: InputOptions) -> tuple[Header | None, Iterator[str]]:
    """A whole file's header, and the lines after it."""
    first = next(runs := source.runs(options.encoding, ends=True), "")
    lines = lines_of(chain([first], runs), ends=True)
    header = _find_header(lines, options, source.name)
    if header and (
        header.separator == "\t" or (header.separator == _NONE and ".tsv" in source.name.lower())
    ):
        sample = lines_with_ends(first)[header.lines :]
        header = header._replace(is_quoted=_is_quoted(sample, header))
    return header, lines


def _is_quoted(lines: list[str], header: Header) -> bool:
    """Whether the quotation marks in a table's first lines are a spreadsheet's, and not the text's own.

    A spreadsheet doubles the marks within a cell that it quotes, and quotes only whole cells.
    """
    ours = theirs = 0
    for cells, own, is_sound in split_rows(iter(lines), header, None):
        if not is_sound:
            ours += 1
        elif len(own) > 1 or '""' in own[0]:
            theirs += 1
        else:
            ours += any('"' in cell for cell in cells)
    return ours <= theirs + (len(lines) >= _SAMPLE)  # as the lines may end within a cell


def _are_rows(lines: list[str], header: Header) -> bool:
    """Whether the lines that a quoted cell would run over are each a whole row of a table with tabs."""
    tabs = len(header.titles) - 1
    return (
        header.separator == "\t"
        and len(lines) > 1
        and all(line.count("\t") == tabs for line in lines)
    )


def _numbered(rows: Iterator[Row], line: int) -> Iterator[tuple[int, list[str], list[str], bool]]:
    for row in rows:
        yield line, *row
        line += len(row.lines)


def split_rows(lines: Iterator[str], header: Header, name: str | None) -> Iterator[Row]:
    """The rows in lines that have their ends. A row whose quotes do not pair takes one line only.

    Raises:
        DerppError: A cell is longer than the limit.
    """
    if not header.is_quoted:
        yield from (
            Row(line.rstrip("\r\n").split(header.separator), [line], True) for line in lines
        )
        return
    csv.field_size_limit(max(csv.field_size_limit(), limits.LINE))
    again, taken, credit = deque[str](), list[str](), _SAMPLE

    def fed() -> Iterator[str]:
        """The lines. So that time stays linear, a row is cut short once too many have been read twice."""
        nonlocal credit
        size = 0
        while not (taken and again and credit < 0):
            credit += -1 if again else 2
            if (line := again.popleft() if again else next(lines, None)) is None:
                return
            size = len(line) + size * bool(taken)
            limits.check(size, 2 * limits.LINE, "characters in a row", name)
            taken.append(line)
            yield line

    while True:
        try:
            for cells in csv.reader(
                fed(), delimiter=header.separator, skipinitialspace=header.is_spaced, strict=True
            ):
                if _are_rows(taken, header):
                    raise csv.Error
                yield Row(cells, [*taken], True)
                taken.clear()
            return
        except csv.Error as error:
            if "field limit" in str(error):
                cause = f"more than {limits.LINE:,} characters in a cell, which is the limit"
                raise DerppError(f"{cause}; is a quote never closed?", name) from None
            again.extendleft(reversed(taken[1:]))
            yield Row(taken[0].rstrip("\r\n").split(header.separator), taken[:1], False)
            taken.clear()


def _find_header(lines: Iterator[str], options: InputOptions, name: str) -> Header | None:
    """Read up to the end of the first row that has all the columns of text, under any separator."""
    wanted, above, count = text_titles(options), list[Header](), 0
    for line in islice(lines, ABOVE):
        count += 1
        while _OPEN_QUOTE.search(line) and line.count('"') % 2 and count < ABOVE:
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
    return header._replace(titles=titles_of(next(split_rows(iter([line]), header, None)).cells))


def _found(wanted: Sequence[str], header: Header) -> int:
    return sum(place_of(title, header.titles) is not None for title in wanted)


def _likeliest(rows: list[Header], wanted: Sequence[str]) -> Header:
    """The row that seems to be the header, though it lacks a column: a title has only one cell."""
    return max(rows[:5], key=lambda row: (_found(wanted, row), _is_like_titles(row)))


def _is_like_titles(row: Header) -> bool:
    return sum(map(bool, row.titles)) > 1 and not row.is_spaced
