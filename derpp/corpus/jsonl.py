"""Sentences from JSON Lines."""

import json
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

from derpp.corpus.inputs import Columns, InputOptions, Source, type_of, widened
from derpp.corpus.raw import RawTexts
from derpp.errors import DerppError, warn
from derpp.text.sentence import Sentence

_PLAIN_JSON = re.compile(
    r"\s*(?:\[\s*(?:\{|$)|\{\s*$)"
)  # how an array or an indented object starts


def read(source: Source, options: InputOptions) -> Iterator[tuple[int, Sentence]]:
    """One sentence for each object with `tokens` or `text`, after its line's number.

    The object's other fields travel with it. Under `split`, each sentence of a `text` is given.

    Raises:
        DerppError: The file is one JSON array, or one object over several lines.
    """
    warned, name, raw = False, source.name, RawTexts(options, source.name)
    lines = enumerate(source.lines(options.encoding), source.line)
    for turn, (number, line) in enumerate(one for one in lines if one[1].strip()):
        if not (turn or source.start) and _PLAIN_JSON.match(line):
            raise DerppError("this is JSON, not JSON Lines; write one object a line", name, number)
        whole = _sentence(line, number, raw)
        text = whole.fields["text"] if whole.offsets else ""
        if options.split:
            for part in raw.of_paragraph(text, number) if text else [whole]:
                yield number, replace(part, line=number, fields=whole.fields)
            continue
        if not warned and any(odds > 0 for _, odds in options.language.rules.odds(text)):
            warned = True
            warn("a text of several sentences is parsed as one; --split cuts it", name, number)
        yield number, whole


def fields(source: Source, options: InputOptions) -> Columns:
    """The objects' fields, in the order in which they first come, with types that hold all values."""
    found: Columns = {}
    last = None
    for line in source.lines(options.encoding):
        with suppress(ValueError, RecursionError):
            if isinstance(values := json.loads(line), dict):
                own = {name: type_of(value) for name, value in values.items()}
                found, last = found if own == last else widened(found, own), own
    return found


def _sentence(line: str, number: int, raw: RawTexts) -> Sentence:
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
        case {"text": str(own)} if fields.get("tokens") is None:
            return replace(raw.as_one(own, number), fields=fields)
    fault = f"line {number} has neither 'tokens', a list of strings, nor 'text', a string"
    kept = {"id": None} | fields if isinstance(fields, dict) else unread
    return Sentence((), line=number, fault=fault, fields=kept)
