"""The text of a document's pages, each of which comes as one line with its own line breaks."""

from collections.abc import Iterable, Iterator
from itertools import chain, pairwise

from derpp.text.markup.pieces import BREAK, Piece, at_break


def pieces(pages: Iterable[str], unwrap: bool | None, name: str | None = None) -> Iterator[Piece]:
    """The text of pages, in which only a blank line ends a sentence, unless `unwrap` is False."""
    lines = (line for page in pages for line in page[:-1].split("\n"))
    start = 0
    for line, after in pairwise(chain(lines, [""])):
        end = start + len(line)
        text, gap = (
            at_break(line, after, end, end + 1)
            if line and after and unwrap is not False
            else (line, BREAK)
        )
        yield from (Piece(text, start, start + len(text)), gap)
        start = end + 1
