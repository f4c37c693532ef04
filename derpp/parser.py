"""The facade: sentences in, results out."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from types import TracebackType
from typing import Self, TypeAlias

from derpp.derive.engine import START, Derivative, Engine
from derpp.derive.explain import explain
from derpp.derive.export import as_grammar
from derpp.errors import DerppError
from derpp.grammar.fragments import with_fragments
from derpp.grammar.grammar import Grammar
from derpp.grammar.lexicon import Seen
from derpp.result import Result
from derpp.sentence import Sentence
from derpp.tokenise import tokenise
from derpp.workers import ordered_map

Input: TypeAlias = str | Sequence[str] | Sentence

MAX_LENGTH = 250


class Parser:
    """Finds the likeliest tree of each sentence, exactly. Threads may share a parser.

    >>> parser = Parser(Grammar.from_string("S -> 'a' S 'b' [0.4] | [0.6]"))
    >>> print(parser.parse(["a", "b"]).tree)
    (S a (S) b)
    """

    def __init__(self, grammar: Grammar, *, max_length: int = MAX_LENGTH) -> None:
        if not isinstance(grammar, Grammar):
            raise DerppError(f"expected a Grammar, not {type(grammar).__name__}; see derpp.load")
        self.grammar, self.max_length = grammar, max_length
        self._engine = Engine(grammar)

    def parse(self, sentence: Input) -> Result:
        """Parse tokens, or a string that is tokenised as one sentence."""
        sentence = as_sentence(sentence)
        if sentence.fault:
            return Result(sentence.tokens, "no_parse", reason=sentence.fault)
        if len(sentence.tokens) > self.max_length:
            reason = f"{len(sentence.tokens)} words, and the limit is {self.max_length}"
            return Result(sentence.tokens, "too_long", reason=reason)
        return self._result(sentence, self._engine.derive(START, self._see(sentence), keep=False))

    def parse_stream(self, sentences: Iterable[Input], jobs: int = 1) -> Iterator[Result]:
        """Parse lazily and in order, on `jobs` threads."""
        if isinstance(sentences, str):
            raise DerppError("parse_stream takes many sentences; for one string, use parse")
        return ordered_map(self.parse, sentences, jobs)

    def start(self) -> "State":
        """The state before any word."""
        return State(self, Sentence((), ()), START)

    def state(self, prefix: Input) -> "State":
        """The state after some words."""
        return self.start()._extended(as_sentence(prefix))

    def close(self) -> None:
        """Release what the parser holds."""

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self, kind: type | None, error: BaseException | None, traceback: TracebackType | None
    ) -> None:
        self.close()

    def __reduce__(self) -> tuple[object, ...]:
        return partial(Parser, max_length=self.max_length), (self.grammar,)

    def _see(self, sentence: Sentence, start: int = 0) -> list[Seen]:
        see, tagged = self._engine.lexicon.see, enumerate(sentence.tagged(), start)
        return [see(token, position, tag) for position, (token, tag) in tagged]

    def _result(self, sentence: Sentence, derivative: Derivative) -> Result:
        tokens = sentence.tokens
        if not tokens:
            return Result(tokens, "empty", reason="no words")
        if best := self._engine.best(derivative):
            return Result(tokens, "ok", best.outline, best.logprob)
        reason = explain(self._engine, sentence, derivative)
        if self.grammar.trained:
            engine = self._fragment_engine
            if best := engine.best(engine.derive(START, self._see(sentence), keep=False)):
                return Result(tokens, "fallback", best.outline, reason=reason)
        return Result(tokens, "no_parse", reason=reason)

    @cached_property
    def _fragment_engine(self) -> Engine:
        return Engine(with_fragments(self.grammar))


@dataclass(frozen=True, eq=False, repr=False)
class State:
    """The grammar after some words. It never changes, so branch from it at will."""

    _parser: Parser
    _prefix: Sentence
    _derivative: Derivative

    @property
    def tokens(self) -> tuple[str, ...]:
        return self._prefix.tokens

    @property
    def viable(self) -> bool:
        """Whether some sentence of the grammar begins with these words."""
        return self._derivative.viable == len(self.tokens)

    def derive(self, token: str, tag: str | None = None) -> "State":
        """The state after one more word, which must have `tag` if one is given."""
        return self._extended(as_sentence(Sentence((token,), (tag,))))

    def best(self) -> Result:
        """The result if the sentence ended here."""
        return self._parser._result(self._prefix, self._derivative)

    def grammar(self) -> Grammar:
        """The derivative as an ordinary grammar: it parses what may follow these words."""
        return as_grammar(self._parser._engine, self._derivative)

    def __repr__(self) -> str:
        return f"<State after {list(self.tokens)}>"

    def _extended(self, more: Sentence) -> "State":
        parser, seen = self._parser, self._parser._see(more, len(self.tokens))
        return State(parser, self._prefix + more, parser._engine.derive(self._derivative, seen))


def as_sentence(given: Input) -> Sentence:
    if isinstance(given, str):
        return tokenise(given)
    if not isinstance(given, Sentence):
        if not isinstance(given, Iterable):
            raise DerppError(f"expected a string or tokens, not {type(given).__name__}")
        given = Sentence(tuple(given))
    for token in given.tokens:
        if not isinstance(token, str):
            raise DerppError(f"a token must be a string, not {type(token).__name__}")
    if given.tags is not None and len(given.tags) != len(given.tokens):
        raise DerppError(f"{len(given.tokens)} tokens, but {len(given.tags)} tags")
    return given
