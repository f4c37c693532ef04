"""The sizes of an induced grammar, and how it is trained."""

from dataclasses import dataclass

from derpp.errors.arguments import file_name, positive, real, whole
from derpp.files.paths import PathLike


@dataclass(frozen=True)
class InduceOptions:
    """The size of the grammar that `induce` learns, and how it is trained.

    Attributes:
        nonterminals: The number of phrasal symbols.
        preterminals: The number of part-of-speech symbols.
        rank: The rank of the CP decomposition of the binary rules.
        dimension: The size of embeddings and hidden layers.
        vocabulary: How many of the commonest words to keep. All others are one unknown word.
        max_length: Sentences of more words are left out.
        epochs: The most passes over the text. Training stops sooner if two in a row bring no lower
            held-out perplexity.
        batch: The number of sentences in a training step.
        rate: Adam's learning rate.
        lean: The initial bias to right branching, from -10 to 10. A negative one is to left branching.
        seed: The random seed.
        device: The PyTorch device, such as "cuda".
        checkpoint: A file that is written after each epoch, and that training resumes from.

    Raises:
        DerppError: A value has the wrong type or is out of range.

    >>> InduceOptions(nonterminals=15, preterminals=30, rank=48).epochs
    6
    """

    nonterminals: int = 45
    preterminals: int = 90
    rank: int = 128
    dimension: int = 256
    vocabulary: int = 5000
    max_length: int = 30
    epochs: int = 6
    batch: int = 16
    rate: float = 1e-3
    lean: float = 1.5
    seed: int = 0
    device: str = "cpu"
    checkpoint: PathLike | None = None

    def __post_init__(self) -> None:
        for name in "nonterminals", "preterminals", "rank", "dimension", "batch":
            vars(self)[name] = whole(getattr(self, name), name, 1, 2000)
        vars(self).update(
            vocabulary=whole(self.vocabulary, "vocabulary", 1, 200_000),
            max_length=positive(self.max_length, "max_length", 250),
            epochs=positive(self.epochs, "epochs", 10_000),
            rate=positive(self.rate, "rate", 1),
            lean=real(self.lean, "lean", -10, 10),
            seed=whole(self.seed, "seed", 0, 2**64 - 1),
        )
        if self.checkpoint:
            file_name(self.checkpoint, "the checkpoint")
