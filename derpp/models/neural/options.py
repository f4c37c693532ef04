"""The options of training a neural model."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

from derpp.errors import DerppError
from derpp.errors.arguments import file_name, items, label_set, whole
from derpp.files.paths import PathLike
from derpp.models.neural.weights import MOST_LOOKAHEAD
from derpp.models.protocol import Model

DEFAULT_LOOKAHEAD = 3

_OWN_NETWORK = "a model to start from brings its own network and lookahead"


@dataclass(frozen=True)
class NeuralOptions:
    """How `train_neural` learns.

    Attributes:
        lookahead: How many later words the network reads before it weighs a word: 3 by default.
            With "all" it reads the whole sentence, and only its results can be cached.
        encoder: The name on Hugging Face, or the folder, of a pretrained encoder to fine-tune
            in place of the small network. It reads whole sentences, and needs PyTorch to parse.
        encoder_layers: Keep only so many of the encoder's lowest layers, for speed.
        teacher: A model, or its name or path, that labels `text` for the network to learn from.
        text: Files or folders of raw text, with a paragraph a line.
        encoding: That of the text; by default it is detected.
        most_sentences: Label only a random sample of the text, of so many sentences. If the
            teacher is on a pretrained encoder, the network still knows the words of the rest.
        epochs: Passes over the trees. By default there are fewer, the more trees there are.
        unwrap: Labels whose phrases give way to their children.
        seed: For all that is drawn at random.
        jobs: Threads. The small network uses two at most, and learns the same with one.
        checkpoint: A file that progress is saved in, and resumed from. The teacher's trees are
            saved beside it, with `.labels` added to its name.
        functions: Also learn the function tags of the trees' labels, as in NP-SBJ.
        dependencies: Files or folders of CoNLL-U, from which to learn lemmas, UPOS, features and
            basic dependencies too. Their sentences need not be those of the trees.
        init: A small neural model, or its name or path, to fine-tune in place of a new network. The
            result keeps its vocabulary, labels, lookahead, language and PCFG. It has function tags
            and dependencies only if they are learnt again.

    Raises:
        DerppError: A value has the wrong type or is out of range, or two do not go together.

    >>> NeuralOptions(teacher="english-latent", text="prose.txt").text
    ('prose.txt',)
    """

    lookahead: int | Literal["all"] | None = None
    encoder: str | None = None
    encoder_layers: int | None = None
    teacher: Model | PathLike | None = None
    text: Sequence[PathLike] = ()
    encoding: str | None = None
    most_sentences: int | None = None
    epochs: int | None = None
    unwrap: tuple[str, ...] = ()
    seed: int = 0
    jobs: int = 2
    checkpoint: PathLike | None = None
    functions: bool = False
    dependencies: Sequence[PathLike] = ()
    init: Model | PathLike | None = None

    def __post_init__(self) -> None:
        check_network_options(self)
        checked: dict[str, Any] = {
            "dependencies": file_names(self.dependencies, "dependencies"),
            "functions": bool(self.functions),
            "unwrap": label_set(self.unwrap, "unwrap"),
        }
        if self.lookahead not in (None, "all"):
            checked["lookahead"] = whole(self.lookahead, "the lookahead", 0, MOST_LOOKAHEAD)
        vars(self).update(checked)
        if self.encoder and self.lookahead not in (None, "all"):
            raise DerppError(
                "a pretrained encoder reads the whole sentence, so its lookahead is all"
            )
        if self.init is not None and self.lookahead is not None:
            raise DerppError(_OWN_NETWORK)
        if (self.teacher is None) != (not self.text):
            raise DerppError("give both a teacher and text for it to label, or neither")


def check_network_options(own: Any) -> None:
    """Check and normalise the fields that `NeuralOptions` and `DependencyOptions` have in common."""
    checked: dict[str, Any] = {
        "encoder": own.encoder and file_name(own.encoder, "encoder"),
        "text": file_names(own.text, "text"),
        "seed": whole(own.seed, "seed", 0, 2**63),
        "jobs": whole(own.jobs, "jobs", 1, 1024),
        "checkpoint": own.checkpoint and file_name(own.checkpoint, "checkpoint"),
    }
    for name, most in ("encoder_layers", 1000), ("most_sentences", 2**40), ("epochs", 10_000):
        if (number := getattr(own, name)) is not None:
            checked[name] = whole(number, name, 1, most)
    vars(own).update(checked)
    if own.init is not None and own.encoder:
        raise DerppError(_OWN_NETWORK)
    if own.encoder_layers is not None and not own.encoder:
        raise DerppError("the number of the encoder's layers needs an encoder")
    if own.most_sentences and not own.text:
        raise DerppError("a limit on the sentences to label needs text")


def file_names(given: Any, name: str) -> tuple[PathLike, ...]:
    """An argument that is one file's name, or several."""
    one_file = isinstance(given, str | os.PathLike)
    return tuple(map(file_name, items([given] if one_file else given, name)))
