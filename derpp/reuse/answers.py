"""The cache of answers: what was found for a whole sentence, under a key that is made of its text."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from itertools import compress
from typing import Any, Protocol

from derpp.cache.disk import Disk
from derpp.cache.folder import Damaged
from derpp.cache.node import RESULT, child_key, packed, unpacked
from derpp.grammar.lexicon import CLOSED
from derpp.results.columns import Answer
from derpp.reuse.layers import Reuse
from derpp.reuse.tiers import EncodedToken, as_bytes
from derpp.reuse.upgrade.answers import in_own_node, upgraded
from derpp.text.sentence import Sentence


class Answering(Protocol):
    """What the cache of answers needs of a backend."""

    reuse: Reuse
    wanted: tuple[str, ...]  # the columns without which a cached answer will not do

    def encode(self, sentence: Sentence) -> Sequence[EncodedToken]:
        """What the model sees of each of a sentence's tokens."""

    def are_sound(self, answers: Sequence[Answer], words: Sequence[int]) -> bool:
        """Whether some answers from a cache can be those of sentences with so many words."""

    def is_stale(self, answer: Answer) -> bool:
        """Whether a cached answer has a fault that the model no longer makes."""

    def old_roots(self) -> Sequence[bytes]:
        """The keys below which a cache of format 1 or 2 has usable answers, best first."""


class Answers:
    """One backend's answers: on disk if there is a cache, and else in memory."""

    def __init__(self, backend: Answering) -> None:
        self._backend, self._root, self._tiers = backend, backend.reuse.root, backend.reuse.tiers

    def find(
        self,
        sentences: Sequence[Sentence],
        parse: Callable[[list[Sentence]], Sequence[Answer | None]],
        closed: Sequence[EncodedToken] = (),
    ) -> list[Answer | None]:
        """Look the sentences up, `parse` those that are not found, and store what it gives.

        Args:
            closed: The encoding of a single sentence, if that may have closed cells. No stored
                failure will then do, as it depends on all the encodings that were tried.
        """
        if self._tiers is None:
            return [*parse([*sentences])]
        keys = [key_of(self._root, sentence, closed) for sentence in sentences]
        found, wanted = self._look_up(keys, sentences, closed), {*self._backend.wanted}
        missing = []
        for at, known in enumerate(found):
            if known and (
                not closed
                if "status" in known
                else known.keys() >= wanted and not self._backend.is_stale(known)
            ):
                known["reused"] = len(sentences[at].tokens)
            else:
                missing.append(at)
        new = {}
        for at, answer in zip(
            missing, parse([sentences[at] for at in missing]) if missing else (), strict=True
        ):
            if answer:  # it keeps the columns that only the cached one has
                known = found[at]
                new[keys[at]] = as_stored(
                    known | answer if known and "status" not in known else answer
                )
            found[at] = answer
        self.keep(new)
        return found

    def keep(self, answers: Mapping[bytes, Answer]) -> None:
        """Store answers by their keys, unless the cache is being warmed."""
        assert self._tiers
        memory, disk = self._tiers
        if not disk or disk.fault:
            values = packed(answers.values())
            memory.keep(zip(answers, values, map(len, values), strict=True))
        elif disk.admitting and answers:
            disk.put_answers(dict(zip(answers, packed(answers.values()), strict=True)))

    def _look_up(
        self, keys: Sequence[bytes], sentences: Sequence[Sentence], closed: Sequence[EncodedToken]
    ) -> list[Answer | None]:
        assert self._tiers
        memory, disk = self._tiers
        if not disk or disk.fault:
            memory.use(compress(keys, values := [*map(memory.get, keys)]))
            return [value and unpacked(value) for value in values]
        try:
            return self._on_disk(disk, keys, sentences, closed)
        except Damaged as error:
            disk.fail(error)
            return [None] * len(keys)

    def _on_disk(
        self,
        disk: Disk,
        keys: Sequence[bytes],
        sentences: Sequence[Sentence],
        closed: Sequence[EncodedToken],
    ) -> list[Answer | None]:
        backend, malformed = self._backend, Damaged("the cache is damaged: a result is malformed")
        found: list[Any] = [value and unpacked(value) for value in disk.answers(keys)]
        for at, sentence in enumerate(sentences) if self._has_own_nodes else ():
            if found[at] is None:
                encoded = backend.reuse.in_keys(as_bytes(closed or backend.encode(sentence)))
                found[at] = in_own_node(disk, backend.old_roots(), encoded)
        try:
            found = [one if one is None or type(one) is dict else upgraded(one) for one in found]
        except (TypeError, ValueError):
            raise malformed from None
        words = [len(sentence.tokens) for sentence in compress(sentences, found)]
        if words and not backend.are_sound([*filter(None, found)], words):
            raise malformed
        return found

    @cached_property
    def _has_own_nodes(self) -> bool:
        """Whether there are results of format 1 or 2."""
        disk = self._tiers and self._tiers.disk
        return bool(disk and disk.has_kind(self._root, RESULT))


def key_of(root: bytes, sentence: Sentence, closed: Sequence[EncodedToken] = ()) -> bytes:
    """The key of a sentence's answer. `closed` is its encoding, if that may have closed cells."""
    flags = [token[CLOSED] for token in closed] if closed else ()
    return child_key(root, RESULT, text_of(sentence.tokens, sentence.tags or (), flags))


def text_of(tokens: Sequence[str], tags: Sequence[str | None], closed: Sequence[int] = ()) -> bytes:
    """Bytes that stand for just these tokens, with any given tags and flags of closed cells."""
    text = "\0".join(tokens) + "\0"
    if any(closed) or any(tags) or text.count("\0") != len(tokens):
        text = ascii([tokens, any(tags) and tags, any(closed) and closed])
    return text.encode("utf-8", "surrogatepass")


def as_stored(answer: Answer) -> Answer:
    """A copy of an answer without what is true only of one run."""
    stored = answer.copy()
    stored.pop("reused", None)
    return stored
