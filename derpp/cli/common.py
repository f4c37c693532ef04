"""Options and terminal output that several commands share."""

import os
import sys
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, TypeVar

import click

from derpp.errors import listing
from derpp.files import STANDARD, write_text

Item = TypeVar("Item")

files_argument = click.argument(
    "files", nargs=-1, callback=lambda _, __, files: files or (STANDARD,)
)
grammar_option = click.option(
    "-g",
    "--grammar",
    metavar="GRAMMAR",
    default="english",
    show_default=True,
    help="A bundled model, or a .derpp, .pcfg, .cfg or .rules file.",
)
encoding_option = click.option(
    "--encoding", metavar="NAME", help="The input's encoding.  [default: detected]"
)
output_option = click.option(
    "-o", "--output", metavar="FILE", default=STANDARD, help="Write here, not to standard output."
)
json_option = click.option("--json", "as_json", is_flag=True, help="Write one JSON object.")


def say(message: str) -> None:
    """One line on standard error, with nothing in it that a terminal would act on."""
    shown = "".join(char if char.isprintable() else repr(char)[1:-1] for char in message)
    print(f"derpp: {shown}", file=sys.stderr, flush=True)


def progress(items: Iterable[Item], unit: str, *, hidden: bool = False) -> Iterator[Item]:
    """Count the items on standard error, if that is a terminal."""
    if hidden or not sys.stderr.isatty():
        return iter(items)
    from tqdm import tqdm

    counted: Iterable[Item] = tqdm(items, unit=f" {unit}", delay=1, leave=False)
    return iter(counted)


def report(fields: Mapping[str, Any], as_json: bool, output: str = STANDARD) -> None:
    """Write named values as one JSON object, or as a table for people."""
    import json

    def shown(value: Any) -> str:
        if isinstance(value, list):
            return listing((f"({shown(v)})" if isinstance(v, list) else v for v in value), 20)
        if isinstance(value, bool):
            return "yes" if value else "no"
        return f"{value:.2f}" if isinstance(value, float) else " ".join(str(value or 0).split())

    width = max(map(len, fields))
    table = [
        f"{name.replace('_', ' '):{width}}  {shown(value)}"
        for name, value in fields.items()
        if value not in (None, "", [])
    ]
    write_text(output, [json.dumps(fields)] if as_json else table)


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
