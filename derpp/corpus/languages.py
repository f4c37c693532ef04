"""A parser that gives each file, and each paragraph in another language, its own bundled model."""

import pickle
import threading
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import ExitStack, suppress
from dataclasses import astuple, replace
from itertools import chain, groupby, takewhile, tee
from tempfile import TemporaryFile
from typing import IO, Any

from derpp.analyser import Analyser
from derpp.backends.warming import Warmed
from derpp.console import say
from derpp.errors import warn
from derpp.files.paths import PathLike
from derpp.models.protocol import Model
from derpp.models.storage import bundled_languages, load
from derpp.parser import Parser
from derpp.results.analyses import Analyses
from derpp.results.columns import failure
from derpp.text.choosing import OPENING, language_of_opening, language_of_text
from derpp.text.document import Document, Segment
from derpp.text.language import DEFAULT, Language
from derpp.text.markup.sentences import visible
from derpp.text.segmenter import Segmenter
from derpp.text.sentence import Sentence
from derpp.threads.gate import Gate
from derpp.threads.pauses import with_pauses

_FOR_GRAMMARS = {
    "kbest": 0,
    "decode": None,
    "close_cells": False,
    "open_cells": None,
    "functions": False,
}


def make_parser(
    model: Model, cache: PathLike | None = None, *, choose: bool = False, **options: Any
) -> Parser:
    """A parser. With `choose`, the model is for English, and other languages get their own."""
    return (_Polyglot if choose else Parser)(model, cache, **options)


class _Polyglot(Parser):
    """Its analyser chooses models. So does `warm`; all other methods are the English model's."""

    def __init__(self, grammar: Model, cache: PathLike | None = None, **options: Any) -> None:
        super().__init__(grammar, cache, **options)
        self._models = _Models(self)
        self.analyser = _ChoosingAnalyser(self._models)

    def warm(self, sentences: Iterable[Any], **options: Any) -> Warmed:
        """Warm the cache for English, while the other sentences wait on disk; then for each of those."""
        with ExitStack() as stack:
            waiting = defaultdict[str, IO[bytes]](lambda: stack.enter_context(TemporaryFile()))

            def english() -> Iterator[Segment]:
                for segment in sentences:
                    if (name := segment.document.language) in (None, DEFAULT.name):
                        yield segment
                    elif name in bundled_languages():
                        tags = segment.given and segment.given.tags
                        pickle.dump(
                            Sentence(segment.tokens, tags, fault=segment.fault), waiting[name]
                        )

            done = [super().warm(english(), **options)]
            done += [
                self._models.parser(name).warm(_unpickled(file), **options)
                for name, file in waiting.items()
            ]
        totals: Any = map(sum, zip(*map(astuple, done), strict=True))
        return replace(Warmed(*totals), full=any(one.full for one in done))


def _unpickled(file: IO[bytes]) -> Iterator[Sentence]:
    file.seek(0)
    with suppress(EOFError):
        while True:
            yield pickle.load(file)


class _Models:
    """The parser of each language, made at first need. All share the English one's caches."""

    def __init__(self, english: Parser) -> None:
        self.english, self._lock = english.analyser, threading.Lock()
        self._options, self._tiers = english.options, english.analyser.backends.tiers
        self._parsers, self._others = dict[str, Parser](), Segmenter(Language("unicode"))

    def parser(self, name: str) -> Parser:
        """That of a bundled language other than English."""
        with self._lock:
            if name not in self._parsers:
                options = replace(self._options, **_FOR_GRAMMARS)  # type: ignore[arg-type]
                self._parsers[name] = Parser._sharing(load(name), options, self._tiers)
            return self._parsers[name]

    def analyser(self, name: str | None) -> Analyser | None:
        """That of a language, or None if no model is bundled for it."""
        if name is None or name == DEFAULT.name:
            return self.english
        return self.parser(name).analyser if name in bundled_languages() else None

    def segmenter(self, name: str) -> Segmenter:
        """That of a language's model, or else one that suits any language."""
        return analyser.segmenter if (analyser := self.analyser(name)) else self._others

    def common(self, name: str) -> Collection[str] | None:
        """The common words of a language, if it has a model."""
        return (
            analyser.backends.language.rules.common if (analyser := self.analyser(name)) else None
        )

    def warn_of_options(self, name: str) -> None:
        """Warn if a language's model parses without some options that were given."""
        if given := [
            own for own, off in _FOR_GRAMMARS.items() if getattr(self._options, own) != off
        ]:
            warn(
                f"{name.title()} is parsed without --{given[0].replace('_', '-')}, which is for English"
            )


