"""Where the sentences and tokens of a line lie, cached so that a repeated line is not cut again."""

import hashlib
import unicodedata
from collections.abc import Iterable, Mapping
from contextlib import suppress
from functools import cache, cached_property
from pathlib import Path
from typing import Any

import msgspec
import regex

from derpp import text as package
from derpp.cache.disk import Disk
from derpp.cache.folder import Damaged
from derpp.cache.node import LINE, child_key, root_key
from derpp.cache.trie import AN_ANSWER
from derpp.text.document import Document, Segment
from derpp.text.language import Language
from derpp.text.segmenter import Segmenter

_LONGEST = 20_000  # characters; a longer line is cut lazily, and is not kept
_WARMED_SHARE = 20  # lines take at most so small a part of a cache that is being warmed

# A segment's start, end and `before` within its line; whether it needs `spans`; and its offsets.
_Place = tuple[int, int, int, bool, tuple[tuple[int, int], ...]]
_encode, _decode = msgspec.msgpack.Encoder().encode, msgspec.msgpack.Decoder(list[_Place]).decode


class CachingSegmenter(Segmenter):
    """A segmenter that keeps its findings in the cache on disk, under the digest of a `model`."""

    def __init__(self, language: Language, model: bytes, disk: Disk, *cutting: Any) -> None:
        super().__init__(language, *cutting)
        self._model, self._disk, self._room = model, disk, disk.max_size // _WARMED_SHARE
        self._near: Mapping[bytes, bytes] = {}  # lines tend to come again in the same order

    def sentence(self, document: Document) -> Segment:
        """A document's text as one sentence."""
        if len(document.text) > _LONGEST:
            return super().sentence(document)
        (segment,) = self._cut(document, document.text, 0, 0, as_one=True)
        return segment

    def paragraph(
        self, document: Document, start: int = 0, end: int | None = None, before: int = 0
    ) -> Iterable[Segment]:
        """The sentences of a stretch of a document's text, as `split_paragraph` gives them."""
        if len(line := document.text[start:end]) > _LONGEST:
            return super().paragraph(document, start, end, before)
        return self._cut(document, line, start, before, as_one=False)

    def _cut(
        self, document: Document, line: str, origin: int, before: int, *, as_one: bool
    ) -> list[Segment]:
        key = child_key(self._root, LINE, b"%d" % as_one + line.encode(errors="surrogatepass"))
        return [
            Segment(
                document,
                tuple([line[first:last] for first, last in offsets]),
                origin + start,
                origin + end,
                before + words,
                [(first - start, last - start) for first, last in offsets] if has_spans else None,
            )
            for start, end, words, has_spans, offsets in self._places(key, line, as_one)
        ]

    def _places(self, key: bytes, line: str, as_one: bool) -> list[_Place]:
        if key not in (near := self._near):
            near = self._near = self._disk.answers_near(key)
        if known := near.get(key):
            with suppress(msgspec.DecodeError):
                if len(places := _decode(known)) == 1 or not as_one:
                    return places
            self._disk.fail(Damaged("the cache is damaged: a line is malformed"))
        found = [super().sentence(Document(line))] if as_one else super().paragraph(Document(line))
        places = [
            (one.start, one.end, one.before, one.spans is not None, one.offsets or ())
            for one in found
        ]
        value = _encode(places)
        self._room -= 0 if self._disk.admitting else len(value) + AN_ANSWER
        if self._room > 0 or self._disk.admitting:
            self._disk.put_answers({key: value})
        return places

    @cached_property
    def _root(self) -> bytes:
        return root_key(
            self._model, f"lines {_rules_digest()} {self.language.identity!a} {self.longest}", 1
        )


@cache
def _rules_digest() -> str:
    """A name that changes with the tokenisers, the splitters and the tables of Unicode that they use."""
    files = sorted(Path(package.__file__).parent.rglob("*"))
    parts = [file.read_bytes() for file in files if file.suffix in (".py", ".gz")]
    versions = f"{unicodedata.unidata_version} {regex.__version__}".encode()
    return hashlib.sha256(b"".join([*parts, versions])).hexdigest()
