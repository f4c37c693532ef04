"""derpp complete"""

import sys
from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

import click

from derpp import limits
from derpp.cli.next import top_option
from derpp.cli.options import grammar_option_with, max_length_option, model_in, run_in
from derpp.errors import DerppError
from derpp.files.paths import STANDARD, blaming, name_of
from derpp.files.writing import write_text


@click.command("complete", epilog="Example: echo 'The birds fl' | derpp complete --top 3")
@grammar_option_with("english-large")
@top_option
@click.option("--cache", metavar="DIR", help="Keep what the model prepares in this folder.")
@click.option("--encoding", metavar="NAME", help="The grammar's encoding.  [default: detected]")
@max_length_option
def command(top: int, **given: Any) -> None:
    """Answer each line of standard input at once with what may follow it, as a JSON line."""
    from derpp.corpus.languages import make_parser
    from derpp.formats.jsonl import json_line
    from derpp.results.completion import Completion

    with make_parser(model_in(given), **run_in(given).keywords) as parser:
        parser.complete("")  # the wait, or a model's refusal, comes before the first keystroke
        for line in _lines():
            too_long = Completion(0, error=0)
            found = too_long if line is None else parser.complete(line, top or None)
            write_text(STANDARD, [json_line(asdict(found)).rstrip("\n")])


def _lines() -> Iterator[str | None]:
    """Each line of standard input as soon as it is whole; None for one over the limit.

    No line is refused or changes how another is read, as `read_lines` would have it for a file. Each
    is UTF-8, and a byte that does not decode counts as one character.
    """
    if sys.stdin is None:
        raise DerppError("it is closed", name_of(STANDARD))
    with blaming(STANDARD):
        while data := sys.stdin.buffer.readline(limits.LINE):
            if len(data) == limits.LINE and not data.endswith(b"\n"):
                while data and not data.endswith(b"\n"):
                    data = sys.stdin.buffer.readline(limits.LINE)
                yield None
            else:
                yield _decoded(data.removesuffix(b"\n").removesuffix(b"\r"))


def _decoded(line: bytes) -> str:
    """A byte-order mark becomes a space, so that offsets stay true."""
    text = line.decode(errors="surrogateescape")
    return text.lstrip("\ufeff").rjust(len(text))
