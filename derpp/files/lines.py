"""Text as lines and paragraphs. A line ends with LF, CR or both, and with nothing else."""

import io
from collections.abc import Iterable, Iterator
from itertools import chain

from derpp import limits


def lines_with_ends(text: str) -> list[str]:
    """A string cut after each line end, so that the parts join to give it again."""
    return io.StringIO(text, newline="").readlines()


def split_lines(text: str) -> list[str]:
    """The lines of a string, by the same line ends as those of a file."""
    return io.StringIO(text.lstrip("\ufeff"), newline=None).read().split("\n")


def runs_of_lines(
    lines: Iterable[str], name: str | None = None, first: int = 1
) -> Iterator[tuple[int, list[str]]]:
    """Each run of lines between blank lines, with the number of its first line, counted from `first`."""
    run: list[str] = []
    size = 0
    for number, line in enumerate(chain(lines, [""]), first):
        if line.strip():
            run.append(line)
            limits.check(
                size := size + len(line),
                limits.LINE,
                "characters without a blank line",
                name,
                number,
            )
        elif run:
            yield number - len(run), run
            run, size = [], 0
