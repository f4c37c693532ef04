"""What commands say to people: warnings and reports."""

import re
import warnings
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from derpp.console import say
from derpp.errors import DerppWarning, PassedOver, listing
from derpp.files.paths import STANDARD
from derpp.files.writing import write_text

_PARTICULARS = re.compile(r"""['"].*['"]|\d[\d,]*""")  # what differs between warnings of one kind

passed_over: list[PassedOver] = []  # in the present command


@contextmanager
def saying_warnings() -> Iterator[None]:
    """Say the first warning of each kind at once, and at the end how many like it there were."""
    counts, causes = Counter[str](), dict[str, str]()
    passed_over.clear()

    def show(message: Warning | str, *_: object, **__: object) -> None:
        if isinstance(message, PassedOver):  # each such file is named
            passed_over.append(message)
            say(f"warning: {message}")
            return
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


def report(fields: Mapping[str, Any], as_json: bool, output: str = STANDARD) -> None:
    """Write named values as one JSON object, or as a table for people."""
    from derpp.formats.jsonl import json_line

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
