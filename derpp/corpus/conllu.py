"""Sentences from CoNLL-U."""

import re
from collections.abc import Iterable, Iterator

from derpp.errors import quoted
from derpp.text.files import runs_of_lines
from derpp.text.sentence import Sentence

_SENT_ID = re.compile(r"#\s*sent_id\s*=\s*(.*)")
_TEXT = re.compile(r"#\s*text\s*=\s*(.*)")
_NOT_A_WORD = re.compile(r"\d+[-.]\d+")  # a multiword token, or an empty node


def read(lines: Iterable[str], name: str | None = None) -> Iterator[Sentence]:
    """The syntactic words of each sentence, with its `sent_id` and `text`."""
    for first, run in runs_of_lines(lines, name):
        if (sentence := _sentence(enumerate(run, first))).tokens or sentence.fault:
            yield sentence


def _sentence(lines: Iterable[tuple[int, str]]) -> Sentence:
    tokens: list[str] = []
    fields, fault, text = {}, None, None
    for number, line in lines:
        columns = line.strip().split("\t" if "\t" in line.strip() else None)
        if match := _SENT_ID.match(line.strip()):
            fields["sent_id"] = match[1]
        elif match := _TEXT.match(line.strip()):
            text = match[1]
        elif len(columns) > 1 and columns[0].strip() == str(len(tokens) + 1):
            tokens.append(columns[1].strip())
        elif not (columns[0].startswith("#") or _NOT_A_WORD.fullmatch(columns[0])):
            fault = (
                fault or f"line {number} is not word {len(tokens) + 1} in CoNLL-U: {quoted(line)}"
            )
    return Sentence(tuple(tokens), fault=fault, fields=fields, text=text)


def field_names(lines: Iterable[str]) -> list[str]:
    """The names of the fields that sentences get from these lines: `sent_id`, if any has one."""
    return ["sent_id"] if any(_SENT_ID.match(line.strip()) for line in lines) else []
