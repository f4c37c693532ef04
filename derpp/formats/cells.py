"""What all tables share: safe cells, and columns for the input's own fields."""

import json
import math
import re
from collections.abc import Iterable, Sequence
from types import NoneType
from typing import Any, NamedTuple

from derpp.errors import listing, quoted, warn
from derpp.formats.inputs import Columns, unused_name
from derpp.text.sentence import Sentence

TABLE_FORMS = ("tsv", "csv", "parquet")
RISKY = " =@+-"  # the characters with which a formula may start

_NOT_COLUMNS = ("text", "tokens")  # the rows themselves hold these fields
_FORMULA = re.compile(r"[=@]|[+-](?!(?:\d*[.,]?\d+|\d[\d,.]*\d)?$)")
_BREAKS = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029]")
# Where the comma is a decimal mark, a spreadsheet cuts a line at each semicolon, even inside quotes.
_AFTER_SEMICOLON = re.compile(r';(?= *"*(?:[=@]|[+-](?![\d.,]*(?:;|"|$))))')


class Measure(float):
    """The type of a column of derpp's own figures, which text shows to six decimal places."""


class Flag(int):
    """The type of a column of derpp's own truth values, which text shows as R does."""


class Dialect(NamedTuple):
    """How a table is written as text, with one line for each row."""

    separator: str
    mark: str = ""  # stands before the titles

    def is_plain(self, text: str) -> bool:
        """Whether `cell` leaves as it is every part of a text that starts with none of RISKY."""
        is_cut = self.separator == "," and ("," in text or ";" in text)
        return text.isprintable() and '"' not in text and not is_cut

    def cell(self, text: str) -> str:
        """Text that neither shifts a column nor runs in a spreadsheet.

        >>> print(TSV.cell("=1+1"), TSV.cell('"'), TSV.cell("-5"), CSV.cell("a, b"))
        '=1+1 \"\"\"\" -5 "a, b"
        """
        if not text or (text[0] not in RISKY and self.is_plain(text)):
            return text
        text = _BREAKS.sub(" ", text)
        text = "'" * bool(_FORMULA.match(text.lstrip())) + text
        if self.separator == ",":
            text = _AFTER_SEMICOLON.sub(";'", text)
        is_quoted = '"' in text or self.separator in text
        return '"' + text.replace('"', '""') + '"' if is_quoted else text

    def value(self, value: Any) -> str:
        """The cell for any value."""
        is_number = type(value) is int or (type(value) is float and math.isfinite(value))
        return str(value) if is_number else self.cell(as_text(value))

    def column(self, values: Sequence[Any]) -> Iterable[str]:
        """The `value` of each of many, more quickly."""
        if (kinds := {*map(type, values)}) == {int}:
            return map(str, values)
        if kinds <= {int, NoneType} or kinds == {bool}:
            return map({one: as_text(one) for one in {*values}}.__getitem__, values)
        if kinds == {str, NoneType}:
            values = [one or "" for one in values]
        elif kinds != {str}:
            return map(self.value, values)
        if self.is_plain("".join(values)):
            return [self.cell(text) if text and text[0] in RISKY else text for text in values]
        return map(self.cell, values)

    def head(self, titles: Iterable[str]) -> str:
        """The line of titles."""
        return self.mark + self.separator.join(map(self.cell, titles)) + "\n"


TSV, CSV = Dialect("\t"), Dialect(",", "\ufeff")  # by its byte-order mark, Excel knows UTF-8
DIALECTS = {"tsv": TSV, "csv": CSV}


def as_text(value: Any) -> str:
    """A value as a table or page shows it: None as nothing, and all but a string as JSON."""
    if value is None:
        return ""
    if isinstance(value, str):
        return value
    is_json = isinstance(value, int | float | list | tuple | dict)
    return json.dumps(value, ensure_ascii=False, default=spelled) if is_json else spelled(value)


def spelled(value: object) -> str:
    """A string for a value that JSON lacks, such as a time or bytes from Parquet."""
    return value.hex() if isinstance(value, bytes) else str(value)


class FieldColumns:
    """A table's last columns, one for each of some fields of the input but the `hidden` ones."""

    def __init__(self, fields: Columns, hidden: Iterable[str] = _NOT_COLUMNS) -> None:
        self._told, self._warns = {*fields, *hidden}, bool(fields)
        self._fields = {name: kind for name, kind in fields.items() if name not in hidden}

    def after(self, own: Columns) -> Columns:
        """A table's own columns, and then these. A field whose name is taken gets `input_`."""
        columns = {**own}
        for name, kind in self._fields.items():
            columns[unused_name(name, columns)] = kind
        return columns

    def values(self, sentence: Sentence) -> list[Any]:
        """A sentence's values, with one warning for each of its fields that has no column."""
        if (
            self._warns
            and not sentence.fault
            and (new := sorted(sentence.fields.keys() - self._told))
        ):
            self._told.update(new)
            cause = "from a pipe, the table has only the first line's fields, and not"
            warn(f"{cause} {listing(map(quoted, new))}; give a file, or --format jsonl")
        return [sentence.fields.get(name) for name in self._fields]
