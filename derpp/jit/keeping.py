"""Numba's cache of machine code, made safe against files that are damaged or cannot be written."""

import pickle
from contextlib import suppress
from functools import partial
from typing import Any

from numba.core.runtime import rtsys
from xxhash import xxh3_64_intdigest

from derpp.jit.linking import require_hooks


class CheckedFiles:
    """Wraps the files of one kernel. Whatever goes wrong with them, the kernel is just compiled again.

    Each entry has a checksum, as damaged machine code may well unpickle.
    """

    def __init__(self, files: Any) -> None:
        self._files = files

    def load(self, key: object) -> Any:
        """What was saved under a key, or None."""
        try:
            if (found := self._files.load(key)) is None:
                return None
            checksum, data = found
            if checksum == xxh3_64_intdigest(data) and (saved := pickle.loads(data))[0] == key:
                return saved[1]
        except Exception:  # unpickling damaged bytes can raise anything
            self.flush()
        return None

    def save(self, key: object, entry: object) -> None:
        """Keep an entry for later processes, if that can be done."""
        data = self._files._dump((key, entry))
        with suppress(Exception):
            self._files.save(key, (xxh3_64_intdigest(data), data))

    def flush(self) -> None:
        """Forget every entry, if that can be done."""
        with suppress(OSError):
            self._files.flush()


def keep_safely(dispatcher: Any) -> None:
    """Have a compiled function keep its machine code in `CheckedFiles`, if it has a place for them."""
    try:
        dispatcher.enable_caching()
    except RuntimeError:  # numba can write to no folder
        return
    cache, locator = dispatcher._cache, dispatcher._cache._impl.locator
    require_hooks(cache, "_cache_file", "load_overload", "_load_overload")
    require_hooks(cache._cache_file, "load", "save", "flush", "_dump")
    require_hooks(locator, "ensure_cache_path")
    cache._cache_file = CheckedFiles(cache._cache_file)
    locator.ensure_cache_path = lambda: None  # it was made already, and may since have filled up
    cache.load_overload = partial(_load, cache)


def _load(cache: Any, signature: Any, context: Any) -> Any:
    """A kernel's kept machine code, or None.

    Numba's own method first imports all that its compiler knows, and SciPy with it. That is a
    fifth of the wait for a first tree, and machine code needs only the runtime.
    """
    rtsys.initialize(context)
    with suppress(OSError):
        return cache._load_overload(signature, context)
    return None
