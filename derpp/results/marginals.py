"""The posteriors of a sentence's labelled spans."""

from dataclasses import dataclass
from typing import NamedTuple

from derpp.results.result import Status


class Span(NamedTuple):
    label: str
    start: int
    end: int  # exclusive
    p: float  # that the sentence's tree has this label over these words


@dataclass(frozen=True)
class Marginals:
    tokens: tuple[str, ...]
    status: Status
    spans: tuple[Span, ...] = ()
    logprob: float | None = None  # of the sentence, summed over its trees
    reason: str | None = None  # why the status is not ok, or what is doubtful if it is
    reused: int = 0  # marginals need the whole sentence, so no prefix helps
