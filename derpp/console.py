"""Messages and progress, on standard error."""

import sys
from collections.abc import Callable, Iterable, Iterator
from typing import TypeVar

Item = TypeVar("Item")


def say(message: str) -> None:
    """Write one line to standard error, with any control characters escaped."""
    shown = "".join(char if char.isprintable() else repr(char)[1:-1] for char in message)
    print(f"derpp: {shown}", file=sys.stderr, flush=True)


def progress(
    items: Iterable[Item],
    unit: str,
    *,
    hidden: bool = False,
    size: Callable[[Item], int] = lambda _: 1,
) -> Iterator[Item]:
    """Count the items on standard error, if that is a terminal. Each counts for its `size`."""
    if hidden or not sys.stderr.isatty():
        yield from items
        return
    from tqdm import tqdm

    with tqdm(unit=f" {unit}", delay=1, leave=False) as bar:
        for item in items:
            yield item
            bar.update(size(item))
