"""Sentences from JSON Lines."""

import json
from collections.abc import Iterable, Iterator
from dataclasses import replace

from derpp.text.sentence import Sentence
from derpp.text.tokenise import tokenise


def read(lines: Iterable[str]) -> Iterator[Sentence]:
    """One sentence for each object with `tokens` or `text`. Its other fields travel with it."""
    return (_sentence(line, number) for number, line in enumerate(lines, 1) if line.strip())


def _sentence(line: str, number: int) -> Sentence:
    try:
        fields = json.loads(line)
    except (ValueError, RecursionError) as error:
        fault = f"line {number} is not JSON: {getattr(error, 'msg', 'too deep or too long')}"
        return Sentence((), fault=fault, fields={"input": line})
    match fields:
        case {"tokens": [*tokens]} if all(isinstance(token, str) for token in tokens):
            del fields["tokens"]
            return Sentence(tuple(tokens), fields=fields)
        case {"text": str(text)} if fields.get("tokens") is None:
            return replace(tokenise(text), fields=fields)
    fault = f"line {number} has neither 'tokens', a list of strings, nor 'text', a string"
    return Sentence((), fault=fault, fields=fields if isinstance(fields, dict) else {"input": line})
