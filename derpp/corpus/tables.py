"""Tables with some rows for each sentence, as TSV, CSV or Parquet."""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any, TypeAlias

from derpp.corpus.cells import DIALECTS, Dialect, Flag, Measure
from derpp.corpus.inputs import Columns
from derpp.corpus.writers import Format

Rows: TypeAlias = Iterable[Sequence[Any]]


def table(
    form: str,
    columns: Columns,
    rows: Callable[[int, Any, Any], Rows],
    rest: Callable[[], Rows] | None = None,
) -> Format:
    """The format of a table.

    Args:
        form: "tsv", "csv" or "parquet".
        rows: Gives the rows' values from a sentence's number, the sentence and its answer.
        rest: Gives any rows that `rows` has held back.
    """
    if form == "parquet":
        return Format(rows, columns=columns, rest=rest)
    dialect = DIALECTS[form]
    cells = [_spelling(kind, dialect) for kind in columns.values()]

    def text(found: Rows) -> str:
        spelled = ([cell(value) for cell, value in zip(cells, row, strict=True)] for row in found)
        return "".join([dialect.separator.join(row) + "\n" for row in spelled])

    return Format(
        lambda number, sentence, answer: text(rows(number, sentence, answer)),
        head=dialect.head(columns),
        rest=rest and (lambda: text(rest())),
    )


def _spelling(kind: Any, dialect: Dialect) -> Callable[[Any], str]:
    if kind is Measure:
        return _measure
    return _flag if kind is Flag else dialect.value


def _measure(number: float | None) -> str:
    return "" if number is None or math.isnan(number) else f"{number:.6f}".replace("inf", "Inf")


def _flag(truth: bool | None) -> str:
    return "" if truth is None else str(truth).upper()
