"""Surprisals as records: a table with a row for each token, or a JSON line for each sentence."""

import math
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from derpp.corpus import pages
from derpp.corpus.cells import FieldColumns, cell
from derpp.corpus.writers import Format, json_line, with_fields
from derpp.text.sentence import Sentence

if TYPE_CHECKING:
    from derpp.results.prediction import Surprisals

COLUMNS = (
    *("id", "line", "word_index", "position", "token"),
    *("surprisal", "prefix_logprob", "entropy", "unknown", "status", "reason"),
)


def _number(numbers: Sequence[float | None] | None, at: int) -> str:
    if not numbers or (number := numbers[at]) is None or math.isnan(number):
        return ""
    return str(number) if isinstance(number, int) else f"{number:.6f}".replace("inf", "Inf")


def tsv(fields: Sequence[str] = (), measures: Sequence[str] = ()) -> Format:
    """The table, with a further column for each of some measures, and of some fields of the input."""
    further = FieldColumns(fields)

    def record(number: int, sentence: Sentence, found: "Surprisals") -> str:
        more = further.cells(sentence)
        columns = [getattr(found, name) for name in measures]
        return "".join(
            "\t".join([*row, *(_number(column, at) for column in columns), *more]) + "\n"
            for at, row in enumerate(_rows(number, sentence, found))
        )

    return Format(record, head=further.head([*COLUMNS, *measures]))


def _rows(number: int, sentence: Sentence, found: "Surprisals") -> Iterator[tuple[str, ...]]:
    if sentence.fault and not found.tokens:
        yield str(number), str(sentence.line or ""), *[""] * 7, found.status, cell(sentence.fault)
    last = len(found.tokens) - 1
    for at, token in enumerate(found.tokens):
        affected = at == last or not found.surprisals or found.surprisals[at] == math.inf
        yield (
            str(number),
            str(sentence.line or ""),
            str(1 + (sentence.words[at] if sentence.words else at)),
            str(1 + at),
            cell(token),
            _number(found.surprisals, at),
            _number(found.prefix_logprobs, at),
            _number(found.entropies, at),
            str(found.unknown[at]).upper(),
            found.status,
            cell(found.reason) if found.reason and affected else "",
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
    "tsv": tsv(),
    "jsonl": Format(_jsonl),
    "html": Format(pages.surprisals, head=pages.SURPRISAL_HEAD, foot=pages.FOOT),
}
