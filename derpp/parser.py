"""The facade: sentences in, results out."""

import weakref
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import closing, suppress
from dataclasses import asdict, replace
from functools import partial
from typing import Any, Self, TypeAlias

from derpp.backends.gate import Gate
from derpp.backends.lines import CachedLines
from derpp.backends.measures import measured, require
from derpp.backends.options import Options as Options
from derpp.backends.options import from_keywords
from derpp.backends.reuse import Lifetime, Prefix
from derpp.backends.tiers import EncodedToken, Tiers
from derpp.backends.warming import Encoded, Warmed, Warmer, Watch
from derpp.backends.workers import on_threads
from derpp.cache.disk import Disk
from derpp.cache.memory import Memory
from derpp.cells.closing import Constraints
from derpp.errors import DerppError
from derpp.errors.arguments import file_name, function, instance, items, optional, real, whole
from derpp.models.languages import check_for
from derpp.models.protocol import Model
from derpp.models.registry import kind_of
from derpp.results.completion import Completion
from derpp.results.marginals import Marginals
from derpp.results.prediction import Surprisals, measure_names
from derpp.results.result import Result, settled
from derpp.state import State
from derpp.text.files import PathLike
from derpp.text.language import DEFAULT, Language
from derpp.text.sentence import Sentence, checked
from derpp.text.splitting import split_text
from derpp.text.tokenise import tokenise

Input: TypeAlias = str | Sequence[str] | Sentence

_LOOSENED = "the closed cells left no tree, and were loosened"


