"""The posteriors of a sentence's labelled spans."""

from dataclasses import dataclass
from typing import NamedTuple

from derpp.results.result import Status


class Span(NamedTuple):
    """A label over some words, with its posterior probability.

    Attributes:
        label: The label of the phrase or tag.
        start: The position of the first word, from 0.
        end: The position after the last word.
        p: The probability that the sentence's tree has this label over these words.

    >>> span = Span("NP", 0, 2, 0.9)
    >>> ["the", "dog", "slept"][span.start : span.end]
    ['the', 'dog']
    """

    label: str
    start: int
    end: int
    p: float


@dataclass(frozen=True)
class Marginals:
    """The posteriors of one sentence's labelled spans, as `Parser.marginals` returns them.

    Attributes:
        tokens: The sentence's words.
        status: "ok" if the marginals were found, and otherwise as in `Result`.
        spans: The labelled spans.
        logprob: The natural log of the sentence's probability, summed over its trees, or None.
        reason: Why the status is not "ok"; or, if it is, what is doubtful about the marginals.
        reused: Always 0: marginals depend on the whole sentence, so no cached prefix helps.

    >>> from derpp import Grammar, Parser
    >>> found = Parser(Grammar.from_string("S -> S S | 'a'")).marginals("a a")
    >>> found.status, len(found.spans)
    ('ok', 3)
    """

    tokens: tuple[str, ...]
    status: Status
    spans: tuple[Span, ...] = ()
    logprob: float | None = None
    reason: str | None = None
    reused: int = 0
