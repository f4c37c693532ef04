"""What commands say to people: messages, progress and reports."""

import re
import sys
import warnings
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, TypeVar

from derpp.errors import DerppWarning, listing
from derpp.text.files import STANDARD, write_text

Item = TypeVar("Item")

_PARTICULARS = re.compile(r"""['"].*['"]|\d[\d,]*""")  # what differs between warnings of one kind


def say(message: str) -> None:
    """Write one line to standard error, with any control characters escaped."""
    shown = "".join(char if char.isprintable() else repr(char)[1:-1] for char in message)
    print(f"derpp: {shown}", file=sys.stderr, flush=True)


@contextmanager
def saying_warnings() -> Iterator[None]:
    """Say the first warning of each kind at once, and at the end how many like it there were."""
    counts, causes = Counter[str](), dict[str, str]()

    def show(message: Warning | str, *_: object, **__: object) -> None:
        cause = getattr(message, "cause", str(message))
        counts[kind := _PARTICULARS.sub("", cause)] += 1
        if kind not in causes:
            causes[kind] = cause
            say(f"warning: {message}")

    with warnings.catch_warnings():
        warnings.simplefilter("always", DerppWarning)
        warnings.showwarning = show
        yield
    for kind, count in counts.items():
        if count > 1:
            say(f"warning: {count - 1:,} more like this: {causes[kind]}")


def progress(items: Iterable[Item], unit: str, *, hidden: bool = False) -> Iterator[Item]:
    """Count the items on standard error, if that is a terminal."""
    if hidden or not sys.stderr.isatty():
        return iter(items)
    from tqdm import tqdm

    counted: Iterable[Item] = tqdm(items, unit=f" {unit}", delay=1, leave=False)
    return iter(counted)


def report(fields: Mapping[str, Any], as_json: bool, output: str = STANDARD) -> None:
    """Write named values as one JSON object, or as a table for people."""
    from derpp.corpus.writers import json_line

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
    write_text(output, [json_line({**fields}).rstrip()] if as_json else table)
