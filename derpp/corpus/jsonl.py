"""Sentences from JSON Lines."""

import json
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace

from derpp.errors import DerppError, warn
from derpp.text.language import DEFAULT, Language
from derpp.text.sentence import Sentence
from derpp.text.splitting import split_sentences
from derpp.text.tokenise import tokenise

_PLAIN_JSON = re.compile(
    r"\s*(?:\[\s*(?:\{|$)|\{\s*$)"
)  # how an array or an indented object starts


def read(
    lines: Iterable[str], name: str | None = None, split: bool = False, language: Language = DEFAULT
) -> Iterator[Sentence]:
    """One sentence for each object with `tokens` or `text`. Its other fields travel with it.

    Args:
        split: Give each sentence of a `text`, with the line's number and fields.
        language: How a `text` is cut.

    Raises:
        DerppError: The file is one JSON array, or one object over several lines.
    """
    warned = False
    numbered = ((number, line) for number, line in enumerate(lines, 1) if line.strip())
    for turn, (number, line) in enumerate(numbered):
        if not turn and _PLAIN_JSON.match(line):
            raise DerppError("this is JSON, not JSON Lines; write one object a line", name, number)
        whole = _sentence(line, number, language)
        text = whole.fields["text"] if whole.offsets else ""
        if split:
            parts = split_sentences(text, language) if text else [whole]
            yield from (replace(part, line=number, fields=whole.fields) for part in parts)
            continue
        if not warned and any(odds > 0 for _, odds in language.rules.odds(text)):
            warned = True
            warn("a text of several sentences is parsed as one; --split cuts it", name, number)
        yield whole


def field_names(lines: Iterable[str]) -> list[str]:
    """The names of the objects' fields, in the order in which they first come."""
    names: dict[str, object] = {}
    for line in lines:
        with suppress(ValueError, RecursionError):
            names |= fields if isinstance(fields := json.loads(line), dict) else {}
    return [*names]


def _sentence(line: str, number: int, language: Language) -> Sentence:
    # A faulty line's record has no id unless it is the line's own, as a number might be another's.
    unread = {"id": None, "input": line}
    try:
        fields = json.loads(line)
    except (ValueError, RecursionError) as error:
        fault = f"line {number} is not JSON: {getattr(error, 'msg', 'too deep or too long')}"
        return Sentence((), line=number, fault=fault, fields=unread)
    match fields:
        case {"tokens": [*tokens]} if all(isinstance(token, str) for token in tokens):
            del fields["tokens"]
            text = fields.get("text")
            return Sentence(
                tuple(tokens), fields=fields, text=text if isinstance(text, str) else None
            )
        case {"text": str(raw)} if fields.get("tokens") is None:
            return replace(tokenise(raw, language=language), fields=fields)
    fault = f"line {number} has neither 'tokens', a list of strings, nor 'text', a string"
    kept = {"id": None} | fields if isinstance(fields, dict) else unread
    return Sentence((), line=number, fault=fault, fields=kept)
