"""The libraries that only training and pretrained encoders need."""

from collections.abc import Iterator
from contextlib import contextmanager

from derpp.errors import lacking

_LIBRARIES = ("torch", "transformers", "tokenizers", "lemminflect", "simplemma")


@contextmanager
def needing_extra(purpose: str) -> Iterator[None]:
    """Turn a failed import of PyTorch or transformers into one line that says what to install."""
    try:
        yield
    except ImportError as error:
        if (error.name or "").partition(".")[0] not in _LIBRARIES:
            raise
        raise lacking(f"{purpose} needs PyTorch and transformers", "neural") from None
