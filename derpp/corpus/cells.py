"""What all tables share: safe cells, and columns for the input's own fields."""

import json
import re
from collections.abc import Sequence

from derpp.errors import listing, quoted, warn
from derpp.text.sentence import Sentence

RISKY = " =@+-"  # the characters with which a formula may start

_NOT_COLUMNS = ("text", "tokens")  # the rows themselves hold these fields
_FORMULA = re.compile(r"[=@]|[+-](?![-\d.,]*$)")
_BREAKS = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029]")


def is_plain(text: str) -> bool:
    """Whether `cell` leaves as it is every part of a text that starts with none of RISKY."""
    return text.isprintable() and '"' not in text


def cell(text: str) -> str:
    """Text that neither shifts a column nor runs in a spreadsheet.

    >>> print(cell("=1+1"), cell('"'), cell("-5"))
    '=1+1 \"\"\"\" -5
    """
    text = _BREAKS.sub(" ", text)
    text = "'" * bool(_FORMULA.match(text.lstrip())) + text
    return '"' + text.replace('"', '""') + '"' if '"' in text else text


class FieldColumns:
    """A table's last columns, one for each of some fields of the input."""

    def __init__(self, fields: Sequence[str]) -> None:
        self._names = [name for name in fields if name not in _NOT_COLUMNS]
        self._told, self._warns = {*fields, *_NOT_COLUMNS}, bool(fields)

    def head(self, columns: Sequence[str]) -> str:
        """The line of titles, `columns` first. A field whose name is taken gets `input_`."""
        titles = [*columns]
        for name in self._names:
            while name in titles:
                name = f"input_{name}"
            titles.append(name)
        return "\t".join(map(cell, titles)) + "\n"

    def cells(self, sentence: Sentence) -> list[str]:
        """A sentence's cells, with one warning for each of its fields that has no column."""
        if (
            self._warns
            and not sentence.fault
            and (new := sorted(sentence.fields.keys() - self._told))
        ):
            self._told.update(new)
            cause = "from a pipe, the table has only the first line's fields, and not"
            warn(f"{cause} {listing(map(quoted, new))}; give a file, or --format jsonl")
        return [_field(sentence.fields.get(name)) for name in self._names]


def _field(value: object) -> str:
    text = value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
    return "" if value is None else cell(text)
