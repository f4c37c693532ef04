"""Tables as TSV, CSV or Parquet: with some rows for each sentence, or with any rows."""

import math
import pickle
from collections.abc import Callable, Iterable, Sequence
from functools import reduce
from itertools import islice
from tempfile import TemporaryFile
from typing import Any, TypeAlias

from derpp.files.paths import blaming
from derpp.formats.cells import DIALECTS, Dialect, Flag, Measure
from derpp.formats.format import Format, of_found
from derpp.formats.inputs import Columns, type_of, widened
from derpp.formats.output import Output

Rows: TypeAlias = Iterable[Sequence[Any]]

_AT_ONCE = 100  # rows; a gzip member holds a thousand such writes


def table(
    form: str,
    columns: Columns,
    rows: Callable[[int, Any, Any], Rows],
    rest: Callable[[], Rows] | None = None,
) -> Format:
    """The format of a table.

    Args:
        form: "tsv", "csv" or "parquet".
        rows: Gives the rows' values from a sentence's number, the sentence and what was found.
        rest: Gives any rows that `rows` has held back.
    """
    if form == "parquet":
        return Format(of_found(rows), columns=columns, rest=rest)
    text = _as_text(dialect := DIALECTS[form], columns)
    return Format(
        of_found(lambda number, sentence, found: text(rows(number, sentence, found))),
        head=dialect.head(columns),
        rest=rest and (lambda: text(rest())),
    )


def write_table(path: str, form: str, columns: Columns, rows: Rows) -> None:
    """Write a whole table to a file or standard output, in one of TABLE_FORMS.

    Args:
        columns: Each column's type, which is widened to hold its values; None if they alone decide.
    """
    remaining = iter(rows)
    batches = iter(lambda: [*islice(remaining, _AT_ONCE)], [])
    if form == "parquet":
        _write_parquet(path, columns, batches)
        return
    text, head = _as_text(DIALECTS[form], columns), DIALECTS[form].head(columns)
    with Output(path) as out:
        out.write(head + text(next(batches, [])))
        for batch in batches:
            out.write(text(batch))


def _write_parquet(path: str, columns: Columns, batches: Iterable[Rows]) -> None:
    """The types are written first, so the rows wait in a temporary file until all have been seen."""
    from derpp.formats.parquet import ParquetOutput, check_output

    check_output(path)
    with blaming("a temporary file"), TemporaryFile() as spool:
        for batch in batches:
            for title, values in zip([*columns], zip(*batch, strict=True), strict=True):
                kinds = ({title: kind} for kind in {*map(type_of, values)})
                columns = reduce(widened, kinds, columns)
            pickle.dump(batch, spool)
        size, _ = spool.tell(), spool.seek(0)
        with ParquetOutput(path, columns) as out:
            while spool.tell() < size:
                out.write(pickle.load(spool))


def _as_text(dialect: Dialect, columns: Columns) -> Callable[[Rows], str]:
    """What turns rows into lines."""
    cells = [_spelling(kind, dialect) for kind in columns.values()]

    def text(found: Rows) -> str:
        spelled = ([cell(value) for cell, value in zip(cells, row, strict=True)] for row in found)
        return "".join([dialect.separator.join(row) + "\n" for row in spelled])

    return text


def _spelling(kind: Any, dialect: Dialect) -> Callable[[Any], str]:
    if kind is Measure:
        return _measure
    return _flag if kind is Flag else dialect.value


def _measure(number: float | None) -> str:
    return "" if number is None or math.isnan(number) else f"{number:.6f}".replace("inf", "Inf")


def _flag(truth: bool | None) -> str:
    return "" if truth is None else str(truth).upper()
