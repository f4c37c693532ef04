"""Tables as TSV, CSV, Parquet or JSON Lines: with some rows for each sentence, or with any rows."""

import math
import pickle
from collections.abc import Callable, Iterable, Sequence
from functools import partial, reduce
from itertools import chain
from tempfile import TemporaryFile
from typing import Any, TypeAlias

from derpp.files.paths import blaming
from derpp.formats.cells import DIALECTS, Dialect, Flag, Measure
from derpp.formats.format import Format, of_found
from derpp.formats.inputs import Columns, type_of, widened
from derpp.formats.jsonl import json_line
from derpp.formats.output import write_runs

Rows: TypeAlias = Iterable[Sequence[Any]]
Table: TypeAlias = Sequence[Sequence[Any]]  # some rows, column by column


def table(
    form: str,
    columns: Columns,
    rows: Callable[[int, Any, Any], Rows],
    rest: Callable[[], Rows] | None = None,
) -> Format:
    """The format of a table.

    Args:
        form: "tsv", "csv" or "parquet".
        columns: The first is the number of the sentence.
        rows: Gives the rows' values from a sentence's number, the sentence and what was found.
        rest: Gives any rows that `rows` has held back.
    """
    if form == "parquet":
        return Format(of_found(rows), columns=columns, rest=rest)
    dialect = DIALECTS[form]

    def text(found: Rows) -> str:
        return "".join(_lines(dialect, columns, [*zip(*found, strict=True)]))

    return Format(
        of_found(lambda number, sentence, found: text(rows(number, sentence, found))),
        head=dialect.head(columns),
        numbered=True,
        rest=rest and (lambda: text(rest())),
    )


def write_table(path: str, form: str, columns: Columns, parts: Iterable[Table]) -> None:
    """Write a table that comes in parts to a file or standard output.

    Args:
        form: "jsonl", or one of TABLE_FORMS.
        columns: Each column's type, which is widened to hold its values; None if they alone decide.
    """
    if form == "parquet":
        _write_parquet(path, columns, parts)
    elif form == "jsonl":
        records = ((dict(zip(columns, row, strict=True)) for row in _rows(one)) for one in parts)
        write_runs(path, (map(json_line, run) for run in records))
    else:
        runs = (_lines(DIALECTS[form], columns, part) for part in parts)
        first = next(runs, ())  # the titles wait for it, so that a run that cannot start has none
        write_runs(path, chain([chain([DIALECTS[form].head(columns)], first)], runs))


def _write_parquet(path: str, columns: Columns, parts: Iterable[Table]) -> None:
    """The types are written first, so the rows wait in a temporary file until all have been seen."""
    from derpp.formats.parquet import ParquetOutput, check_output

    check_output(path)
    with blaming("a temporary file"), TemporaryFile() as spool:
        for part in parts:
            for title, values in zip([*columns], part, strict=False):
                kinds = ({title: kind} for kind in {*map(type_of, values)})
                columns = reduce(widened, kinds, columns)
            pickle.dump(part, spool)
        size, _ = spool.tell(), spool.seek(0)
        with ParquetOutput(path, columns) as out:
            while spool.tell() < size:
                out.write(_rows(pickle.load(spool)))


def _rows(part: Table) -> Iterable[Sequence[Any]]:
    return zip(*part, strict=True)


def _lines(dialect: Dialect, columns: Columns, part: Table) -> Iterable[str]:
    cells = map(partial(_cells, dialect), columns.values(), part)
    return (dialect.separator.join(row) + "\n" for row in zip(*cells, strict=True))


def _cells(dialect: Dialect, kind: Any, values: Sequence[Any]) -> Iterable[str]:
    if kind is Measure:
        return map(_measure, values)
    return map(_flag, values) if kind is Flag else dialect.column(values)


def _measure(number: float | None) -> str:
    return "" if number is None or math.isnan(number) else f"{number:.6f}".replace("inf", "Inf")


def _flag(truth: bool | None) -> str:
    return "" if truth is None else str(truth).upper()
