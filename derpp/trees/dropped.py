"""Counting what a treebank reader leaves out, as any of it may be a word."""

from collections import Counter

from derpp.errors import quoted, warn


class Dropped:
    """Counts what is left out of some files' trees, for one warning at the end."""

    def __init__(self) -> None:
        self._counts, self._examples = Counter[str](), dict[str, str]()
        self._first: tuple[str, int] = "", 0

    def add(self, kind: str, example: str, name: str, line: int, count: int = 1) -> None:
        """Count things of a kind, such as "lemmas", in the tree that starts on a line of a file."""
        self._first = self._first if self._counts else (name, line)
        self._examples.setdefault(kind, example)
        self._counts[kind] += count

    def warn(self) -> None:
        """Warn of all that was counted, if anything was, at the place of the first."""
        counts = (
            f"{kind}: {count:,}, such as {quoted(self._examples[kind])}"
            for kind, count in self._counts.items()
        )
        if self._counts:
            warn(f"dropped {'; '.join(counts)}", *self._first)
