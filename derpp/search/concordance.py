"""A page with a line for each match, which opens into the drawn tree of its sentence."""

from collections.abc import Iterable, Iterator, Mapping

from derpp.errors import warn
from derpp.formats import pages
from derpp.formats.cells import as_text
from derpp.search.matches import Matches
from derpp.search.nodes import NONE
from derpp.search.tables import Column
from derpp.trees.drawing import as_svg
from derpp.trees.tree import Tree

CONTEXT = 8  # tokens on each side, unless the user chooses

_MANY = 5000  # lines, each of some kilobytes
_IN_LINE = ("id", "left", "text", "right")
_UNSHOWN = ("start", "end")


def page(
    pattern: str, columns: Mapping[str, Column], found: Iterable[Matches]
) -> Iterator[list[str]]:
    """The parts of the page, in runs. Columns that have no place in a line are listed below it."""
    head, count = [pages.concordance_head(pattern)], 0
    for matches in found:
        yield [*head, *_lines(columns, matches)]
        head, count = [], count + len(matches.nodes)
    yield [*head, pages.concordance_foot(count)]
    if count > _MANY:
        warn(f"a page of {count:,} lines is slow to open; narrow the pattern, or use --format tsv")


def _lines(columns: Mapping[str, Column], matches: Matches) -> Iterator[str]:
    table = {title: column(matches) for title, column in columns.items() if title not in _UNSHOWN}
    trees = matches.sentences.block.trees
    for row, root in enumerate(matches.sentences.roots.tolist()):
        cells = {title: as_text(column[row]) for title, column in table.items()}
        names: dict[int, list[str]] = {}
        for name, named in matches.named.items():
            if (node := int(named.nodes[row])) != NONE:
                names.setdefault(node - root, []).append(name)
        picture = as_svg(
            Tree.from_outline(*trees.linearised(root)),
            marked=int(matches.nodes[row]) - root,
            notes={node: " ".join(f"={name}" for name in own) for node, own in names.items()},
        )
        line = [cells.pop(title) for title in _IN_LINE]
        yield pages.concordance_line(line, cells, picture)
