"""The cache of answers: what was found for a whole sentence, under a key that is made of its text."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from itertools import compress
from typing import Any

from derpp.backends.tiers import EncodedToken, Tiers
from derpp.cache.disk import Disk
from derpp.cache.folder import Damaged
from derpp.cache.node import RESULT, child_key, packed, unpacked
from derpp.grammar.lexicon import CLOSED
from derpp.text.sentence import Sentence

Stored = tuple[Any, ...]  # an answer as plain values


class Answers:
    """Finds and stores one algorithm's answers: on disk if there is a cache, and else in memory.

    Args:
        root: The key below which all are stored.
        tiers: The caches; with None, nothing is ever found.
        is_sound: Tells whether some plain values can be the answer for so many words.
        old_keys: Gives the keys that caches of formats 1 and 2 have for a sentence, best first. It is
            called with the sentence, and with its encoding if that may have closed cells.
    """

    def __init__(
        self,
        root: bytes,
        tiers: Tiers | None,
        is_sound: Callable[[Any, int], bool],
        old_keys: Callable[[Sentence, Sequence[EncodedToken]], list[bytes]],
    ) -> None:
        self._root, self._tiers, self._is_sound, self._old_keys = root, tiers, is_sound, old_keys

    def key(self, sentence: Sentence, closed: Sequence[EncodedToken] = ()) -> bytes:
        """The key of a sentence's answer. `closed` is its encoding, if that may have closed cells."""
        tokens, flags = sentence.tokens, [token[CLOSED] for token in closed] if closed else ()
        tags, text = sentence.tags or (), "\0".join(tokens) + "\0"
        if any(flags) or any(tags) or text.count("\0") != len(tokens):
            text = ascii([tokens, any(tags) and tags, any(flags) and flags])
        return child_key(self._root, RESULT, text.encode("utf-8", "surrogatepass"))

    def find(
        self, sentences: Sequence[Sentence], closed: Sequence[EncodedToken] = ()
    ) -> tuple[list[bytes], list[Stored | None]]:
        """The key of each sentence, and its answer or None. `closed` is for a single sentence."""
        if self._tiers is None:
            return [b""] * len(sentences), [None] * len(sentences)
        (memory, disk), keys = self._tiers, [self.key(one, closed) for one in sentences]
        if not disk or disk.fault:
            memory.use(compress(keys, values := [*map(memory.get, keys)]))
            return keys, [value and unpacked(value) for value in values]
        try:
            return keys, self._on_disk(disk, keys, sentences, closed)
        except Damaged as error:
            disk.fail(error)
            return keys, [None] * len(keys)

    def keep(self, answers: Mapping[bytes, Stored]) -> None:
        """Store answers by their keys, unless the cache is being warmed."""
        if self._tiers is None:
            return
        memory, disk = self._tiers
        if not disk or disk.fault:
            values = packed(answers.values())
            memory.keep(zip(answers, values, map(len, values), strict=True))
        elif disk.admitting and answers:
            disk.put_answers(dict(zip(answers, packed(answers.values()), strict=True)))

    def _on_disk(
        self,
        disk: Disk,
        keys: Sequence[bytes],
        sentences: Sequence[Sentence],
        closed: Sequence[EncodedToken],
    ) -> list[Stored | None]:
        found: list[Any] = [value and unpacked(value) for value in disk.answers(keys)]
        for at, sentence in enumerate(sentences):
            if found[at] is None and self._has_old:
                nodes = filter(None, map(disk.get, self._old_keys(sentence, closed)))
                found[at] = next((node.header for node in nodes), None)
            if found[at] is not None and not self._is_sound(found[at], len(sentence.tokens)):
                raise Damaged("the cache is damaged: a result is malformed")
        return found

    @cached_property
    def _has_old(self) -> bool:
        return bool(self._tiers and self._tiers.disk and self._tiers.disk.has_results(self._root))
