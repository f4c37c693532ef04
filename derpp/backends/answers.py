"""The finished answers of whole sentences, in the caches."""

from collections.abc import Callable, Mapping, Sequence
from itertools import compress
from operator import length_hint
from typing import Any

from derpp.backends.tiers import TOKEN, EncodedToken, Tiers, as_bytes
from derpp.cache.disk import Disk
from derpp.cache.folder import Damaged
from derpp.cache.node import NO_PARENT, RESULT, Node, child_key

Stored = tuple[Any, ...]  # an answer as plain values
Sound = Callable[[Stored, int], bool]  # whether an answer can be that of so many words


class Answers:
    """Finds and stores one algorithm's answers: on disk if there is a cache, and else in memory.

    The arguments are those of `Reuse`.
    """

    def __init__(self, root: bytes, tiers: Tiers | None, in_keys: Callable[[bytes], bytes]) -> None:
        self._root, self._tiers, self._in_keys = root, tiers, in_keys

    def key(self, encoded: Sequence[EncodedToken]) -> bytes:
        """The key of a sentence's answer; empty if there are no caches."""
        return self._key(as_bytes(encoded)) if self._tiers else b""

    def get(self, key: bytes, sound: Sound, words: int) -> Any:
        """The answer with a key, or None. `sound` checks one from disk, for so many words."""
        if self._tiers is None:
            return None
        memory, disk = self._tiers
        if answer := memory.get(key):
            memory.use([key])
            return answer
        return _checked(disk, node, sound, words) if disk and (node := disk.get(key)) else None

    def keep(self, *answers: tuple[bytes, Stored]) -> None:
        """Store answers by their keys. They need no layers, so their nodes have no parent."""
        if self._tiers is None:
            return
        memory, disk = self._tiers
        if disk and not disk.fault:
            disk.put(*[Node(key, NO_PARENT, answer) for key, answer in answers])
        else:
            memory.keep((key, one, _size(one)) for key, one in answers)

    def of_batch(
        self, sentences: Mapping[int, bytes], sound: Sound
    ) -> tuple[dict[int, Stored], dict[int, bytes]]:
        """For encoded sentences by their places: the answers that are known, and all the keys.

        A kernel leaves little of Python in the processor's caches, so this takes far less time
        than a look-up between each two sentences.
        """
        if self._tiers is None:
            return {}, dict.fromkeys(sentences, b"")
        (memory, disk), keys = self._tiers, [*map(self._key, sentences.values())]
        answers = [*map(memory.get, keys)]
        memory.use(compress(keys, answers))
        if disk and not disk.fault:
            answers = [
                node and _checked(disk, node, sound, len(data) // TOKEN)
                for node, data in zip(disk.get_all(keys), sentences.values(), strict=True)
            ]
        known = {at: answer for at, answer in zip(sentences, answers, strict=True) if answer}
        return known, dict(zip(sentences, keys, strict=True))

    def _key(self, data: bytes) -> bytes:
        return child_key(self._root, RESULT, self._in_keys(data))


def _size(answer: Stored) -> int:
    """About the bytes of an answer, in which no annotation is larger than the tree."""
    return 32 * len(answer) + 8 * length_hint(answer[0]) * max(len(answer) - 2, 1)


def _checked(disk: Disk, node: Node, sound: Sound, words: int) -> Stored | None:
    if isinstance(node.header, tuple) and sound(node.header, words):
        return node.header
    disk.fail(Damaged("the cache is damaged: a result is malformed"))
    return None
