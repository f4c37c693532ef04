"""What may follow a text that someone is typing."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Completion:
    """What may follow some raw text, as `Parser.complete` returns it.

    Attributes:
        start: The offset from which a candidate replaces the text.
        candidates: Pairs of a word and its probability, likeliest first. Each probability is given
            the words before `start`, and given that what comes next is one of the grammar's words or
            patterns and begins with the text from `start` on.
        expected: The names of the symbols whose regular expressions could match there, sorted.
        finished: Whether the text is a whole sentence as it stands.
        error: None; or, if no sentence begins with the text, the offset of the token at fault. That
            is then also `start`, and `candidates` and `expected` say what could have stood there.

    >>> from derpp import Grammar, Parser
    >>> Parser(Grammar.from_string("S -> 'stop' | 'wait' Time \\n Time -> /[0-9]+/")).complete("wait x")
    Completion(start=5, candidates=(), expected=('Time',), finished=False, error=5)
    """

    start: int
    candidates: tuple[tuple[str, float], ...] = ()
    expected: tuple[str, ...] = ()
    finished: bool = False
    error: int | None = None
