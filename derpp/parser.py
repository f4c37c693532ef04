"""The facade: sentences in, results out."""

import weakref
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import asdict, replace
from functools import partial
from typing import Any, Self, TypeAlias, cast

from derpp.analyser import Analyser, too_large
from derpp.backends.measures import measured, require
from derpp.backends.warming import Encoded, Warmed, Warmer, Watch
from derpp.cache.disk import Disk
from derpp.cache.memory import Memory
from derpp.cells.closing import Constraints
from derpp.errors import DerppError, warn
from derpp.errors.arguments import file_name, function, instance, items, optional, real, whole
from derpp.files.paths import PathLike
from derpp.models.languages import check_for
from derpp.models.protocol import Model
from derpp.models.registry import kind_of
from derpp.options import Options, from_keywords
from derpp.results.completion import Completion
from derpp.results.marginals import Marginals
from derpp.results.prediction import Surprisals, measure_names
from derpp.results.result import Result, results_of
from derpp.reuse.layers import Lifetime
from derpp.reuse.tiers import Tiers
from derpp.state import State
from derpp.text.document import Document, Segment
from derpp.text.language import Language
from derpp.text.segmenter import Segmenter
from derpp.text.sentence import Sentence, checked

Input: TypeAlias = str | Sequence[str] | Sentence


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
        kind_of(grammar)  # refuses what is no model before a cache is made
        self.cache, chosen = cache, from_keywords(options)
        disk = None if cache is None else Disk(file_name(cache, "cache"), chosen.max_size)
        if disk:
            weakref.finalize(self, disk.close)
        self._start(
            grammar, chosen, Tiers(Memory(chosen.memory), disk) if disk or chosen.memory else None
        )

    @staticmethod
    def _sharing(grammar: Model, options: Options, tiers: Tiers | None) -> "Parser":
        """A parser on the caches of another, which stays their owner."""
        parser = object.__new__(Parser)
        parser.cache = None
        parser._start(grammar, options, tiers)
        return parser

    def _start(self, grammar: Model, options: Options, tiers: Tiers | None) -> None:
        self.grammar, self.options, self._disk = grammar, options, tiers.disk if tiers else None
        self._backends = kind_of(grammar).backends_class()(grammar, options, tiers)
        self.analyser, self._check = Analyser(self._backends), check_for(grammar)
        self._normaliser, self._segmenter = self.analyser.normaliser, self.analyser.segmenter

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
        segment = self._read(sentence)
        constraints = None if constraints is None else _checked_constraints(constraints)
        return next(results_of(self.analyser.analyse([segment], constraints=constraints)))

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
        found = self._surprisal(self._normaliser.normalise_input(given), entropy, names)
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
        found = self._marginals(self._normaliser.normalise_input(given), real(least, "least"))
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
        sentence, posteriors = self._normalised(sentence), self._backends.posteriors
        if refusal := self.analyser.refusal(sentence):
            raise DerppError(f"no probability: {refusal['reason']}")
        return posteriors.logprob(sentence) + self._normaliser.spelling_logprob(sentence)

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
        source = self._check.watched(as_segments(sentences, self._segmenter))
        return self._stream(source, jobs, read_ahead)

    def parse_text(
        self, text: str, jobs: int = 1, *, unwrap: bool | None = None
    ) -> Iterator[Result]:
        """Cut a raw text into sentences by the model's language, and parse them lazily.

        Args:
            text: Any number of sentences and lines.
            jobs: The number of threads.
            unwrap: Whether a single line break is a space. By default that is decided for each.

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
        document = Document(instance(text, str, "the text"), "lines")
        source = self._segmenter.lines(document, unwrap)
        return self._stream(self._check.watched(source), whole(jobs, "jobs", 1), read_ahead=True)

    def start(self) -> State:
        """The `State` before any word, from which `State.derive` goes on word by word.

        >>> from derpp import Grammar
        >>> Parser(Grammar.from_string("S -> 'a' S | 'b'")).start().derive("a")
        <State after ['a']>
        """
        return State(self.analyser)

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
        return self.start()._extended(
            as_segment(prefix, Segmenter(self.language)).sentence(), Lifetime.CACHED
        )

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
        sentences: Iterable[Input | Segment],
        *,
        prefixes: bool = False,
        surprisal: bool = False,
        jobs: int = 1,
        watch: Watch | None = None,
    ) -> Warmed:
        """Fill the cache on disk with the results and prefixes that save most work on a corpus.

        A result has every annotation that the model can give. What a large PCFG prepares for sums,
        completions and unfinished trees is stored too, unless only prefixes for trees are asked for.

        Args:
            sentences: The corpus.
            prefixes: Take each sentence as a prefix, and store what its endings need.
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
        given = (
            one for one in as_segments(sentences, self._segmenter) if not self.analyser.refusal(one)
        )
        usable = map(self._normaliser.normalise_input, given)
        backends, has_trees = self._backends, not (surprisal or prefixes)
        trees = backends.annotating().trees if has_trees else backends.trees
        backend = backends.sums if surprisal else trees
        if prefixes and not backend.has_layers:
            warn(
                f"{trees.name} reads each sentence whole, so no prefix is stored for it; under a"
                " grammar, --surprisal and --decode viterbi use prefixes"
            )
        is_closed = has_trees and backends.closes_cells
        encoded = (
            Encoded(s, tuple((is_closed and next(backends.encodings(s))) or backend.encode(s)))
            for s in usable
        )
        warmer = Warmer(backend, self._disk, jobs, watch, backends.batch_size)
        every = has_trees or surprisal
        warmer.prepare(
            backends.preparations(surprisal=bool(surprisal)) if every else trees.preparations()[:1]
        )
        return warmer.with_prefixes(encoded) if prefixes else warmer.with_corpus(encoded, is_closed)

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

    def _read(self, given: Input) -> Segment:
        """A caller's sentence. A string is also checked for its language."""
        segment = as_segment(given, self._segmenter)
        if isinstance(given, str):
            self._check.add(segment)
        return segment

    def _normalised(self, given: Input) -> Sentence:
        return self._normaliser.normalise_input(self._read(given))

    def _surprisal(self, sentence: Sentence, entropy: bool, names: Sequence[str]) -> Surprisals:
        sums = self._backends.sums
        if names:
            require(names, sums, self._backends.incremental)
        encoded = sums.encode(sentence)
        unknown = tuple(sums.lexicon.is_unknown(word) for word, *_ in encoded)
        if not (refusal := self.analyser.refusal(sentence)):
            try:
                logprobs, reused = sums.score(sentence)
                spelled = sums.lexicon.spelled(sentence, logprobs)
                found = Surprisals.of(sentence.tokens, spelled, unknown, reused)
                return self._with_details(found, sentence, entropy, names)
            except MemoryError:
                refusal = too_large(sentence)
        found = Surprisals(sentence.tokens, unknown=unknown, **refusal)
        unmeasured: dict[str, Any] = dict.fromkeys(names, ())
        return replace(found, **unmeasured)

    def _marginals(self, sentence: Sentence, least: float) -> Marginals:
        posteriors = self._backends.posteriors
        if refusal := self.analyser.refusal(sentence):
            return Marginals(sentence.tokens, **refusal)
        try:
            found = posteriors.marginals(sentence, least)
        except MemoryError:
            return Marginals(sentence.tokens, **too_large(sentence))
        if found.logprob is not None:
            found = replace(
                found, logprob=found.logprob + self._normaliser.spelling_logprob(sentence)
            )
        if found.reason and sentence.tags:
            return replace(found, reason=self._normaliser.given_tags.explained(found.reason))
        return found

    def _with_details(
        self, found: Surprisals, sentence: Sentence, entropy: bool, measures: Sequence[str]
    ) -> Surprisals:
        """A sentence's surprisals, with the reason for a failure, and all else that was asked for."""
        backends, more = self._backends, dict[str, Any]()
        if found.status != "ok":
            answer = backends.incremental.answer(sentence)
            more["reason"] = self.analyser.result(answer, sentence, sentence).reason
        if entropy:
            more["entropies"] = backends.sums.entropies(backends.sums.encode(sentence))
        if measures:
            more |= measured(
                measures, sentence, found.surprisals, backends.sums, backends.incremental
            )
        return replace(found, **more) if more else found

    def _stream(self, segments: Iterator[Segment], jobs: int, read_ahead: bool) -> Iterator[Result]:
        analyse = self.analyser.analyse
        batches = (
            self.analyser.stream(segments, jobs)
            if read_ahead
            else (analyse([one]) for one in segments)
        )
        with closing(batches):
            for analyses in batches:
                yield from results_of(analyses)
        if self._disk:
            self._disk.flush()


def as_segment(given: Input | Segment, segmenter: Segmenter) -> Segment:
    """A caller's string, tokens or `Sentence`, checked. A segment stays as it is."""
    if isinstance(given, str):
        return segmenter.sentence(Document(given))
    if isinstance(given, Segment):
        return given
    if not isinstance(given, Sentence | Iterable):
        raise DerppError(f"expected a string or tokens, not {type(given).__name__}")
    sentence = given if isinstance(given, Sentence) else Sentence(cast(Any, given))
    return Segment.of(checked(sentence))


def as_segments(sentences: Iterable[Input | Segment], segmenter: Segmenter) -> Iterator[Segment]:
    """The `as_segment` of each of a caller's sentences, lazily."""
    if isinstance(sentences, str):
        raise DerppError("expected many sentences, not one string")
    return (as_segment(one, segmenter) for one in items(sentences, "sentences"))


def _checked_constraints(given: object) -> Constraints | None:
    if (constraints := optional(given, Constraints, "constraints")) is not None:
        items(constraints.no_start, "no_start")
        items(constraints.no_end, "no_end")
    return constraints
