"""A sentence on its way to the parser."""

from collections.abc import Iterator
from dataclasses import dataclass


@dataclass(frozen=True)
class Sentence:
    """Tokens, and whatever else their source knew."""

    tokens: tuple[str, ...]
    tags: tuple[str | None, ...] | None = None  # the parser must use these; None leaves one open
    offsets: tuple[tuple[int, int], ...] | None = None  # each token's characters in its line
    line: int | None = None  # where raw text had it, from 1
    fault: str | None = None  # why it could not be read; it gets `no_parse` with this reason

    def tagged(self) -> Iterator[tuple[str, str | None]]:
        return zip(self.tokens, self._tags(), strict=True)

    def __add__(self, more: "Sentence") -> "Sentence":
        return Sentence(self.tokens + more.tokens, self._tags() + more._tags())

    def _tags(self) -> tuple[str | None, ...]:
        return self.tags or (None,) * len(self.tokens)
