"""What tables of texts share: choosing their columns, and making a document of a row."""

import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import accumulate, chain, islice
from typing import Any, NamedTuple, TypeVar

from derpp import limits
from derpp.errors import DerppError, listing, quoted, warn
from derpp.formats.inputs import InputOptions, unused_name
from derpp.text.document import Document

ABOVE = 50  # rows in which a header is looked for

_LISTED = 40  # columns in a message
_SURVEY_TITLE = re.compile(r"Q(?:ID)?\d+\w*|ResponseI[dD]|StartDate")

Row = TypeVar("Row", bound=tuple[Any, ...])


class Chosen(NamedTuple):
    """The columns of a table that are used, each with its place."""

    texts: list[tuple[str, int]]
    fields: dict[str, int]


def text_titles(options: InputOptions) -> tuple[str, ...]:
    """The titles of the columns that hold the text."""
    return options.text or ("text",)


def titles_of(cells: Sequence[str]) -> list[str]:
    """A row's cells as titles, without the empty ones at its end."""
    titles = [" ".join(cell.split()) for cell in cells]
    while titles and not titles[-1]:
        titles.pop()
    return titles


def without_survey_headers(rows: Iterator[Row], titles: Sequence[str], name: str) -> Iterator[Row]:
    """The rows after a header, less a survey's further headers: its questions, and their codes.

    Args:
        rows: Each starts with the number of its line, and its cells.
    """

    def is_codes(row: Row) -> bool:
        return any(cell.startswith('{"ImportId"') for cell in row[1])

    def is_questions(row: Row) -> bool:
        pairs = zip(row[1], titles, strict=False)
        return any(
            " " in cell and cell.replace(" ", "").lower() == title.lower() for cell, title in pairs
        )

    first = [*islice(rows, 1)]
    # Only a survey's table is read ahead, as a pipe may be waiting for the answer to its first row.
    first += islice(rows, any(_SURVEY_TITLE.fullmatch(title) for title in titles))
    count = max(
        (at for at, row in enumerate(first, 1) if is_codes(row) or (at == 1 and is_questions(row))),
        default=0,
    )
    if count:
        warn("passed over a survey's further rows of headers", name, first[0][0])
    yield from chain(first[count:], rows)


def place_of(title: str, titles: Sequence[str]) -> int | None:
    """Where a title is among others. Letter case and spaces count only where they tell two apart."""
    if title in titles:
        return titles.index(title)
    wanted = title.strip().casefold()
    return next((at for at, own in enumerate(titles) if own.strip().casefold() == wanted), None)


def missing(title: str, titles: Iterable[str], option: str, name: str | None) -> DerppError:
    """The error for a column that an option names in vain, which lists those that there are."""
    known = listing(map(quoted, titles), _LISTED) or "none"
    return DerppError(f"no column {quoted(title)} for {option}; the columns are {known}", name)


def choose(titles: Sequence[str], options: InputOptions, name: str) -> Chosen:
    """The columns of text, and those that pass through as fields.

    Raises:
        DerppError: A column that the options name is missing, or a column of text is there twice.
    """

    def found(title: str, option: str) -> int:
        if (at := place_of(title, titles)) is None:
            raise missing(title, titles, option, name)
        return at

    texts = [(title, found(title, "--text")) for title in text_titles(options)]
    if twice := [title for title, at in texts if titles.count(titles[at]) > 1]:
        raise DerppError(f"two columns are called {quoted(twice[0])}; rename one", name)
    places = [at for _, at in texts]
    kept = [at for at in range(len(titles)) if at not in places]
    if options.keep is not None:
        kept = sorted({found(title, "--keep") for title in options.keep})
    fields: dict[str, int] = {}
    for at in kept:
        title = titles[at] or f"column_{at + 1}"
        # Records have these two names for the sentence's own words.
        taken = {*fields, "tokens", *["text"] * (places != [at])}
        fields[unused_name(title, taken)] = at
    return Chosen(texts, fields)


def document_of(
    row: Sequence[Any], line: int, chosen: Chosen, options: InputOptions, name: str
) -> Document:
    """A row as a document, whose text is its cells of text joined by spaces."""
    cells = [row[at] or "" for _, at in chosen.texts]
    limits.check(max(map(len, cells)), limits.LINE, "characters in a cell", name, line)
    ends = accumulate(len(cell) + 1 for cell in cells)
    regions = tuple((title, end - 1) for (title, _), end in zip(chosen.texts, ends, strict=True))
    fields = {title: row[at] for title, at in chosen.fields.items()}
    return Document(" ".join(cells), "lines", line, None, fields, True, regions, options.markup)
