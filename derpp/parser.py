"""The facade: sentences in, results out."""

import weakref
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict, replace
from functools import partial
from typing import Any, Self, TypeAlias

from derpp.backends.options import Options as Options
from derpp.backends.reuse import EncodedToken, Need, Prefix, Tiers
from derpp.backends.warming import Warmed, Warmer, Watch
from derpp.backends.workers import on_threads
from derpp.cache.disk import Disk
from derpp.cache.memory import Memory
from derpp.cells.closing import Constraints
from derpp.errors import DerppError
from derpp.models.protocol import Model
from derpp.models.registry import kind_of
from derpp.results.marginals import Marginals
from derpp.results.prediction import Surprisals
from derpp.results.result import Result
from derpp.state import State
from derpp.text.files import PathLike
from derpp.text.sentence import Sentence, checked
from derpp.text.tokenise import tokenise

Input: TypeAlias = str | Sequence[str] | Sentence

_LOOSENED = "the closed cells left no tree, and were loosened"


class Parser:
    """Finds the likeliest tree of each sentence. Threads may share a parser.

    `cache` is a folder in which work is kept for later processes. The keywords are `Options`.

    >>> from derpp import Grammar
    >>> parser = Parser(Grammar.from_string("S -> 'a' S 'b' [0.4] | [0.6]"))
    >>> print(parser.parse(["a", "b"]).tree)
    (S a (S) b)
    """

    def __init__(self, grammar: Model, cache: PathLike | None = None, **options: Any) -> None:
        backends = kind_of(grammar).backends_class()
        self.grammar, self.cache, self.options = grammar, cache, Options(**options)
        self._disk = None if cache is None else Disk(cache, self.options.max_size)
        if self._disk:
            weakref.finalize(self, self._disk.close)
        reusing = self._disk or self.options.memory
        tiers = Tiers(Memory(self.options.memory), self._disk) if reusing else None
        self._backends = backends(grammar, self.options, tiers)

    def parse(self, sentence: Input, constraints: Constraints | None = None) -> Result:
        """Parse tokens, or a string that is tokenised as one sentence.

        Closed cells that leave no tree are loosened, and the result's reason says so.
        """
        sentence = as_sentence(sentence)
        result = self._refusal(sentence) or self._search(sentence, constraints)
        return replace(result, kbest=()) if self.options.kbest and not result.kbest else result

    def surprisal(self, sentence: Input, *, entropy: bool = False) -> Surprisals:
        """Each word's surprisal, and the probabilities of the sentence and its prefixes."""
        sentence, sums = as_sentence(sentence), self._backends.sums
        encoded = sums.encode(sentence)
        unknown = tuple(sums.lexicon.is_unknown(word) for word, *_ in encoded)
        if refusal := self._refusal(sentence):
            return Surprisals(
                sentence.tokens, refusal.status, unknown=unknown, reason=refusal.reason
            )
        logprobs, reused = sums.score(encoded)
        found = Surprisals.of(sentence.tokens, logprobs, unknown, reused)
        if found.status != "ok":
            found = replace(found, reason=self._backends.incremental.parse(sentence).reason)
        return replace(found, entropies=sums.entropies(encoded)) if entropy else found

    def marginals(self, sentence: Input, least: float = 0.0) -> Marginals:
        """The posterior of each labelled span, but for those below `least`."""
        sentence, posteriors = as_sentence(sentence), self._backends.posteriors
        if refusal := self._refusal(sentence):
            return Marginals(sentence.tokens, refusal.status, reason=refusal.reason)
        return posteriors.marginals(sentence, least)

    def logprob(self, sentence: Input) -> float:
        """The `logprob` of its marginals, found more cheaply; -inf if there is none."""
        sentence, posteriors = as_sentence(sentence), self._backends.posteriors
        if refusal := self._refusal(sentence):
            raise DerppError(f"no probability: {refusal.reason}")
        return posteriors.logprob(sentence)

    def parse_stream(self, sentences: Iterable[Input], jobs: int = 1) -> Iterator[Result]:
        """Parse lazily and in order, on `jobs` threads."""
        return self._stream(sentences, jobs)

    def start(self) -> State:
        """The state before any word."""
        return State(self._backends)

    def state(self, prefix: Input) -> State:
        """The state after some words. It resumes from the longest cached prefix, and is cached."""
        return self.start()._extended(as_sentence(prefix), Need.STORE)

    def warm(
        self,
        sentences: Iterable[Input],
        *,
        prefixes: bool = False,
        surprisal: bool = False,
        jobs: int = 1,
        watch: Watch | None = None,
    ) -> Warmed:
        """Fill the cache with what saves most on this corpus, or with the state after each prefix.

        It serves best trees; or, with `surprisal`, sums and next words.
        """
        if self._disk is None:
            raise DerppError("only a parser with a cache can be warmed")
        usable = (s for s in _each(sentences) if not self._refusal(s))
        trees = self._backends.incremental if prefixes and not surprisal else self._backends.trees
        backend = self._backends.sums if surprisal else trees
        whole = not (surprisal or prefixes)
        encoded = (
            tuple((whole and next(self._backends.readings(s))) or backend.encode(s)) for s in usable
        )
        warmer = Warmer(backend, self._disk, jobs, watch)
        return warmer.with_prefixes(encoded) if prefixes else warmer.with_corpus(encoded)

    def close(self) -> None:
        """Write what the cache still holds back, and let go of its files."""
        if self._disk:
            self._disk.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __reduce__(self) -> tuple[object, ...]:
        return partial(Parser, **asdict(self.options)), (self.grammar, self.cache)

    def _search(self, sentence: Sentence, constraints: Constraints | None) -> Result:
        trees, failed = self._backends.trees, Prefix()
        tightest: Sequence[EncodedToken] = ()
        readings = self._backends.readings(sentence, constraints, lambda: trees.stuck(failed))
        for turn, encoded in enumerate(readings):
            found = trees.attempt(sentence, encoded, self.options.kbest) if encoded else failed
            if isinstance(found, Result):
                return replace(found, reason=_LOOSENED) if turn else found
            failed, tightest = found, tightest or encoded or ()
        result = trees.fallback(sentence, failed._replace(tightest=tightest))
        if turn and result.status == "ok":
            return replace(result, reason="; ".join(filter(None, [_LOOSENED, result.reason])))
        return result

    def _refusal(self, sentence: Sentence) -> Result | None:
        tokens, limit = sentence.tokens, self.options.max_length
        if sentence.fault:
            return Result(tokens, "no_parse", reason=sentence.fault)
        if len(tokens) > limit:
            return Result(
                tokens, "too_long", reason=f"{len(tokens)} words, and the limit is {limit}"
            )
        return None if tokens else Result(tokens, "empty", reason="no words")

    def _stream(self, sentences: Iterable[Input], jobs: int) -> Iterator[Result]:
        # Reading ahead takes another thread, which not every source allows.
        if jobs == 1 and not isinstance(sentences, Sequence):
            yield from map(self.parse, _each(sentences))
        else:
            together = partial(parse_batch, self)
            yield from on_threads(self.parse, _each(sentences), jobs, by_prefix, together)
        if self._disk:
            self._disk.flush()


def parse_batch(parser: Parser, sentences: Sequence[Sentence]) -> dict[int, Result]:
    """The results that the parser's model finds more cheaply together, by their place."""
    places = [at for at, sentence in enumerate(sentences) if not parser._refusal(sentence)]
    found = parser._backends.parse_batch([sentences[at] for at in places])
    return {places[at]: result for at, result in found.items()}


def by_prefix(sentence: Sentence) -> tuple[str, ...]:
    """An order in which sentences that share a prefix are neighbours, so it is derived once."""
    return sentence.tokens


def as_sentence(given: Input) -> Sentence:
    if isinstance(given, str):
        return tokenise(given)
    if not isinstance(given, Sentence | Iterable):
        raise DerppError(f"expected a string or tokens, not {type(given).__name__}")
    return checked(given if isinstance(given, Sentence) else Sentence(tuple(given)))


def _each(sentences: Iterable[Input]) -> Iterator[Sentence]:
    if isinstance(sentences, str):
        raise DerppError("expected many sentences, not one string")
    return map(as_sentence, sentences)
