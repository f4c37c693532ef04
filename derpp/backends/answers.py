"""The cache of answers: what was found for a whole text, under a key that is made of that text."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from itertools import compress
from typing import Any

from derpp.backends.tiers import EncodedToken, Tiers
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
        kind: The kind of the keys, by which a cache counts its contents.
    """

    def __init__(self, root: bytes, tiers: Tiers | None, kind: bytes = RESULT) -> None:
        self._root, self._tiers, self._kind = root, tiers, kind

    def key(self, text: str) -> bytes:
        """The key of the answer for a text."""
        return child_key(self._root, self._kind, text.encode(errors="surrogatepass"))

    def find(self, keys: Sequence[bytes]) -> list[Stored | None]:
        """The answer with each key, or None. The caller checks its shape, and may `reject` it."""
        if self._tiers is None:
            return [None] * len(keys)
        memory, disk = self._tiers
        if disk and not disk.fault:
            values = disk.answers(keys)
        else:
            memory.use(compress(keys, values := [*map(memory.get, keys)]))
        try:
            return [value and unpacked(value) for value in values]
        except Damaged:
            self.reject()
            return [None] * len(keys)

    def keep(self, answers: Mapping[bytes, Stored]) -> None:
        """Store answers by their keys, unless the cache is being warmed."""
        if self._tiers is None:
            return
        (memory, disk), values = self._tiers, packed(answers.values())
        if not disk or disk.fault:
            memory.keep(zip(answers, values, map(len, values), strict=True))
        elif disk.admitting:
            disk.put_answers(dict(zip(answers, values, strict=True)))

    def reject(self) -> None:
        """Give up the cache on disk, because an answer from it is malformed."""
        if self._tiers and self._tiers.disk:
            self._tiers.disk.fail(Damaged("the cache is damaged: a result is malformed"))


class SentenceAnswers(Answers):
    """The answers for sentences, with those that caches of formats 1 and 2 have.

    Args:
        is_sound: Tells whether some plain values can be the answer for so many words.
        old_keys: Gives the keys that those formats have for a sentence, best first. It is called
            with the sentence, and with its encoding if cells are closed in that.
    """

    def __init__(
        self,
        root: bytes,
        tiers: Tiers | None,
        is_sound: Callable[[Any, int], bool],
        old_keys: Callable[[Sentence, Sequence[EncodedToken]], list[bytes]],
    ) -> None:
        super().__init__(root, tiers)
        self._is_sound, self._old_keys = is_sound, old_keys

    def key_of(self, sentence: Sentence, closed: Sequence[EncodedToken] = ()) -> bytes:
        """The key of a sentence's answer. `closed` is its encoding, if that may have closed cells."""
        tokens, flags = sentence.tokens, closed and [token[CLOSED] for token in closed]
        tags, text = sentence.tags or (), "\0".join(tokens) + "\0"
        if any(flags) or any(tags) or text.count("\0") != len(tokens):
            text = ascii([tokens, any(tags) and tags, any(flags) and flags])
        return self.key(text)

    def of(
        self, sentences: Sequence[Sentence], closed: Sequence[EncodedToken] = ()
    ) -> tuple[list[bytes], list[Stored | None]]:
        """The key of each sentence, and its answer or None. `closed` is for a single sentence."""
        if self._tiers is None:
            return [b""] * len(sentences), [None] * len(sentences)
        found = self.find(keys := [self.key_of(sentence, closed) for sentence in sentences])
        if self._has_old:
            pairs = zip(found, sentences, strict=True)
            found = [answer or self._old(sentence, closed) for answer, sentence in pairs]
        for at, answer in enumerate(found):
            if answer is not None and not self._is_sound(answer, len(sentences[at].tokens)):
                found[at] = None
                self.reject()
        return keys, found

    @cached_property
    def _has_old(self) -> bool:
        return bool(self._tiers and self._tiers.disk and self._tiers.disk.has_results(self._root))

    def _old(self, sentence: Sentence, closed: Sequence[EncodedToken]) -> Stored | None:
        assert self._tiers and self._tiers.disk
        nodes = filter(None, map(self._tiers.disk.get, self._old_keys(sentence, closed)))
        return next((node.header for node in nodes), None)
