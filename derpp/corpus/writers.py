"""One record for each sentence, in each format. A record includes its line end."""

import json
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from derpp.corpus import pages
from derpp.corpus.cells import FieldColumns, spelled
from derpp.corpus.inputs import Columns, Layout
from derpp.results.result import Result
from derpp.text.sentence import Sentence
from derpp.trees.drawing import as_text, visible
from derpp.trees.pretty import pretty
from derpp.trees.tree import Tree

# JSON may hold these unescaped, but many programs take them for line ends.
_LINE_BREAKS = {code: f"\\u{code:04x}" for code in (0x85, 0x2028, 0x2029)}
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
_DEPENDENCIES = {"lemmas": [str], "upos": [str], "feats": [str], "heads": [int], "deprels": [str]}
_KBEST = {"kbest": [{"tree": str, "logprob": float, "score": float}]}


def json_line(record: dict[str, Any]) -> str:
    """A record as one line of JSON, with its line end. JSON has no NaN or infinity, so they are null."""
    try:
        line = json.dumps(record, ensure_ascii=False, allow_nan=False, default=spelled)
    except ValueError:
        finite = json.loads(json.dumps(record, default=spelled), parse_constant=lambda _: None)
        line = json.dumps(finite, ensure_ascii=False)
    return (line if line.isascii() else line.translate(_LINE_BREAKS)) + "\n"


def with_fields(record: dict[str, Any], sentence: Sentence) -> dict[str, Any]:
    """A record with its input's fields and any file's name added.

    The input's own `id` and `file` win. Any other field whose name is taken gets `input_`.
    """
    for name, value in sentence.fields.items():
        while name != "id" and name in record:
            name = f"input_{name}"
        record[name] = value
    if sentence.file is not None:
        record.setdefault("file", sentence.file)
    return record


def _ptb(number: int, sentence: Sentence, result: Result) -> str:
    return (result.brackets or "") + "\n"


def _ranked(number: int, sentence: Sentence, result: Result) -> str:
    rows = [f"{one.logprob:.6f}\t{one.brackets}" for one in result.kbest or ()]
    return "\n".join(rows or [f"\t{result.brackets or ''}"]) + "\n\n"


def _shown(show: Callable[[Tree], str], number: int, sentence: Sentence, result: Result) -> str:
    remark = [f"# {result.status}: {visible(result.reason)}"] if result.reason else []
    trees = [show(result.tree)] if result.tree else []
    if result.kbest:
        trees = [f"# {one.logprob:.6f}\n{show(one.tree)}" for one in result.kbest if one.tree]
    return "\n".join(remark + trees) + "\n\n"


def _jsonl(number: int, sentence: Sentence, result: Result, dependencies: bool = False) -> str:
    return json_line(with_fields(_record(number, sentence, result, dependencies), sentence))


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
        record |= {name: getattr(result, name) for name in _DEPENDENCIES}
    if result.kbest is not None:
        record["kbest"] = [
            {"tree": one.brackets, "logprob": one.logprob} | _given(score=one.score)
            for one in result.kbest
        ]
    return record


def _conllu(number: int, sentence: Sentence, result: Result) -> str:
    block = result.to_conllu(sentence.fields["sent_id"])
    if sentence.file is None or sentence.line is None:
        return block
    return block.replace("\n", f"\n# source = {visible(sentence.file)}:{sentence.line}\n", 1)


def _given(**fields: Any) -> dict[str, Any]:
    return {name: value for name, value in fields.items() if value is not None}


class Format(NamedTuple):
    """An output format: how to write a sentence's record, and the text before and after all records."""

    record: Callable[[int, Sentence, Any], Any]  # text; with `columns`, a list of rows
    end: bytes = b"\n"  # stands at the end of each record, and nowhere else
    head: str = ""
    foot: str = ""
    numbered: bool = False  # a record is any number of lines, which each start with its number
    columns: Columns | None = None  # of a format that is written as Parquet
    rest: Callable[[], Any] | None = None  # gives, at the end, what `record` has held back


def parquet_records(layout: Layout, *, dependencies: bool, kbest: bool) -> Format:
    """The records of JSON Lines as typed columns. The input's own `id` and `file` win here too."""
    own = _COLUMNS | (_DEPENDENCIES if dependencies else {}) | (_KBEST if kbest else {})
    fields = layout.fields
    further = FieldColumns(fields, hidden=("id", "tokens"))
    has_file = layout.file and "file" not in fields

    def rows(number: int, sentence: Sentence, result: Result) -> list[list[Any]]:
        record = _record(number, sentence, result, dependencies)
        if "id" in fields:
            record["id"] = sentence.fields.get("id")
        return [[*map(record.get, own), *further.values(sentence), *[sentence.file] * has_file]]

    columns = further.after(own | {"id": fields.get("id", int)})
    return Format(rows, columns=columns | ({"file": str} if has_file else {}))


FORMATS = {
    "ptb": Format(_ptb),
    "jsonl": Format(_jsonl),
    "pretty": Format(partial(_shown, as_text), b"\n\n"),
    "indented": Format(partial(_shown, pretty), b"\n\n"),
    "html": Format(pages.trees, head=pages.TREES_HEAD, foot=pages.FOOT),
    "conllu": Format(_conllu, b"\n\n"),
}
KBEST_FORMATS = FORMATS | {"ptb": Format(_ranked, b"\n\n")}
DEPENDENCY_FORMATS = {
    "jsonl": Format(partial(_jsonl, dependencies=True)),
    "conllu": FORMATS["conllu"],
}
