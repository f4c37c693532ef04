"""One record for each sentence, in each format. A record includes its line end."""

import json
from collections.abc import Callable
from typing import Any

from derpp.result import Result
from derpp.sentence import Sentence
from derpp.trees.pretty import pretty

# JSON may hold these unescaped, but many programs take them for line ends.
_LINE_BREAKS = {code: f"\\u{code:04x}" for code in (0x85, 0x2028, 0x2029)}


def json_line(record: dict[str, Any]) -> str:
    line = json.dumps(record, ensure_ascii=False)
    return (line if line.isascii() else line.translate(_LINE_BREAKS)) + "\n"


def _ptb(number: int, sentence: Sentence, result: Result) -> str:
    return (result.brackets or "") + "\n"


def _pretty(number: int, sentence: Sentence, result: Result) -> str:
    remark = [] if result.status == "ok" else [f"# {result.status}: {result.reason}"]
    return "\n".join(remark + ([pretty(result.tree)] if result.tree else [])) + "\n\n"


def _jsonl(number: int, sentence: Sentence, result: Result) -> str:
    record = {
        "id": number,
        "tokens": result.tokens,
        "tree": result.brackets,
        "logprob": result.logprob,
        "status": result.status,
        "reused": result.reused,
    }
    optional = {"reason": result.reason, "line": sentence.line, "offsets": sentence.offsets}
    return json_line(record | {key: value for key, value in optional.items() if value is not None})


FORMATS: dict[str, Callable[[int, Sentence, Result], str]] = {
    "ptb": _ptb,
    "jsonl": _jsonl,
    "pretty": _pretty,
}