class _ChoosingAnalyser(Analyser):
    def __init__(self, models: _Models) -> None:
        super().__init__(models.english.backends)
        self._models, self._met = models, {None, DEFAULT.name}
        self.segmenter = _ChoosingSegmenter(models)

    def analyse(
        self, segments: Sequence[Segment], gate: Gate | None = None, constraints: Any = None
    ) -> Analyses:
        """The analyses of a batch whose sentences are all in one language."""
        name = segments[0].document.language
        if not (analyser := self._models.analyser(name)):
            reason = f"this is {str(name).title()}, for which no model is bundled; see -g"
            answers = [self.refusal(one) or failure("no_parse", reason) for one in segments]
            return Analyses(segments, answers, language=name)
        if name and name not in self._met:
            self._met.add(name)
            self._models.warn_of_options(name)
        return analyser.analyse(segments, gate, constraints)

    def runs(self, segments: Sequence[Segment], gate: Gate) -> list[Analyses]:
        """The analyses of each run of sentences in one language. A language's are found together."""
        names = [segment.document.language for segment in segments]
        if len({*names}) == 1:
            return [self.analyse(segments, gate)]
        own = {name: [one for one in segments if one.document.language == name] for name in names}
        found = {name: self.analyse(some, gate) for name, some in own.items()}
        answers = {name: iter(analyses.answers) for name, analyses in found.items()}
        runs = (
            (name, [*run]) for name, run in groupby(segments, lambda one: one.document.language)
        )
        return [
            found[name]._replace(segments=run, answers=[next(answers[name]) for _ in run])
            for name, run in runs
        ]


class _ChoosingSegmenter(Segmenter):
    def __init__(self, models: _Models) -> None:
        super().__init__(models.english.segmenter.language)
        self._models, self._named = models, {DEFAULT.name}

    def of_file(
        self,
        documents: Iterable[Document],
        unwrap: bool | None,
        name: str,
        whole: Callable[[], Iterable[Document]] | None = None,
        *,
        is_pipe: bool = False,
    ) -> Iterator[Segment]:
        documents, models = iter(documents), self._models
        if whole:
            opening, _ = _opening(iter(whole()))
        else:
            opening, documents = (_opening_so_far if is_pipe else _opening)(documents)
        home = self._home(opening, name)

        def choose(text: str) -> tuple[Segmenter, str]:
            chosen = language_of_text(text, home, models.common)
            return models.segmenter(chosen), chosen

        for document in documents:
            if document.lines is not None:
                yield from self.marked_up(document, choose, unwrap, name)
                continue
            text, _ = _text_of(document)
            if is_pipe and len(opening) < OPENING and text not in opening:
                home = self._home(opening := f"{opening}\n{text}", name)
            segmenter, chosen = choose(text)
            yield from segmenter.segments([document._replace(language=chosen)], unwrap, name)

    def _home(self, opening: str, file: str) -> str:
        found = language_of_opening(opening, DEFAULT.name, self._models.common)
        if found not in self._named and found in bundled_languages():
            self._named.add(found)
            say(f"{file} starts in {found.title()}, so the model is {found}; -g chooses another")
        return found


def _text_of(document: Document) -> tuple[str, Document]:
    """The words of a document, or the first ones of a whole file with markup; and the document, unread."""
    if document.sentence:
        return " ".join(document.sentence.tokens), document
    if document.markup and document.lines is not None:
        ahead, lines = tee(document.lines)
        return visible(document.markup, ahead, OPENING), document._replace(lines=lines)
    if document.markup:
        return visible(document.markup, document.text.splitlines(), OPENING), document
    return document.text, document


def _opening(documents: Iterator[Document]) -> tuple[str, Iterator[Document]]:
    """The text that some documents start with, and the same documents."""
    read = [*_first(documents)]
    return "\n".join(text for text, _ in read), chain((one for _, one in read), documents)


def _first(documents: Iterator[Document]) -> Iterator[tuple[str, Document]]:
    size = 0
    for text, document in map(_text_of, documents):
        yield text, document
        if (size := size + len(text) + 1) >= OPENING:
            return


def _opening_so_far(documents: Iterator[Document]) -> tuple[str, Iterator[Document]]:
    """As `_opening`, but with only what arrives before a pipe falls idle, so that it gets its answer."""
    arriving = with_pauses(_first(documents))
    early = [next(filter(None, arriving), None), *takewhile(bool, arriving)]
    read = (document for _, document in filter(None, chain(early, arriving)))
    return "\n".join(text for text, _ in filter(None, early)), chain(read, documents)
