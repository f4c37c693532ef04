"""The component that parses the sentences of spaCy's Docs."""

import re
from bisect import bisect
from collections.abc import Iterable, Iterator
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import Any, Self

import numpy as np
import regex
from spacy.tokens import Doc, Span

from derpp.errors import warn
from derpp.errors.arguments import whole
from derpp.models import modelfile
from derpp.models.protocol import annotations_of
from derpp.models.storage import bundled_names, load
from derpp.options import Options
from derpp.parser import Parser
from derpp.pipeline.attributes import set_extensions
from derpp.pipeline.chunks import use_chunks
from derpp.pipeline.filling import Parsed, fill_arcs, fill_tags
from derpp.pipeline.storing import ARCS, store
from derpp.text.language import Language
from derpp.text.splitting import split_sentences
from derpp.text.unicode import UNSPACED

_PARAGRAPH = re.compile(r"\S.*?(?=\n[^\S\n]*\n|\Z)", re.DOTALL)
_UNSPACED = regex.compile(rf"[{UNSPACED}]")
_FILE = "model.derpp"


class Component:
    """Parses spaCy's own tokens and sentences. `nlp.add_pipe("derpp", config={...})` makes one.

    Args:
        model: A bundled name or a path, which is loaded on first use. A saved pipeline holds a copy
            of a model that is not bundled.
        max_length: The most words in a sentence. A longer one gets a flat tree, and a warning.
        jobs: The number of threads.
        annotate: Also find function tags, lemmas, morphology and dependencies, as far as the model
            has learnt them. The labels are those of Universal Dependencies.

    Raises:
        DerppError: `max_length` or `jobs` is out of range.
    """

    def __init__(self, model: str, max_length: int, jobs: int, annotate: bool = True) -> None:
        self._model, self._jobs, self._annotate = model, whole(jobs, "jobs", 1), annotate
        self._max_length = Options(max_length).max_length
        self._parser: Parser | None = None
        self._is_given = False  # whether the model came from `from_bytes`
        set_extensions()

    @property
    def parser(self) -> Parser:
        """A parser of plain trees, with the component's model."""
        self._parser = self._parser or Parser(load(self._model), max_length=self._max_length)
        return self._parser

    def __call__(self, doc: Doc) -> Doc:
        self._parse([doc])
        return doc

    def pipe(self, docs: Iterable[Doc], *, batch_size: int = 128) -> Iterator[Doc]:
        """Parse Docs lazily, with the sentences of `batch_size` of them together."""
        source = iter(docs)
        while batch := [*islice(source, batch_size)]:
            self._parse(batch)
            yield from batch

    def to_bytes(self, *, exclude: Iterable[str] = ()) -> bytes:
        """The model's file; nothing for a bundled model."""
        is_bundled = self._model in bundled_names() and not self._is_given
        return b"" if is_bundled else modelfile.encode(self.parser.grammar)

    def from_bytes(self, data: bytes, *, exclude: Iterable[str] = ()) -> Self:
        """Take the model from what `to_bytes` gave."""
        if data:
            model = modelfile.decode(data, "the saved pipeline")
            self._parser, self._is_given = Parser(model, max_length=self._max_length), True
            vars(self).pop("_annotating", None)
        return self

    def to_disk(self, path: str | Path, *, exclude: Iterable[str] = ()) -> None:
        """Make the folder `path`, with the model's file in it unless the model is bundled."""
        Path(path).mkdir(parents=True, exist_ok=True)
        if data := self.to_bytes():
            Path(path, _FILE).write_bytes(data)
        else:
            Path(path, _FILE).unlink(missing_ok=True)

    def from_disk(self, path: str | Path, *, exclude: Iterable[str] = ()) -> Self:
        """Take the model from the folder that `to_disk` wrote."""
        file = Path(path, _FILE)
        return self.from_bytes(file.read_bytes() if file.exists() else b"")

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        set_extensions()

    @cached_property
    def _annotating(self) -> Parser:
        """The parser for Docs, which gives all the annotations that are wanted and that it can."""
        wanted = dict.fromkeys(annotations_of(model := self.parser.grammar), True)
        if not (self._annotate and wanted):
            return self.parser
        return Parser(model, None, max_length=self._max_length, **wanted)

    def _parse(self, docs: list[Doc]) -> None:
        spans, places, words = list[list[Span]](), list[list[int]](), list[list[str]]()
        for doc in docs:
            if self.parser.language.segmentation:
                _join_characters(doc, self.parser.language)
            is_split = doc.has_annotation("SENT_START", require_complete=True)
            if not (is_split or doc.has_annotation("DEP") or "sents" in doc.user_hooks):
                _split(doc, self.parser.language)
            spans.append([*doc.sents])
            texts = [token.text for token in doc]
            for one in spans[-1]:
                places.append([at for at in range(one.start, one.end) if not texts[at].isspace()])
                words.append([texts[at] for at in places[-1]])
        results = [*self._annotating.parse_stream(words, self._jobs)]
        remaining = zip(places, results, strict=True)
        for doc, some in zip(docs, spans, strict=True):
            parsed = [Parsed(span, *next(remaining)) for span in some]
            store(doc, parsed)
            fill_tags(doc, parsed)
            if self._annotating.options.dependencies and not (
                len(doc) and doc.has_annotation("DEP")
            ):
                fill_arcs(doc, parsed)
                doc.spans[ARCS] = some
                use_chunks(doc, "noun_chunks_iterator")
        for result in results:
            if result.status in ("no_parse", "too_long"):
                warn(f"a sentence has only a flat tree: {result.status}: {result.reason}")


def _join_characters(doc: Doc, language: Language) -> None:
    """Merge tokens into words, if they are single characters of a script without spaces.

    spaCy's blank pipeline for Chinese cuts text so. A Doc that has any longer such token is left alone.
    """
    lengths = {len(token) for token in doc if _UNSPACED.search(token.text)}
    if lengths != {1} or doc.has_annotation("TAG") or doc.has_annotation("DEP"):
        return
    with doc.retokenize() as retokenizer:
        for paragraph in _PARAGRAPH.finditer(doc.text):
            for sentence in split_sentences(paragraph[0], language):
                for start, end in dict.fromkeys(sentence.offsets or ()):
                    span = doc.char_span(paragraph.start() + start, paragraph.start() + end)
                    if span is not None and len(span) > 1:
                        retokenizer.merge(span)


def _split(doc: Doc, language: Language) -> None:
    """Mark for each token whether it starts a sentence, unless that is marked already.

    A blank line ends a sentence, and white space stays with the one before.
    """
    offsets, starts = [token.idx for token in doc], []
    for paragraph in _PARAGRAPH.finditer(doc.text):
        sentences = split_sentences(paragraph[0], language)
        firsts = (one.offsets[0][0] for one in sentences if one.offsets)
        starts += [bisect(offsets, paragraph.start() + first) - 1 for first in firsts]
    # Setting `token.is_sent_start` goes through the whole Doc each time.
    marks: Any = np.full(len(doc) + 1, -1)
    marks[[0, *starts[1:]]] = 1
    given = doc.to_array("SENT_START")
    marks = np.where(given, given, marks[:-1].astype(np.uint64))
    doc.from_array(["SENT_START"], marks)
