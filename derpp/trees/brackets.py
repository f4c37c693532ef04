"""Reading bracket notation, however it is laid out over lines."""

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from derpp import limits
from derpp.errors import DerppError, listing, quoted, warn
from derpp.text.files import PathLike, expand, name_of, read_lines
from derpp.trees.tree import Tree
from derpp.trees.treebank import check_tagged, tagged_words

_TOKEN = re.compile(r"\(\s*[^\s()]*|\)|[^\s()]+")
_COMMENT = ("*x*", "#", ";", "%", "<")


class Located(NamedTuple):
    """A tree, with the numbers of the lines on which it starts and ends."""

    tree: Tree
    first_line: int
    last_line: int


def parse_brackets(lines: Iterable[str], name: str | None = None) -> Iterator[Located]:
    """Every tree as it is written. Banners and comments between trees are passed over."""
    labels: list[str] = []
    families: list[list[Tree | str]] = []
    first, size, warned = 0, 0, False
    for number, line in enumerate(lines, 1):
        text = line.strip()
        if not labels and text and text[0] not in "()":
            if text.startswith(_COMMENT):
                continue
            if text.count("(") == text.count(")") and not text.endswith(("))", '"')):
                if not warned:
                    warn(f"passed over text that is not a tree: {quoted(text)}", name, number)
                warned = True
                continue
        for token in _TOKEN.findall(text):
            size = size + (token != ")") if labels else 1
            if size > min(limits.NODES, limits.DEPTH):
                limits.check(
                    len(labels) + (token[0] == "("), limits.DEPTH, "levels in a tree", name, first
                )
                limits.check(size, limits.NODES, "nodes and words in a tree", name, first)
            if token[0] == "(":
                first = first if labels else number
                labels.append(token[1:].lstrip())
                families.append([])
            elif not labels:
                cause = "unbalanced brackets: one ')' too many" if token == ")" else None
                raise DerppError(cause or f"{quoted(token)} stands outside any tree", name, number)
            elif token != ")":
                families[-1].append(token)
            else:
                node = Tree(labels.pop(), tuple(families.pop()))
                if labels:
                    families[-1].append(node)
                else:
                    yield Located(node, first, number)
    if labels:
        raise DerppError("unbalanced brackets: the tree that starts here never ends", name, first)


def read_located(path: PathLike, encoding: str | None = None) -> Iterator[Located]:
    """The trees of one file that have words. Each tree without words gets a warning."""
    for found in parse_brackets(read_lines(path, encoding), name_of(path)):
        if next(tagged_words(found.tree), None):
            yield found
        else:
            warn("passed over a tree without words", name_of(path), found.first_line)


def read_trees(*paths: PathLike, encoding: str | None = None) -> Iterator[Tree]:
    """Read Penn Treebank brackets lazily, however they are laid out over lines.

    Args:
        *paths: Files, gzipped or not, or folders of them. "-" is standard input.
        encoding: The files' text encoding; by default it is detected.

    Returns:
        An iterator over the trees as they are written, with function tags and empty elements. A tree
        without words is passed over, with a warning.

    Raises:
        DerppError: A file is missing or cannot be decoded, or its brackets are unbalanced.

    >>> from pathlib import Path
    >>> from tempfile import TemporaryDirectory
    >>> with TemporaryDirectory() as folder:
    ...     _ = Path(folder, "one.mrg").write_text("(S (NP (NNS Birds)) (VP (VBP fly)))")
    ...     [tree.leaves() for tree in read_trees(folder)]
    [['Birds', 'fly']]
    """
    return (found.tree for path in expand(paths) for found in read_located(path, encoding))


def read_training_trees(paths: Iterable[PathLike], encoding: str | None = None) -> Iterator[Tree]:
    """Like `read_trees`, but a tree that no model can learn from is an error with its line."""
    files, count = expand(paths), 0
    for path in files:
        warned = False
        for tree, line, _ in read_located(path, encoding):
            try:
                spaced = check_tagged(tree)
            except DerppError as error:
                raise DerppError(error.cause, name_of(path), line) from None
            if spaced and not warned:
                warned = True
                warn(
                    f"words under one tag are read as one: {quoted(spaced[0])}", name_of(path), line
                )
            count += 1
            yield tree
    if not count:
        raise DerppError("no trees found", listing(map(name_of, files)))
