"""What commands say to people: messages, progress and reports."""

import sys
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, TypeVar

from derpp.errors import listing
from derpp.text.files import STANDARD, write_text

Item = TypeVar("Item")


def say(message: str) -> None:
    """Write one line to standard error, with any control characters escaped."""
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
