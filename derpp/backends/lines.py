"""The sentences and tokens of lines of raw text, cached so that a repeated line is not cut again."""

import hashlib
import unicodedata
from collections.abc import Iterable, Mapping
from dataclasses import astuple
from functools import cache
from pathlib import Path

import msgspec
import regex

from derpp import text as package
from derpp.cache.disk import Disk
from derpp.cache.folder import Damaged
from derpp.cache.node import LINE, child_key, root_key
from derpp.cache.trie import AN_ANSWER
from derpp.text.language import Language
from derpp.text.sentence import Sentence, raw_sentence
from derpp.text.splitting import split_sentences
from derpp.text.tokenise import tokenise

_LONGEST = 20_000  # characters; a longer line is cut lazily, and is not kept
_WARMED_SHARE = 20  # lines take at most so small a part of a cache that is being warmed

_Offsets = tuple[tuple[int, int], ...]
_Words = tuple[int, ...]
_encode = msgspec.msgpack.Encoder().encode
_decode = msgspec.msgpack.Decoder(list[tuple[_Offsets, _Words]]).decode


class CachedLines:
    """Cuts raw text into sentences and tokens, and keeps the offsets of its tokens in the cache on disk.

    Args:
        model: The digest of the model, under which the cache counts the lines.
    """

    def __init__(self, language: Language, model: bytes, disk: Disk) -> None:
        self._language, self._disk = language, disk
        self._room = disk.max_size // _WARMED_SHARE
        self._root = root_key(model, f"lines {_rules_digest()} {astuple(language)!a}", 1)
        self._near: Mapping[bytes, bytes] = {}  # lines tend to come again in the same order

    def sentences(self, text: str, line: int | None, *, as_one: bool) -> Iterable[Sentence]:
        """The sentences of a paragraph, each with the number `line`; or the text `as_one` sentence."""
        if len(text) > _LONGEST:
            return self._cut(text, line, as_one)
        key = child_key(self._root, LINE, b"%d" % as_one + text.encode(errors="surrogatepass"))
        if key not in (near := self._near):
            near = self._near = self._disk.answers_near(key)
        if known := near.get(key):
            try:
                return [_sentence(text, line, *one) for one in _decode(known)]
            except (msgspec.DecodeError, ValueError):
                self._disk.fail(Damaged("the cache is damaged: a line is malformed"))
        found = [*self._cut(text, line, as_one)]
        value = _encode([(one.offsets, one.words) for one in found])
        self._room -= 0 if self._disk.admitting else len(value) + AN_ANSWER
        if self._room > 0 or self._disk.admitting:
            self._disk.put_answers({key: value})
        return found

    def _cut(self, text: str, line: int | None, as_one: bool) -> Iterable[Sentence]:
        if as_one:
            return [tokenise(text, language=self._language, line=line)]
        return split_sentences(text, self._language, line=line)


def _sentence(text: str, line: int | None, offsets: _Offsets, words: _Words) -> Sentence:
    tokens = tuple([text[start:end] for start, end in offsets])
    if len(words) != len(tokens):
        raise ValueError
    return raw_sentence(tokens, offsets, words, text, line)


@cache
def _rules_digest() -> str:
    """A name that changes with the tokenisers, the splitters and the tables of Unicode that they use."""
    files = sorted(Path(package.__file__).parent.rglob("*"))
    parts = [file.read_bytes() for file in files if file.suffix in (".py", ".gz")]
    versions = f"{unicodedata.unidata_version} {regex.__version__}".encode()
    return hashlib.sha256(b"".join([*parts, versions])).hexdigest()
