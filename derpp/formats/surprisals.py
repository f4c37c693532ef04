"""Surprisals as records: a table with a row for each token, or a JSON line for each sentence."""

import math
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

from derpp.formats import pages
from derpp.formats.cells import FieldColumns, Flag, Measure
from derpp.formats.format import Format, of_found
from derpp.formats.inputs import Columns, Layout
from derpp.formats.jsonl import json_line
from derpp.formats.records import with_fields
from derpp.formats.tables import table
from derpp.text.sentence import Sentence

if TYPE_CHECKING:
    from derpp.results.prediction import Surprisals

COLUMNS = {
    "id": int,
    "line": int,
    "word_index": int,
    "position": int,
    "token": str,
    "surprisal": Measure,
    "prefix_logprob": Measure,
    "entropy": Measure,
    "unknown": Flag,
    "status": str,
    "reason": str,
}


def value_at(numbers: Sequence[float | None] | None, at: int) -> float | None:
    """A token's value in a field of `Surprisals`; None if it has none."""
    number = numbers[at] if numbers else None
    return None if number is None or math.isnan(number) else number


def measure_columns(measures: Sequence[str]) -> Columns:
    """The columns for some measures."""
    return {name: int if name in ("depth", "nodes") else Measure for name in measures}


def tokens(form: str, measures: Sequence[str], layout: Layout) -> Format:
    """The table, with a further column for each of some measures, and for each field of the input."""
    further = FieldColumns(layout.fields)

    def rows(number: int, sentence: Sentence, found: "Surprisals") -> list[tuple[Any, ...]]:
        more = further.values(sentence)
        columns = [getattr(found, name) for name in measures]
        return [
            (number, sentence.line, *row, *(value_at(column, at) for column in columns), *more)
            for at, row in enumerate(_rows(sentence, found))
        ]

    return table(form, further.after(COLUMNS | measure_columns(measures)), rows)


def _rows(sentence: Sentence, found: "Surprisals") -> Iterator[tuple[Any, ...]]:
    if sentence.fault and not found.tokens:
        yield *[None] * 7, found.status, sentence.fault
    last = len(found.tokens) - 1
    for at, token in enumerate(found.tokens):
        affected = at == last or not found.surprisals or found.surprisals[at] == math.inf
        yield (
            1 + (sentence.words[at] if sentence.words else at),
            1 + at,
            token,
            value_at(found.surprisals, at),
            value_at(found.prefix_logprobs, at),
            value_at(found.entropies, at),
            found.unknown[at],
            found.status,
            found.reason if affected else None,
        )


def _jsonl(number: int, sentence: Sentence, found: "Surprisals") -> str:
    def finite(numbers: Sequence[float | None]) -> list[float | None]:
        filled = numbers or [None] * len(found.tokens)
        return [x if x is not None and math.isfinite(x) else None for x in filled]

    record = {
        "id": number,
        "tokens": found.tokens,
        "prefix_logprobs": finite(found.prefix_logprobs),
        "surprisals": finite(found.surprisals),
        "logprob": found.logprob,
        "unknown": found.unknown,
        "status": found.status,
        "reused": found.reused,
    }
    optional = {
        "entropies": found.entropies and finite(found.entropies),
        **{name: finite(values) for name, values in found.measures.items()},
        "reason": found.reason,
        "line": sentence.line,
        "offsets": sentence.offsets,
        "word_index": sentence.words and [1 + word for word in sentence.words],
    }
    record |= {key: value for key, value in optional.items() if value is not None}
    return json_line(with_fields(record, sentence))


FORMATS = {
    "jsonl": Format(of_found(_jsonl)),
    "html": Format(of_found(pages.surprisals), head=pages.SURPRISAL_HEAD, foot=pages.FOOT),
}
