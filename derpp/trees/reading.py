"""The trees of treebank files, with the same words for every command."""

from collections.abc import Iterable, Iterator
from itertools import chain, islice

from derpp.errors import DerppError, listing, quoted, warn
from derpp.files.decoding import decode_lines
from derpp.files.paths import PathLike, expand, name_of
from derpp.files.reading import read_chunks
from derpp.trees.brackets import SKIP_BAD, Located, parse_brackets
from derpp.trees.dropped import Dropped
from derpp.trees.leaves import SAMPLE, Leaves, lacks_tags
from derpp.trees.tree import Tree
from derpp.trees.treebank import check_tagged, tagged_words


class Skipped:
    """Counts the bad trees that are passed over, for one warning at the end."""

    def __init__(self) -> None:
        self._count, self._first = 0, ("", 0)

    def add(self, path: PathLike, line: int) -> None:
        """Count the tree that starts on a line of a file."""
        self._first = self._first if self._count else (name_of(path), line)
        self._count += 1

    def warn(self) -> None:
        """Warn of the trees that were counted, if any were."""
        if self._count:
            warn(f"bad trees passed over: {self._count:,}; the first is here", *self._first)


def read_located(
    path: PathLike,
    encoding: str | None,
    skip_bad: bool,
    dropped: Dropped | None = None,
    chunks: Iterator[bytes] | None = None,
) -> Iterator[Located]:
    """The trees of one file that have words, and with `skip_bad` a None for each bad one.

    What is left out of them is counted in `dropped`; without that, it gets a warning at the end. `chunks`
    are the file's bytes, if it is a pipe that is open already.
    """
    leaves = Leaves(name := name_of(path), counts := dropped or Dropped())
    lines = decode_lines(chunks or read_chunks(path), name, encoding)
    for tree, first, last in parse_brackets(lines, name, skip_bad=skip_bad):
        if tree and not (tree := leaves.mended(tree, first)):
            continue
        if tree is None or next(tagged_words(tree), None):
            yield Located(tree, first, last)
        else:
            warn("passed over a tree without words", name, first)
    if not dropped:
        counts.warn()


def read_trees(
    *paths: PathLike, encoding: str | None = None, skip_bad: bool = False
) -> Iterator[Tree]:
    """Read Penn Treebank brackets lazily, however they are laid out over lines.

    Args:
        *paths: Files, gzipped or not, or folders of them. "-" is standard input.
        encoding: The files' text encoding; by default it is detected.
        skip_bad: Pass over trees whose brackets are unbalanced, and count them in one warning.

    Returns:
        An iterator over the trees as they are written, with function tags and empty elements. A tree
        without words is passed over with a warning. Another warning, at the end, counts all else that
        is dropped and may be a word, such as lemmas beside words.

    Raises:
        DerppError: A file is missing or cannot be decoded, or its brackets are unbalanced.

    >>> from pathlib import Path
    >>> from tempfile import TemporaryDirectory
    >>> with TemporaryDirectory() as folder:
    ...     _ = Path(folder, "one.mrg").write_text("(S (NP (NNS Birds)) (VP (VBP fly)))")
    ...     [tree.leaves() for tree in read_trees(folder)]
    [['Birds', 'fly']]
    """
    files, skipped = expand(paths), Skipped()

    def trees() -> Iterator[Tree]:
        yield from (tree for tree, *_ in _good(files, encoding, skip_bad, skipped))
        skipped.warn()

    return trees()


def read_training_trees(
    paths: Iterable[PathLike],
    encoding: str | None = None,
    *,
    skip_bad: bool = False,
    needs_tags: bool = True,
) -> Iterator[Tree]:
    """Like `read_trees`, but a tree that a model cannot learn from is bad too.

    Args:
        needs_tags: If False, a treebank that `lacks_tags` is given as it is.
    """
    files, skipped, count = expand(paths), Skipped(), 0
    found = _good(files, encoding, skip_bad, skipped)
    sample = [*islice(found, SAMPLE)]
    tagless, warned = lacks_tags([tree for tree, *_ in sample]), False
    for tree, path, line in chain(sample, found):
        try:
            spaced = [] if tagless and not needs_tags else check_tagged(tree)
        except DerppError as error:
            if tagless or not skip_bad:
                remedy = "only a plain PCFG is learned without tags" if tagless else SKIP_BAD
                raise DerppError(f"{error.cause}; {remedy}", name_of(path), line) from None
            skipped.add(path, line)
            continue
        if spaced and not warned:
            warned = True
            warn(f"words under one tag are read as one: {quoted(spaced[0])}", name_of(path), line)
        count += 1
        yield tree
    skipped.warn()
    if not count:
        raise DerppError("no trees found", listing(map(name_of, files)))


def _good(
    files: Iterable[PathLike], encoding: str | None, skip_bad: bool, skipped: Skipped
) -> Iterator[tuple[Tree, PathLike, int]]:
    dropped = Dropped()
    for path in files:
        for tree, line, _ in read_located(path, encoding, skip_bad, dropped):
            if tree:
                yield tree, path, line
            else:
                skipped.add(path, line)
    dropped.warn()
