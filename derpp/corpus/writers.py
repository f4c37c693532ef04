"""One record for each sentence, in each format. A record includes its line end."""

import json
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from derpp.corpus import pages
from derpp.results.result import Result
from derpp.text.sentence import Sentence
from derpp.trees.drawing import as_text, visible
from derpp.trees.pretty import pretty
from derpp.trees.tree import Tree

# JSON may hold these unescaped, but many programs take them for line ends.
_LINE_BREAKS = {code: f"\\u{code:04x}" for code in (0x85, 0x2028, 0x2029)}
_DEPENDENCIES = "lemmas", "upos", "feats", "heads", "deprels"


def json_line(record: dict[str, Any]) -> str:
    """A record as one line of JSON, with its line end. JSON has no NaN or infinity, so they are null."""
    try:
        line = json.dumps(record, ensure_ascii=False, allow_nan=False)
    except ValueError:
        finite = json.loads(json.dumps(record), parse_constant=lambda _: None)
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
    return json_line(with_fields(record, sentence))


def _conllu(number: int, sentence: Sentence, result: Result) -> str:
    return result.to_conllu(sentence.fields["sent_id"])


def _given(**fields: Any) -> dict[str, Any]:
    return {name: value for name, value in fields.items() if value is not None}


class Format(NamedTuple):
    """An output format: how to write a sentence's record, and the text before and after all records."""

    record: Callable[[int, Sentence, Any], str]
    end: bytes = b"\n"  # stands at the end of each record, and nowhere else
    head: str = ""
    foot: str = ""
    numbered: bool = False  # a record is any number of lines, which each start with its number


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
