"""The rows of an Excel workbook, by openpyxl."""

import datetime
import warnings
from collections.abc import Iterator
from itertools import islice
from typing import Any

import openpyxl

from derpp.errors import DerppError, listing, quoted, warn
from derpp.formats.documents import document
from derpp.formats.inputs import Columns, InputOptions, Source, unused_name
from derpp.formats.rows import (
    ABOVE,
    Chosen,
    choose,
    document_of,
    missing,
    place_of,
    text_titles,
    titles_of,
    without_survey_headers,
)
from derpp.text.document import Document

Rows = Iterator[tuple[int, list[str]]]  # each after its number from 1


def read(source: Source, options: InputOptions) -> Iterator[Document]:
    """A document for each row of each sheet that has the columns of text, with the field `sheet`."""
    for name, titles, chosen, rows in _sheets(source, options):
        for number, cells in without_survey_headers(rows, titles, source.name):
            row = document_of(
                cells + [""] * (len(titles) - len(cells)), number, chosen, options, source.name
            )
            yield row._replace(fields=_with_sheet(dict(row.fields), name))


def fields(source: Source, options: InputOptions) -> Columns:
    """The columns that pass through. All are strings, as they are from CSV."""
    each = (_with_sheet(dict(chosen.fields), "") for _, _, chosen, _ in _sheets(source, options))
    return {name: str for own in each for name in own}


def _with_sheet(fields: dict[str, Any], sheet: str) -> dict[str, Any]:
    renamed = {
        unused_name(name, fields) if name == "sheet" else name: one for name, one in fields.items()
    }
    return renamed | {"sheet": sheet}


def _sheets(source: Source, options: InputOptions) -> Iterator[tuple[str, list[str], Chosen, Rows]]:
    """The name, the titles, the columns to use and the further rows of each sheet that is to be read.

    Raises:
        DerppError: The workbook is unusable, or lacks the sheet or the columns that are asked for.
    """
    wanted, seen, is_found = text_titles(options), list[str](), False
    with document(source, "an Excel workbook", is_archive=True) as file:
        # The library warns of styles and extensions that it drops.
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
        sheets = [one for one in book.worksheets if one.sheet_state == "visible"]
        if options.sheet is not None:
            names = [one.title for one in book.worksheets]
            if (at := place_of(options.sheet, names)) is None:
                known = listing(map(quoted, names), 40)
                raise DerppError(
                    f"no sheet {quoted(options.sheet)}; the sheets are {known}", source.name
                )
            sheets = [book.worksheets[at]]
        for sheet in sheets:
            above = list[list[str]]()
            for number, cells in islice(rows := _rows(sheet), ABOVE):
                above.append(titles := titles_of(cells))
                if all(place_of(title, titles) is not None for title in wanted):
                    if len(above) > 1:
                        warn(
                            f"passed over all above this header of {quoted(sheet.title)}",
                            source.name,
                            number,
                        )
                    is_found = True
                    yield sheet.title, titles, choose(titles, options, source.name), rows
                    break
            else:
                seen += filter(
                    None, max(above[:5], key=lambda row: sum(map(bool, row)) > 1, default=())
                )
    if not is_found:
        if not seen:
            raise DerppError("this workbook is empty", source.name)
        lacking = next((title for title in wanted if place_of(title, seen) is None), wanted[0])
        raise missing(lacking, dict.fromkeys(seen), "--text", source.name)


def _rows(sheet: Any) -> Rows:
    sheet.reset_dimensions()  # which some programs misstate
    for number, values in enumerate(sheet.iter_rows(values_only=True), 1):
        if values and "".join(cells := [*map(_as_typed, values)]).strip():
            yield number, cells


def _as_typed(value: object) -> str:
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        value = value.date()
    return "" if value is None else str(value).upper() if isinstance(value, bool) else str(value)