class Parser:
    """Finds the trees, surprisals and marginals of sentences under one model.

    Threads may share a parser, and it can be pickled. Wherever a method takes a sentence, that is a
    list of tokens, a `Sentence`, or a string, which is tokenised as one sentence of the model's language.
    Raw text that does not look like that language gets one warning.

    Args:
        grammar: A `Grammar` or any other model, such as `derpp.load` returns.
        cache: A folder in which results and prefixes are kept for later processes. Close a parser
            that has a cache, or use it in a `with` statement.
        **options: The fields of `Options`, such as `max_length`, `kbest` and `decode`.

    Raises:
        DerppError: The grammar is no model, an option is unknown or does not suit the model, or the
            folder holds something other than a cache.

    >>> from derpp import Grammar
    >>> parser = Parser(Grammar.from_string("S -> 'a' S 'b' [0.4] | [0.6]"))
    >>> print(parser.parse(["a", "b"]).tree)
    (S a (S) b)
    """

    def __init__(self, grammar: Model, cache: PathLike | None = None, **options: Any) -> None:
        backends = kind_of(grammar).backends_class()
        self.grammar, self.cache, self.options = grammar, cache, from_keywords(options)
        self._disk = (
            None if cache is None else Disk(file_name(cache, "cache"), self.options.max_size)
        )
        if self._disk:
            weakref.finalize(self, self._disk.close)
        reusing = self._disk or self.options.memory
        tiers = Tiers(Memory(self.options.memory), self._disk) if reusing else None
        self._backends = backends(grammar, self.options, tiers)
        self._check = check_for(grammar)

    def parse(self, sentence: Input, constraints: Constraints | None = None) -> Result:
        """Find the best tree of one sentence.

        Args:
            sentence: Tokens, a `Sentence`, or a string to tokenise.
            constraints: Words at which no phrase may start or end. Constraints that leave no tree
                are loosened, and the result's `reason` says so.

        Returns:
            The result. A sentence without a tree is no error: `status` and `reason` describe it.

        Raises:
            DerppError: The sentence is not text, or a constraint names a word that it lacks.

        >>> from derpp import Grammar
        >>> parser = Parser(Grammar.from_string("S -> 'a' S | 'b'"))
        >>> parser.parse("a b").brackets, parser.parse("b a").status
        ('(S a (S b))', 'no_parse')
        """
        given = self._read(sentence)
        sentence = self._backends.translated(given)
        constraints = None if constraints is None else _checked_constraints(constraints)
        result, encoded = self._refusal(sentence), None
        try:
            if result is None:
                result, encoded = self._search(sentence, constraints)
        except MemoryError:
            result = Result(sentence.tokens, "too_long", reason=_too_large(sentence))
        result = replace(result, kbest=()) if self.options.kbest and not result.kbest else result
        return settled(self._backends.restored(result, given, encoded if constraints else None))

    def surprisal(
        self, sentence: Input, *, entropy: bool = False, measures: str | Iterable[str] = ()
    ) -> Surprisals:
        """Find each word's surprisal, and the probabilities of the sentence and its prefixes.

        Args:
            sentence: Tokens, a `Sentence`, or a string to tokenise.
            entropy: Also find the entropy of the next word after each word, which is slower.
            measures: Also find these: any of "syntactic", "lexical", "entropy_reduction", "depth" and
                "nodes", or "all". `State` has a property of each name.

        Returns:
            The figures for each word, which are exact sums over all trees.

        Raises:
            DerppError: The sentence is not text, a measure is unknown, the model has no PCFG, its
                sums diverge, or entropy reduction is asked of a grammar of infinite entropy.

        >>> from derpp import Grammar
        >>> found = Parser(Grammar.from_string("S -> 'a' S | 'b'")).surprisal("a b")
        >>> [round(bits, 3) for bits in found.surprisals]
        [1.0, 1.0]
        """
        names, given = measure_names(measures), self._read(sentence)
        found = self._surprisal(self._backends.translated(given), entropy, names)
        return found if found.tokens == given.tokens else replace(found, tokens=given.tokens)

    def marginals(self, sentence: Input, least: float = 0.0) -> Marginals:
        """Find the posterior probability of each labelled span, by inside-outside.

        Args:
            sentence: Tokens, a `Sentence`, or a string to tokenise.
            least: Spans with a lower posterior are left out.

        Returns:
            The spans, and the sentence's log probability.

        Raises:
            DerppError: The sentence is not text, `least` is no number, or the model gives no
                marginals.

        >>> from derpp import Grammar
        >>> parser = Parser(Grammar.from_string("S -> S S | 'a'"))
        >>> spans = parser.marginals("a a a").spans
        >>> sorted((s.start, s.end, round(s.p, 2)) for s in spans if s.end - s.start == 2)
        [(0, 2, 0.5), (1, 3, 0.5)]
        """
        given = self._read(sentence)
        found = self._marginals(self._backends.translated(given), real(least, "least"))
        return found if found.tokens == given.tokens else replace(found, tokens=given.tokens)

    def logprob(self, sentence: Input) -> float:
        """Find a sentence's probability, summed over its trees, by the inside pass alone.

        Args:
            sentence: Tokens, a `Sentence`, or a string to tokenise.

        Returns:
            The natural log of the probability, as in `marginals`; -inf if there is no tree.

        Raises:
            DerppError: The sentence is empty, too long or not text, or the model gives no marginals.

        >>> from derpp import Grammar
        >>> round(Parser(Grammar.from_string("S -> 'a' S | 'b'")).logprob("a b"), 3)
        -1.386
        """
        sentence, posteriors = self._held(sentence), self._backends.posteriors
        if refusal := self._refusal(sentence):
            raise DerppError(f"no probability: {refusal.reason}")
        return posteriors.logprob(sentence) + self._backends.spelling_logprob(sentence)

    def parse_stream(self, sentences: Iterable[Input], jobs: int = 1) -> Iterator[Result]:
        """Parse many sentences lazily.

        Args:
            sentences: Any iterable of sentences, even an endless one.
            jobs: The number of threads.

        Returns:
            An iterator over the results, in the order of the sentences.

        Raises:
            DerppError: `jobs` is below 1, `sentences` is a single string, or a sentence is not text.

        >>> from derpp import Grammar
        >>> parser = Parser(Grammar.from_string("S -> 'a' S | 'b'"))
        >>> [result.status for result in parser.parse_stream(["a b", "a", ""], jobs=2)]
        ['ok', 'no_parse', 'empty']
        """
        jobs = whole(jobs, "jobs", 1)
        # Reading ahead takes another thread, which not every source allows.
        read_ahead = jobs > 1 or isinstance(sentences, Sequence)
        source = self._check.watched(as_sentences(sentences, self.language))
        return self._stream(source, jobs, read_ahead)

    def parse_text(self, text: str, jobs: int = 1, *, unwrap: bool = False) -> Iterator[Result]:
        """Cut a raw text into sentences by the model's language, and parse them lazily.

        Args:
            text: Any number of sentences and lines.
            jobs: The number of threads.
            unwrap: Let sentences run over line breaks, so that only a blank line is sure to end one.

        Returns:
            An iterator over the results of `derpp.sentences(text, parser.language)`. The offsets of
            their phrases count from the start of the whole text.

        Raises:
            DerppError: The text is not a string, or `jobs` is below 1.

        >>> from derpp import Grammar
        >>> parser = Parser(Grammar.from_string("S -> 'Go' '.' | 'Stop' '!'"))
        >>> [result.phrases()[0].char_start for result in parser.parse_text("Go. Stop!\\nGo.")]
        [0, 4, 10]
        """
        source = split_text(instance(text, str, "the text"), self.language, bool(unwrap))
        return self._stream(self._check.watched(source), whole(jobs, "jobs", 1), read_ahead=True)

    def start(self) -> State:
        """The `State` before any word, from which `State.derive` goes on word by word.

        >>> from derpp import Grammar
        >>> Parser(Grammar.from_string("S -> 'a' S | 'b'")).start().derive("a")
        <State after ['a']>
        """
        return State(self._backends)

    def state(self, prefix: Input) -> State:
        """Derive the grammar by the first words of a sentence.

        Args:
            prefix: Tokens, a `Sentence`, or a string to tokenise.

        Returns:
            The state after the prefix. It resumes from the longest cached prefix, and is cached.

        Raises:
            DerppError: The prefix is not text.

        >>> from derpp import Grammar
        >>> Parser(Grammar.from_string("S -> 'a' S | 'b'")).state(["a", "a"]).viable
        True
        """
        return self.start()._extended(as_sentence(prefix, self.language), Lifetime.CACHED)

    def complete(self, text: str, k: int | None = 10) -> Completion:
        """Find what may follow raw text that can end inside a word.

        Call it with the whole text at each keystroke: only the words that changed are derived.

        Args:
            text: What has been typed. Under a trained model, only its last sentence counts.
            k: How many candidates to give; with None, all.

        Returns:
            The candidates and the expected symbols. Text that no sentence begins with raises nothing:
            its `error` says where it went wrong. So does that of a sentence over `max_length`.

        Raises:
            DerppError: The text is not a string, `k` is negative or not whole, the model has no PCFG,
                or its sums diverge.

        >>> from derpp import Grammar
        >>> found = Parser(Grammar.from_string("S -> 'go' ('in' | 'into' | 'out')")).complete("go i")
        >>> found.start, found.candidates
        (3, (('in', 0.5), ('into', 0.5)))
        """
        k = None if k is None else whole(k, "the number of candidates")
        return self._backends.completer.complete(instance(text, str, "the text"), k)

    def warm(
        self,
        sentences: Iterable[Input],
        *,
        prefixes: bool = False,
        surprisal: bool = False,
        jobs: int = 1,
        watch: Watch | None = None,
    ) -> Warmed:
        """Fill the cache on disk with the results and prefixes that save most work on a corpus.

        A result has every annotation that the model can give. What a large PCFG prepares for sums,
        completions and unfinished trees is stored too.

        Args:
            sentences: The corpus.
            prefixes: Take each sentence as a prefix, and store the state after it.
            surprisal: Store sums, for surprisal and next words, in place of best trees.
            jobs: The number of threads.
            watch: Shows progress. It is called with an iterable and the name of its items, and must
                return an iterable of the same items.

        Returns:
            Counts of what the cache now holds of the corpus.

        Raises:
            DerppError: The parser has no cache, the cache cannot be written, or an argument is
                unusable.

        >>> from tempfile import TemporaryDirectory
        >>> from derpp import Grammar
        >>> grammar = Grammar.from_string("S -> 'a' S | 'b'")
        >>> with TemporaryDirectory() as folder, Parser(grammar, folder) as parser:
        ...     parser.warm(["a b", "a a b"]).results
        2
        """
        if self._disk is None:
            raise DerppError("only a parser with a cache can be warmed")
        jobs, watch = whole(jobs, "jobs", 1), function(watch, "watch") if watch else None
        usable = (
            s
            for s in map(self._held, as_sentences(sentences, self.language))
            if not self._refusal(s)
        )
        backends, has_trees = self._backends, not (surprisal or prefixes)
        trees = backends.annotating().trees if has_trees else backends.incremental
        backend = backends.sums if surprisal else trees
        is_closed = has_trees and backends.closes_cells
        encoded = (
            Encoded(s, tuple((is_closed and next(backends.encodings(s))) or backend.encode(s)))
            for s in usable
        )
        warmer = Warmer(backend, self._disk, jobs, watch, backends.batch_size)
        warmer.prepare(backends.preparations(surprisal=bool(surprisal)))
        return warmer.with_prefixes(encoded) if prefixes else warmer.with_corpus(encoded)

    @property
    def language(self) -> Language:
        """The language in which the parser reads raw text."""
        return self._backends.language

    @property
    def phrase_labels(self) -> frozenset[str] | None:
        """The labels that `Result.phrases` can give; None if they are not known beforehand."""
        labels = self._backends.phrasing.labels
        return frozenset(labels()) if labels else None

    def close(self) -> None:
        """Write the cache's pending entries to disk and release its files, if there is a cache."""
        if self._disk:
            self._disk.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __reduce__(self) -> tuple[object, ...]:
        return partial(Parser, **asdict(self.options)), (self.grammar, self.cache)

    def _read(self, given: Input) -> Sentence:
        """A caller's sentence. A string is also checked for its language."""
        sentence = as_sentence(given, self.language)
        if isinstance(given, str):
            self._check.add(sentence)
        return sentence

    def _held(self, given: Input) -> Sentence:
        """A caller's sentence, with the spelling and tags that the model is held to."""
        return self._backends.translated(self._read(given))

    def _surprisal(self, sentence: Sentence, entropy: bool, names: Sequence[str]) -> Surprisals:
        sums = self._backends.sums
        if names:
            require(names, sums, self._backends.incremental)
        encoded = sums.encode(sentence)
        unknown = tuple(sums.lexicon.is_unknown(word) for word, *_ in encoded)
        if not (refusal := self._refusal(sentence)):
            try:
                logprobs, reused = sums.score(sentence, encoded)
                spelled = sums.lexicon.spelled(sentence, logprobs)
                found = Surprisals.of(sentence.tokens, spelled, unknown, reused)
                return self._with_details(found, sentence, entropy, names)
            except MemoryError:
                refusal = Result(sentence.tokens, "too_long", reason=_too_large(sentence))
        found = Surprisals(sentence.tokens, refusal.status, unknown=unknown, reason=refusal.reason)
        unmeasured: dict[str, Any] = dict.fromkeys(names, ())
        return replace(found, **unmeasured)

    def _marginals(self, sentence: Sentence, least: float) -> Marginals:
        posteriors = self._backends.posteriors
        if refusal := self._refusal(sentence):
            return Marginals(sentence.tokens, refusal.status, reason=refusal.reason)
        try:
            found = posteriors.marginals(sentence, least)
        except MemoryError:
            return Marginals(sentence.tokens, "too_long", reason=_too_large(sentence))
        if found.logprob is not None:
            found = replace(
                found, logprob=found.logprob + self._backends.spelling_logprob(sentence)
            )
        if found.reason and sentence.tags:
            return replace(found, reason=self._backends.given_tags.explained(found.reason))
        return found

    def _with_details(
        self, found: Surprisals, sentence: Sentence, entropy: bool, measures: Sequence[str]
    ) -> Surprisals:
        """A sentence's surprisals, with the reason for a failure, and all else that was asked for."""
        backends, more = self._backends, dict[str, Any]()
        if found.status != "ok":
            more["reason"] = backends.restored(
                backends.incremental.parse(sentence), sentence
            ).reason
        if entropy:
            more["entropies"] = backends.sums.entropies(backends.sums.encode(sentence))
        if measures:
            more |= measured(
                measures, sentence, found.surprisals, backends.sums, backends.incremental
            )
        return replace(found, **more) if more else found

    def _search(
        self, sentence: Sentence, constraints: Constraints | None
    ) -> tuple[Result, Sequence[EncodedToken] | None]:
        """A sentence's result, and the tokens with closed cells that gave its tree, if any did."""
        trees, failed = self._backends.trees, Prefix()
        if not (constraints or self._backends.closes_cells or self.options.kbest):
            return trees.parse(sentence), None
        tightest: Sequence[EncodedToken] = ()
        encodings = self._backends.encodings(sentence, constraints, lambda: trees.stuck(failed))
        for turn, encoded in enumerate(encodings):
            found = trees.attempt(sentence, encoded, self.options.kbest) if encoded else failed
            if isinstance(found, Result):
                return replace(found, reason=_LOOSENED) if turn else found, encoded
            failed, tightest = found, tightest or encoded or ()
        result = trees.fallback(sentence, failed._replace(tightest=tightest))
        if turn and result.status == "ok":
            result = replace(result, reason="; ".join(filter(None, [_LOOSENED, result.reason])))
        return result, None

    def _refusal(self, sentence: Sentence) -> Result | None:
        tokens, limit = sentence.tokens, self.options.max_length
        if sentence.fault:
            return Result(tokens, "no_parse", reason=sentence.fault)
        if len(tokens) > limit:
            return Result(
                tokens, "too_long", reason=f"{len(tokens)} words, and the limit is {limit}"
            )
        return None if tokens else Result(tokens, "empty", reason="no words")

    def _stream(
        self, sentences: Iterator[Sentence], jobs: int, read_ahead: bool
    ) -> Iterator[Result]:
        if read_ahead:
            with closing(parse_on_threads(self, self.parse, sentences, jobs)) as results:
                yield from map(settled, results)
        else:
            yield from map(self.parse, sentences)
        if self._disk:
            self._disk.flush()


