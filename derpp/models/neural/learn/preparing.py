"""What the trainers of both kinds of network do before a run starts."""

import hashlib
import os
from collections.abc import Callable, Sequence
from typing import TypeVar

from derpp.errors import DerppError
from derpp.files.paths import PathLike
from derpp.models import modelfile
from derpp.models.protocol import Model
from derpp.models.registry import kind_of
from derpp.models.storage import load
from derpp.options import Options
from derpp.text.sentence import Sentence

Item = TypeVar("Item")


def loaded(model: Model | PathLike) -> Model:
    """A model that was given as it is, or by its name or path."""
    return load(model) if isinstance(model, str | os.PathLike) else model


def try_out(untrained: Callable[[], Model], words: Sequence[str], encoder: str) -> None:
    """Raise DerppError unless a model on an encoder can be saved, be loaded and parse."""
    try:
        model = modelfile.decode(modelfile.encode(untrained()), "its file")
        backends = kind_of(model).backends_class()(model, Options(memory=0), None)
        backends.trees.answer(Sentence(tuple(words)))
    except Exception as error:  # each architecture raises its own kinds
        cause = " ".join(str(error).split())[:300]
        raise DerppError(
            f"a model on {encoder} would not work, so none is trained: {cause}"
        ) from None


def spread(items: Sequence[Item], most: int) -> list[Item]:
    """At most `most` of some items, evenly spaced."""
    return [*items[:: len(items) // most + 1]]


def fingerprint(*parts: object) -> str:
    """A hash of a run's data and settings, by which its checkpoint is known."""
    content = hashlib.sha256()
    for part in parts:
        content.update(ascii(part).encode())
    return content.hexdigest()
