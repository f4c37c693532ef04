"""The hash of a neural model, by which caches are keyed."""

import hashlib
from collections.abc import Iterator
from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np

from derpp.grammar.grammar import Grammar
from derpp.models.neural.weights import ADDED


def digest_of(model: object) -> bytes:
    """A hash of those fields of a dataclass that are compared, and of theirs."""
    content = hashlib.sha256()
    for data in _contents(model):
        content.update(data)
    return content.digest()


def _contents(value: Any) -> Iterator[bytes]:
    if isinstance(value, Grammar):
        yield value.digest
    elif isinstance(value, np.ndarray):
        yield from (ascii((value.dtype.str, value.shape)).encode(), value.tobytes())
    elif is_dataclass(value):
        for part in fields(value):
            own = getattr(value, part.name)
            if part.compare and not (part.metadata == ADDED and own == part.default):
                yield from _contents(own)
    elif isinstance(value, tuple) and value and not isinstance(value[0], str):
        for item in value:
            yield from _contents(item)
    else:
        yield ascii(value).encode()