def parse_on_threads(
    parser: Parser, parse: Callable[[Sentence], Result], sentences: Iterable[Sentence], jobs: int
) -> Generator[Result, None, None]:
    """Results in order, from the model's batches where it has them, and otherwise from `parse`."""
    backends, together = parser._backends, partial(_parse_batch, parser)
    gate = Gate(jobs, backends.trees.memory)
    work = gate.guarded(parse, by_prefix)
    return on_threads(work, sentences, gate.jobs, by_prefix, together, backends.batch_size)


def cached_lines(parser: Parser) -> CachedLines | None:
    """What cuts raw text for a parser through its cache on disk, if it has one."""
    tiers = parser._backends.tiers
    return (
        CachedLines(parser.language, parser.grammar.digest, tiers.disk)
        if tiers and tiers.disk
        else None
    )


def work_of(parser: Parser) -> Callable[[int], int]:
    """What gives the relative work of parsing a sentence's first words under a parser's model."""
    return parser._backends.trees.work


def _parse_batch(parser: Parser, sentences: Sequence[Sentence]) -> Iterator[tuple[int, Result]]:
    """The results that the parser's model finds more cheaply in a batch, by their index in it."""
    backends = parser._backends
    places = [at for at, sentence in enumerate(sentences) if not parser._refusal(sentence)]
    with suppress(MemoryError):  # the rest are then parsed singly
        for at, result in backends.parse_batch(
            [backends.translated(sentences[at]) for at in places]
        ):
            yield places[at], backends.restored(result, sentences[places[at]])


