"""A parser's options."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

from derpp import limits
from derpp.errors import DerppError
from derpp.errors.arguments import positive, real, whole, wrong

DEFAULT_FOR_TREES, DEFAULT_PCFG = "english-neural-2", "english"
DEFAULT_FOR_SURPRISAL = "english-large"


@dataclass(frozen=True)
class Options:
    """The keywords of `Parser`, which keeps them as `parser.options`.

    Attributes:
        max_length: The most words in a sentence, up to 20,000. A longer one is `too_long`.
        memory: Bytes for reuse within this process. With 0 and no cache, nothing is reused.
        max_size: The limit in bytes of the cache on disk, which remembers it; at first 8 GiB.
        kbest: How many of the likeliest trees each result lists in its `kbest`.
        beam: The beam of a Collins model, in nats; `math.inf` is exact.
        decode: "viterbi" for the likeliest tree, or "mbr" for the tree of greatest expected
            labelled recall. By default the model chooses.
        close_cells: Rule out the phrase boundaries that the model's boundary taggers are sure of.
        open_cells: Close cells until at most this many for each word are open.
        confidence: Under a neural model, find the confidences of a tree's phrases with the tree.
            Without it, `Result.phrases` finds them by reading the sentence again.
        functions: Give the labels of phrases their function tags, as in NP-SBJ.
        dependencies: Give each result its `lemmas`, `upos`, `feats`, `heads` and `deprels`. Like
            `functions`, it needs a model that has learnt them.

    Raises:
        DerppError: A value has the wrong type or is out of range, or `kbest` comes with MBR.

    >>> Options(kbest=5).max_length
    250
    """

    max_length: int = 250
    memory: int = 128 << 20
    max_size: int | None = None
    kbest: int = 0
    beam: float | None = None
    decode: str | None = None
    close_cells: bool = False
    open_cells: float | None = None
    confidence: bool = False
    functions: bool = False
    dependencies: bool = False

    def __post_init__(self) -> None:
        vars(self).update(
            max_length=real(self.max_length, "max_length"),
            memory=0 if self.memory is None else real(self.memory, "memory", 0),
            max_size=None if self.max_size is None else whole(self.max_size, "max_size"),
            kbest=whole(self.kbest, "kbest"),
            beam=None if self.beam is None else positive(self.beam, "the beam"),
            open_cells=None if self.open_cells is None else positive(self.open_cells, "open_cells"),
        )
        limits.check(self.max_length, limits.SENTENCE, "words for --max-length")
        if not isinstance(self.decode, str | None) or self.decode not in (None, "viterbi", "mbr"):
            raise wrong(self.decode, "decode", "'viterbi' or 'mbr'")
        if self.decode == "mbr" and self.kbest:
            raise DerppError("k-best trees are the likeliest, so they need --decode viterbi")

    @property
    def annotations(self) -> list[str]:
        """The names of the annotations that are asked for, as in `Model.gives`."""
        asked = {
            "confidences": self.confidence,
            "functions": self.functions,
            "dependencies": self.dependencies,
        }
        return [name for name, is_asked in asked.items() if is_asked]


def from_keywords(keywords: Mapping[str, Any]) -> Options:
    """The options that a caller's keywords ask for. An unknown keyword is a DerppError."""
    known = [field.name for field in fields(Options)]
    if unknown := [name for name in keywords if name not in known]:
        raise DerppError(f"unknown option {unknown[0]!r}; choose from {', '.join(known)}")
    return Options(**keywords)
