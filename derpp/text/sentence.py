"""A sentence on its way to the parser."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from derpp.errors import DerppError


@dataclass(frozen=True)
class Sentence:
    """Tokens, and whatever else their source knew."""

    tokens: tuple[str, ...]
    tags: tuple[str | None, ...] | None = None  # the parser must use these; None leaves one open
    offsets: tuple[tuple[int, int], ...] | None = None  # each token's characters in its line
    line: int | None = None  # where raw text had it, from 1
    fault: str | None = None  # why it could not be read; it gets `no_parse` with this reason
    fields: Mapping[str, Any] = field(default_factory=dict, compare=False)  # for its record
    words: tuple[int, ...] | None = None  # which of its line's white-space words each token is in

    def tagged(self) -> Iterator[tuple[str, str | None]]:
        return zip(self.tokens, self._tags(), strict=True)

    def __add__(self, more: "Sentence") -> "Sentence":
        return Sentence(self.tokens + more.tokens, self._tags() + more._tags())

    def _tags(self) -> tuple[str | None, ...]:
        return self.tags or (None,) * len(self.tokens)


def checked(sentence: Sentence) -> Sentence:
    for token in sentence.tokens:
        if not isinstance(token, str):
            raise DerppError(f"a token must be a string, not {type(token).__name__}")
    if sentence.tags is not None and len(sentence.tags) != len(sentence.tokens):
        raise DerppError(f"{len(sentence.tokens)} tokens, but {len(sentence.tags)} tags")
    return sentence
