"""Sentences from CoNLL-U, and on their way to it."""

import re
from collections.abc import Iterable, Iterator

from derpp.corpus.inputs import Columns, InputOptions, Source
from derpp.errors import quoted
from derpp.text.files import runs_of_lines
from derpp.text.sentence import Sentence, changed
from derpp.trees.dependencies import NOT_A_WORD

_SENT_ID = re.compile(r"#\s*sent_id\s*=\s*(.*)")
_TEXT = re.compile(r"#\s*text\s*=\s*(.*)")


def read(source: Source, options: InputOptions) -> Iterator[tuple[int, Sentence]]:
    """The syntactic words of each sentence, with its `sent_id` and `text`, after its first line."""
    for first, run in runs_of_lines(source.lines(options.encoding), source.name, source.line):
        if (sentence := _sentence(enumerate(run, first))).tokens or sentence.fault:
            yield first, sentence


def named(sentences: Iterable[Sentence], first: int = 0) -> Iterator[Sentence]:
    """Each sentence that CoNLL-U can hold, with the field `sent_id`.

    That is its own `sent_id` or `id`, or else the number of its record, from `first`.
    Neighbours that share a name
    get -2, -3 and so on. An empty line is left out, as a sentence of CoNLL-U must have a word.
    """
    last, repeats = None, 1
    for number, sentence in enumerate(sentences, first):
        name = sentence.fields.get("sent_id", sentence.fields.get("id", number))
        last, repeats = name, repeats + 1 if name == last else 1
        if sentence.tokens or sentence.fault:
            own = name if repeats == 1 else f"{name}-{repeats}"
            yield changed(sentence, fields={**sentence.fields, "sent_id": own})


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
        elif not (columns[0].startswith("#") or NOT_A_WORD.fullmatch(columns[0])):
            fault = (
                fault or f"line {number} is not word {len(tokens) + 1} in CoNLL-U: {quoted(line)}"
            )
    return Sentence(tuple(tokens), fault=fault, fields=fields, text=text)


def fields(source: Source, options: InputOptions) -> Columns:
    """The fields that a source's sentences get: `sent_id`, if any has one."""
    lines = source.lines(options.encoding)
    return {"sent_id": str} if any(_SENT_ID.match(line.strip()) for line in lines) else {}
