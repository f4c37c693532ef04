"""Surprisals as records: a table with a row for each token, or a JSON line for each sentence."""

import math
import re
from collections.abc import Sequence
from typing import TYPE_CHECKING

from derpp.corpus import pages
from derpp.corpus.writers import Format, json_line, with_fields
from derpp.text.sentence import Sentence

if TYPE_CHECKING:
    from derpp.results.prediction import Surprisals

COLUMNS = (
    *("id", "line", "word_index", "position", "token"),
    *("surprisal", "prefix_logprob", "entropy", "unknown", "status", "reason"),
)

_FORMULA = re.compile(r"[=@]|[+-](?![-\d.,]*$)")
_BREAKS = re.compile(r"[\x00-\x1f\x85\u2028\u2029]")


def cell(text: str) -> str:
    """Text that neither shifts a column nor runs in a spreadsheet.

    >>> print(cell("=1+1"), cell('"'), cell("-5"))
    '=1+1 \"\"\"\" -5
    """
    text = _BREAKS.sub(" ", text)
    text = "'" * bool(_FORMULA.match(text.lstrip())) + text
    return '"' + text.replace('"', '""') + '"' if '"' in text else text


def _number(numbers: Sequence[float] | None, at: int) -> str:
    if not numbers or math.isnan(numbers[at]):
        return ""
    return f"{numbers[at]:.6f}".replace("inf", "Inf")


def _tsv(number: int, sentence: Sentence, found: "Surprisals") -> str:
    rows, last = [], len(found.tokens) - 1
    for at, token in enumerate(found.tokens):
        affected = at == last or not found.surprisals or found.surprisals[at] == math.inf
        row = (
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
        rows.append("\t".join(row) + "\n")
    return "".join(rows)


def _jsonl(number: int, sentence: Sentence, found: "Surprisals") -> str:
    def finite(numbers: Sequence[float]) -> list[float | None]:
        return [x if math.isfinite(x) else None for x in numbers or [math.nan] * len(found.tokens)]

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
        "reason": found.reason,
        "line": sentence.line,
        "offsets": sentence.offsets,
        "word_index": sentence.words and [1 + word for word in sentence.words],
    }
    record |= {key: value for key, value in optional.items() if value is not None}
    return json_line(with_fields(record, sentence))


FORMATS = {
    "tsv": Format(_tsv, head="\t".join(COLUMNS) + "\n"),
    "jsonl": Format(_jsonl),
    "html": Format(pages.surprisals, head=pages.SURPRISAL_HEAD, foot=pages.FOOT),
}
