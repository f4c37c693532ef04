"""The sizes of an induced grammar, and how it is trained."""

from dataclasses import dataclass

from derpp.errors import DerppError
from derpp.text.files import PathLike


@dataclass(frozen=True)
class InduceOptions:
    nonterminals: int = 45
    preterminals: int = 90
    rank: int = 128
    dimension: int = 256  # of embeddings and hidden layers
    vocabulary: int = 5000  # the commonest words; the others are one unknown word
    max_length: int = 30  # longer sentences are left out
    epochs: int = 6  # at most; training stops when two in a row bring no lower perplexity
    batch: int = 16
    rate: float = 1e-3
    lean: float = 1.5  # at first, phrases favour being right children by this; below 0, left ones
    seed: int = 0
    device: str = "cpu"
    checkpoint: PathLike | None = None  # written after each epoch, and resumed from

    def __post_init__(self) -> None:
        if not abs(self.lean) <= 10:
            raise DerppError(f"lean must be from -10 to 10, not {self.lean}")
        for name, most in _LIMITS.items():
            if not 0 < getattr(self, name) <= most:
                raise DerppError(
                    f"{name} must be above 0 and at most {most}, not {getattr(self, name)}"
                )


_LIMITS = {
    **dict.fromkeys(["nonterminals", "preterminals", "rank", "dimension", "batch"], 2000),
    "vocabulary": 200_000,
    "max_length": 250,
    "epochs": 10_000,
    "rate": 1,
}
