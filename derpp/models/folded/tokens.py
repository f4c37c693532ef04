"""Tokens as the numbers that caches go by. A folded grammar has no vocabulary, so they are hashes."""

import struct
import threading
from collections.abc import Sequence
from dataclasses import dataclass
from weakref import WeakValueDictionary

from xxhash import xxh3_64_digest

from derpp.reuse.tiers import EncodedToken


@dataclass(frozen=True)
class Token:
    """A word, and the tag that it must have if one was given."""

    text: str
    tag: str | None


class _Encoded(tuple[int, int, int]):
    token: Token  # `Tokens` knows a token only while this holds it


class Tokens:
    """Encodes tokens, and finds each again for as long as its encoding is kept by someone."""

    def __init__(self) -> None:
        self._known = WeakValueDictionary[tuple[int, ...], Token]()
        self._lock = threading.Lock()

    def encode(self, text: str, tag: str | None) -> EncodedToken:
        """Two numbers of a hash of the word and the tag; then 1 if there is a tag, else 0."""
        spelled = text if tag is None else ascii((text, tag))
        digest = xxh3_64_digest(spelled.encode(errors="surrogatepass"))
        numbers = *struct.unpack("<2i", digest), int(tag is not None)
        encoded = _Encoded(numbers)
        with self._lock:
            encoded.token = self._known.setdefault(numbers, Token(text, tag))
        return encoded

    def __getitem__(self, numbers: Sequence[int]) -> Token:
        return self._known[tuple(numbers)]
