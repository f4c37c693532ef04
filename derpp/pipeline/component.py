"""The component that parses the sentences of spaCy's Docs."""

import re
from bisect import bisect
from collections.abc import Iterable, Iterator
from itertools import islice
from pathlib import Path
from typing import Any, Self

import numpy as np
from spacy.tokens import Doc

from derpp.backends.options import Options
from derpp.errors import warn
from derpp.errors.arguments import whole
from derpp.models import modelfile
from derpp.models.storage import bundled_names, load
from derpp.parser import Parser
from derpp.pipeline.attributes import set_extensions
from derpp.pipeline.storing import store
from derpp.text.splitting import split_sentences

_PARAGRAPH = re.compile(r"\S.*?(?=\n[^\S\n]*\n|\Z)", re.DOTALL)
_FILE = "model.derpp"


class Component:
    """Parses spaCy's own tokens and sentences. `nlp.add_pipe("derpp", config={...})` makes one.

    Args:
        model: A bundled name or a path, which is loaded on first use. A saved pipeline holds a copy
            of a model that is not bundled.
        max_length: The most words in a sentence. A longer one gets a flat tree, and a warning.
        jobs: The number of threads.

    Raises:
        DerppError: `max_length` or `jobs` is out of range.
    """

    def __init__(self, model: str, max_length: int, jobs: int) -> None:
        self._model, self._jobs = model, whole(jobs, "jobs", 1)
        self._max_length = Options(max_length).max_length
        self._parser: Parser | None = None
        set_extensions()

    @property
    def parser(self) -> Parser:
        """The parser, with its model."""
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
        return b"" if self._model in bundled_names() else modelfile.encode(self.parser.grammar)

    def from_bytes(self, data: bytes, *, exclude: Iterable[str] = ()) -> Self:
        """Take the model from what `to_bytes` gave."""
        if data:
            model = modelfile.decode(data, "the saved pipeline")
            self._parser = Parser(model, max_length=self._max_length)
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

    def _parse(self, docs: list[Doc]) -> None:
        for doc in docs:
            if not (doc.has_annotation("SENT_START") or "sents" in doc.user_hooks):
                _split(doc)
        sentences = [[*doc.sents] for doc in docs]
        words = [
            [t.text for t in one if not t.text.isspace()] for some in sentences for one in some
        ]
        results = [*self.parser.parse_stream(words, self._jobs)]
        remaining = iter(results)
        for doc, some in zip(docs, sentences, strict=True):
            store(doc, zip(some, remaining, strict=False))
        for result in results:
            if result.status in ("no_parse", "too_long"):
                warn(f"a sentence has only a flat tree: {result.status}: {result.reason}")


def _split(doc: Doc) -> None:
    """Mark where sentences start. A blank line ends one, and white space stays with the one before."""
    offsets, starts = [token.idx for token in doc], []
    for paragraph in _PARAGRAPH.finditer(doc.text):
        firsts = (one.offsets[0][0] for one in split_sentences(paragraph[0]) if one.offsets)
        starts += [bisect(offsets, paragraph.start() + first) - 1 for first in firsts]
    # Setting `token.is_sent_start` goes through the whole Doc each time.
    marks: Any = np.full(len(doc) + 1, -1)
    marks[[0, *starts[1:]]] = 1
    doc.from_array(["SENT_START"], marks[:-1].astype(np.uint64))
