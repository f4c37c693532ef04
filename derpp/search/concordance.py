"""A page with a line for each match, which opens into the drawn tree of its sentence."""

from collections.abc import Iterable, Iterator, Mapping

from derpp.errors import warn
from derpp.formats import pages
from derpp.formats.cells import as_text
from derpp.search.matches import Matches
from derpp.search.tables import Column

CONTEXT = 8  # tokens on each side, unless the user chooses

_MANY = 5000  # lines, each of some kilobytes
_IN_LINE = ("id", "left", "text", "right")
_UNSHOWN = ("start", "end")


def page(pattern: str, lines: Iterable[list[str]]) -> Iterator[list[str]]:
    """The parts of the page, in runs, from runs of `lines_of`."""
    head, count = [pages.concordance_head(pattern)], 0
    for run in lines:
        yield [*head, *run]
        head, count = [], count + len(run)
    yield [*head, pages.concordance_foot(count)]
    if count > _MANY:
        warn(f"a page of {count:,} lines is slow to open; give --sample, or use --format tsv")


def lines_of(columns: Mapping[str, Column], matches: Matches) -> list[str]:
    """The HTML for each match. Columns that have no place in a line are listed below it."""
    table = {title: column(matches) for title, column in columns.items() if title not in _UNSHOWN}
    lines = []
    for row in range(len(matches)):
        cells = {title: as_text(column[row]) for title, column in table.items()}
        line = [cells.pop(title) for title in _IN_LINE]
        lines.append(pages.concordance_line(line, cells, matches.picture(row)))
    return lines
