"""JSON Lines: reading its objects, making documents of them, and writing a line."""

import json
import re
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import msgspec

from derpp.errors import DerppError
from derpp.formats.cells import spelled
from derpp.formats.inputs import Columns, InputOptions, Source, type_of, widened
from derpp.text.document import Document
from derpp.text.sentence import Sentence

_PLAIN_JSON = re.compile(r"\s*(?:\[\s*(?:\{|$)|\{\s*$)")  # how an array or indented object starts
# JSON may hold these unescaped, but many programs take them for line ends.
_LINE_BREAKS = {code: f"\\u{code:04x}" for code in (0x85, 0x2028, 0x2029)}
_MEMBERS = msgspec.json.Decoder(dict[str, msgspec.Raw])


def json_line(record: dict[str, Any]) -> str:
    """A record as one line of JSON, with its line end. JSON has no NaN or infinity, so they are null."""
    try:
        line = json.dumps(record, ensure_ascii=False, allow_nan=False, default=spelled)
    except ValueError:
        finite = json.loads(json.dumps(record, default=spelled), parse_constant=lambda _: None)
        line = json.dumps(finite, ensure_ascii=False)
    return (line if line.isascii() else line.translate(_LINE_BREAKS)) + "\n"


def members_of(line: str) -> dict[str, Any] | None:
    """The members of the object on a line, whose values are for `value_of`; None for other JSON.

    Most of a parser's record is lists that few readers need, so values are decoded as they are used.

    Raises:
        DerppError: The line is not JSON. The cause says only what is wrong with it.
    """
    try:
        return _MEMBERS.decode(line)
    except (msgspec.DecodeError, ValueError, RecursionError):
        found = _leniently(line)
        return found if isinstance(found, dict) else None


def value_of(member: Any) -> Any:
    """The value of one of `members_of`. Anything else is its own value."""
    try:
        return msgspec.json.decode(member) if type(member) is msgspec.Raw else member
    except (msgspec.DecodeError, ValueError, RecursionError):
        return _leniently(bytes(member).decode())


def _leniently(text: str) -> Any:
    """JSON as Python writes it, perhaps with NaN or half a surrogate pair."""
    try:
        return json.loads(text)
    except (ValueError, RecursionError) as error:
        raise DerppError(getattr(error, "msg", "too deep or too long")) from None


def _object(line: str) -> dict[str, Any] | None:
    members = members_of(line)
    return members and {name: value_of(member) for name, member in members.items()}


def read(source: Source, options: InputOptions) -> Iterator[Document]:
    """A document for each object with `tokens` or `text`, whose other fields travel with it.

    Raises:
        DerppError: The file is one JSON array, or one object over several lines.
    """
    lines = enumerate(source.lines(options.encoding), source.line)
    for turn, (number, line) in enumerate(one for one in lines if one[1].strip()):
        if not (turn or source.start) and _PLAIN_JSON.match(line):
            cause = "this is JSON, not JSON Lines; write one object a line"
            raise DerppError(cause, source.name, number)
        yield _document(line, number, options)


def fields(source: Source, options: InputOptions) -> Columns:
    """The objects' fields, in the order in which they first come, with types that hold all values."""
    found: Columns = {}
    last = None
    for line in source.lines(options.encoding):
        with suppress(DerppError):
            own = {name: type_of(value) for name, value in (_object(line) or {}).items()}
            found, last = found if own == last else widened(found, own), own
    return found


def _document(line: str, number: int, options: InputOptions) -> Document:
    fault = f"line {number} has neither 'tokens', a list of strings, nor 'text', a string"
    fields: dict[str, Any] = {"input": line}
    try:
        fields = fields if (found := _object(line)) is None else found
    except DerppError as error:
        fault = f"line {number} is not JSON: {error.cause}"
    match fields:
        case {"tokens": [*tokens]} if all(isinstance(token, str) for token in tokens):
            del fields["tokens"]
            text = fields.get("text")
            given = Sentence(tuple(tokens), text=text if isinstance(text, str) else None)
            return Document(line=number, fields=fields, sentence=given)
        case {"text": str(own)} if fields.get("tokens") is None:
            whole = Document(own, "sentence", number, None, fields, True, markup=options.markup)
            is_echoed = "text" not in (options.keep or ())
            return (
                whole
                if options.split is False
                else whole._replace(unit="lines", is_echoed=is_echoed)
            )
    # A faulty line's record has no id unless it is the line's own, as a number might be another's.
    unread = Sentence((), line=number, fault=fault)
    return Document(line=number, fields={"id": None} | fields, sentence=unread)
