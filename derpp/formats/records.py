"""A parser's record of each sentence, in JSON Lines or in Parquet."""

from typing import Any

from derpp.formats.cells import FieldColumns
from derpp.formats.format import Format, of_results
from derpp.formats.inputs import Columns, Layout, unused_name
from derpp.formats.jsonl import json_line
from derpp.results.columns import WORD_COLUMNS
from derpp.results.result import Result
from derpp.text.sentence import Sentence

_COLUMNS: Columns = {
    "id": int,
    "tokens": [str],
    "tree": str,
    "logprob": float,
    "status": str,
    "reused": int,
    "score": float,
    "reason": str,
    "line": int,
    "offsets": [[int]],
}
_DEPENDENCIES = {name: [kind] for name, kind in WORD_COLUMNS.items()}
_KBEST = {"kbest": [{"tree": str, "logprob": float, "score": float}]}

# JSON leaves these out where they are null.
OPTIONAL = ("score", "reason", "line", "offsets", "xpos", "language")


def jsonl(*, dependencies: bool) -> Format:
    """A line of JSON for each record."""

    def line(number: int, sentence: Sentence, result: Result) -> str:
        record = with_fields(_record(number, sentence, result, dependencies), sentence)
        return json_line(with_language(record, result))

    return Format(of_results(line))


def parquet(layout: Layout, *, dependencies: bool, kbest: bool) -> Format:
    """The records of JSON Lines as typed columns. The same fields of the input win here too."""
    own = _COLUMNS | (_DEPENDENCIES if dependencies else {}) | (_KBEST if kbest else {})
    fields = layout.fields
    further = FieldColumns(fields, hidden=("id", "tokens"))
    has_file, has_language = layout.file and "file" not in fields, "language" not in fields

    def rows(number: int, sentence: Sentence, result: Result) -> list[list[Any]]:
        record = _record(number, sentence, result, dependencies)
        if "id" in fields:
            record["id"] = sentence.fields.get("id")
        last = [sentence.file] * has_file + [result.language] * has_language
        return [[*map(record.get, own), *further.values(sentence), *last]]

    columns = further.after(own | {"id": fields.get("id", int)})
    columns |= dict.fromkeys(["file"] * has_file + ["language"] * has_language, str)
    return Format(of_results(rows), columns=columns)


def with_fields(record: dict[str, Any], sentence: Sentence) -> dict[str, Any]:
    """A record with its input's fields and any file's name added.

    The input's own `id` and `file` win. Any other field whose name is taken gets `input_`.
    """
    for name, value in sentence.fields.items():
        record[name if name == "id" else unused_name(name, record)] = value
    if sentence.file is not None:
        record.setdefault("file", sentence.file)
    return record


def with_language(record: dict[str, Any], result: Result) -> dict[str, Any]:
    """A record with the `language` of its model, if that is known and the input has no such field."""
    if result.language:
        record.setdefault("language", result.language)
    return record


def _record(number: int, sentence: Sentence, result: Result, dependencies: bool) -> dict[str, Any]:
    record = {
        "id": number,
        "tokens": result.tokens,
        "tree": result.brackets,
        "logprob": result.logprob,
        "status": result.status,
        "reused": result.reused,
    }
    record |= _given(score=result.score, reason=result.reason)
    record |= _given(line=sentence.line, offsets=sentence.offsets)
    if dependencies:
        record |= {name: getattr(result, name) for name in _DEPENDENCIES if name != "xpos"}
        record |= _given(xpos=result.xpos)
    if result.kbest is not None:
        record["kbest"] = [
            {"tree": one.brackets, "logprob": one.logprob} | _given(score=one.score)
            for one in result.kbest
        ]
    return record


def _given(**fields: Any) -> dict[str, Any]:
    return {name: value for name, value in fields.items() if value is not None}
