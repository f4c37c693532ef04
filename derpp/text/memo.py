"""Working a thing out once for each distinct word."""

from collections.abc import Callable
from typing import Generic, TypeVar

Key = TypeVar("Key")
Value = TypeVar("Value")


class Memo(dict[Key, Value], Generic[Key, Value]):
    """A function's values by their arguments, which are forgotten once there are `most` of them.

    Unlike under `functools.lru_cache`, a hit is one look-up in a dictionary. Threads may share it.

    >>> Memo(str.upper)["a"]
    'A'
    """

    def __init__(self, function: Callable[[Key], Value], most: int = 1 << 16) -> None:
        self._function, self._most = function, most

    def __missing__(self, key: Key) -> Value:
        if len(self) >= self._most:
            self.clear()
        self[key] = value = self._function(key)
        return value
