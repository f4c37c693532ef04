"""Files of trees in brackets. A kernel takes all that is plain, and `parse_brackets` the rest."""

import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain, islice

from derpp import limits
from derpp.errors import DerppError, quoted, warn
from derpp.search.brackets import COMMENTS, scan
from derpp.search.passages import Piece
from derpp.trees.brackets import parse_brackets
from derpp.trees.dropped import Dropped
from derpp.trees.leaves import Leaves
from derpp.trees.reading import Skipped

_ADVICE = "to parse raw text first, give --input text"
# As a tree starts, and no prose.
_NESTED = re.compile(r"^[ \t]*\(\s*+[^\s()]*+\s*+\(", re.MULTILINE)
_PART_OF_TREE = re.compile(r"\(.*\)|\(\S*|\)+")
_SAMPLE = 4096  # bytes
_SLOW_TREES = 20  # that are read in Python before the kernel is tried again


def read_brackets(runs: Iterator[bytes], name: str, skipped: Skipped | None) -> Iterator[Piece]:
    """The trees in a file's runs of lines, as they are written.

    Args:
        skipped: Counts the trees with unbalanced brackets. Without it, such a tree is an error.

    Raises:
        DerppError: The file holds raw text, or unbalanced brackets.
    """
    head = next(runs, b"")
    if _is_prose(head.decode(errors="replace")):
        raise DerppError(f"this is neither trees in brackets nor JSON Lines; {_ADVICE}", name)
    _warn_of_odd_leaves(head, name)
    reader = _Reader(chain([head], runs, [b"\n"]), name, skipped)
    yield from reader.pieces()
    if not reader.trees and head.strip():
        raise DerppError(f"no trees found; {_ADVICE}", name)
    if reader.passed_over:
        lines = f"{reader.passed_over:,} line{'s' * (reader.passed_over > 1)}"
        line, text = reader.first_passed_over
        warn(f"passed over {lines} of text outside trees: {quoted(text)}", name, line)


def _is_prose(text: str) -> bool:
    """Whether a text has no brackets within brackets, and stands mostly outside any."""
    if _NESTED.search(text):
        return False
    lines = (line for line in map(str.strip, text.split("\n")) if not line.startswith(COMMENTS))
    return sum(-len(line) if _PART_OF_TREE.fullmatch(line) else len(line) for line in lines) > 0


def _warn_of_odd_leaves(head: bytes, name: str) -> None:
    """Say so if `read_trees` would mend one of a file's first trees, which a search does not."""
    lines, leaves = head[:_SAMPLE].decode(errors="replace").split("\n"), Leaves(name, Dropped())
    with suppress(DerppError):  # the sample may end inside a tree, and the reader finds any fault
        for tree, line, _ in islice(parse_brackets(lines, between=lambda *_: None), 2):
            if tree and leaves.mended(tree, line) != tree:
                cause = (
                    "the leaves are not each a tag and a word, and are taken as they are written"
                )
                warn(f"{cause}; derpp.read_trees mends them", name, line)
                return


class _Reader:
    """Hands the lines of a file to the kernel or to Python, and counts what they find."""

    def __init__(self, runs: Iterator[bytes], name: str, skipped: Skipped | None) -> None:
        self._runs, self._name, self._skipped = runs, name, skipped
        self._held, self._done = bytearray(), 0  # the lines that are not yet taken; how many were
        self._fault: DerppError | None = None  # of the file itself, rather than its brackets
        self.trees = self.passed_over = 0  # bad trees too; lines of text between trees
        self.first_passed_over = 0, ""

    def pieces(self) -> Iterator[Piece]:
        has_more = self._doubled()
        while self._held:
            size, trees, is_stuck = scan(self._held, indented=self._skipped is not None)
            if size:
                self.trees += trees
                yield Piece(self._take(size), trees, self._name)
            if is_stuck or not has_more or len(self._held) > limits.LINE:
                yield Piece.of_trees(self._read_slowly(), self._name)
            else:
                has_more = self._doubled()

    def _doubled(self) -> bool:
        """Read on until twice as much is held, so that a long tree is not scanned too often."""
        before = len(self._held)
        try:
            while len(self._held) <= 2 * before and (run := next(self._runs, None)) is not None:
                self._held += run
        except DerppError as error:
            self._fault = error
            raise
        return len(self._held) > before

    def _take(self, size: int) -> bytes:
        taken = bytes(self._held[:size])
        del self._held[:size]
        self._done += taken.count(b"\n")
        return taken

    def _read_slowly(self) -> list[str]:
        """Some trees as Python reads them, up to one that starts a line and is left to the kernel."""
        starts = [0]  # of each line that has been looked at, and of the next
        trees, previous, end = list[str](), 0, None

        def lines() -> Iterator[str]:
            while starts[-1] < len(self._held) or self._doubled():
                starts.append(self._held.index(b"\n", starts[-1]) + 1)
                yield self._held[starts[-2] : starts[-1] - 1].decode(errors="surrogatepass")

        between: dict[int, str] = {}
        found = parse_brackets(lines(), skip_bad=bool(self._skipped), between=between.__setitem__)
        try:
            for turn, (tree, first, last) in enumerate(found):
                if turn >= _SLOW_TREES and first > previous:
                    end = first - 1
                    break
                self.trees, previous = self.trees + 1, last
                if tree:
                    trees.append(str(tree))
                elif self._skipped:
                    self._skipped.add(self._name, self._done + first)
        except DerppError as error:
            if error is self._fault:
                raise
            is_treebank = self.trees or _NESTED.search(
                self._held[:_SAMPLE].decode(errors="replace")
            )
            cause = error.cause if is_treebank else f"{error.cause}; {_ADVICE}"
            raise DerppError(cause, self._name, self._done + (error.line or 1)) from None
        for line, text in between.items():
            if (end is None or line <= end) and ("))" in text or not text.startswith(COMMENTS)):
                self.first_passed_over = (
                    self.first_passed_over if self.passed_over else (self._done + line, text)
                )
                self.passed_over += 1
        self._take(starts[-1 if end is None else end])
        return trees