def _too_large(sentence: Sentence) -> str:
    return f"{len(sentence.tokens)} words need more memory than is free"


def by_prefix(sentence: Sentence) -> tuple[str, ...]:
    """A sort key that makes neighbours of sentences with a shared prefix, which is derived once."""
    return sentence.tokens


def as_sentence(given: Input, language: Language = DEFAULT) -> Sentence:
    """A caller's string, tokens or `Sentence` as a checked `Sentence`."""
    if isinstance(given, str):
        return tokenise(given, language=language)
    if not isinstance(given, Sentence | Iterable):
        raise DerppError(f"expected a string or tokens, not {type(given).__name__}")
    return checked(
        given if isinstance(given, Sentence) else Sentence(tuple(items(given, "tokens")))
    )


def as_sentences(sentences: Iterable[Input], language: Language = DEFAULT) -> Iterator[Sentence]:
    """Each of a caller's sentences as a checked `Sentence`, lazily."""
    if isinstance(sentences, str):
        raise DerppError("expected many sentences, not one string")
    return (as_sentence(one, language) for one in items(sentences, "sentences"))


def _checked_constraints(given: object) -> Constraints | None:
    if (constraints := optional(given, Constraints, "constraints")) is not None:
        items(constraints.no_start, "no_start")
        items(constraints.no_end, "no_end")
    return constraints
