"""The options of training a dependency model."""

from collections.abc import Sequence
from dataclasses import dataclass

from derpp.errors import DerppError
from derpp.files.paths import PathLike
from derpp.models.neural.options import check_network_options, file_names
from derpp.models.protocol import Model


@dataclass(frozen=True, kw_only=True)
class DependencyOptions:
    """How `train_dependencies` learns.

    Attributes:
        related: Files of CoNLL-U that help, but whose conventions are not to be learnt.
        dev: Files of CoNLL-U to score the model on. By default a few training sentences are held out.
        encoder: The name on Hugging Face, or the folder, of a pretrained encoder to fine-tune in
            place of the small network. It needs PyTorch to parse.
        encoder_layers: Keep only so many of the encoder's lowest layers, for speed.
        teacher: A dependency model, or its name or path, that labels `text` to learn from.
        text: Files or folders of raw text, with a paragraph a line. Without a teacher, it still
            shows the tokeniser abbreviations, and tells which lemmas to keep.
        encoding: That of the files; by default it is detected.
        most_sentences: Label only so many sentences, with as many words from each file as it has.
        epochs: Passes over the sentences. By default there are fewer, the more sentences there are.
        seed: For all that is drawn at random.
        jobs: Threads. The small network uses two at most, and learns the same with one.
        checkpoint: A file that progress is saved in, and resumed from. The teacher's labels are
            saved beside it, with `.labels` added to its name.
        init: A small dependency model, or its name or path, to start from. One of the same
            language is fine-tuned, and keeps its vocabulary, tags, relations and tokeniser. One of
            another language only gives a new model its first weights.

    Raises:
        DerppError: A value has the wrong type or is out of range, or two do not go together.

    >>> DependencyOptions(dev="dev.conllu").dev
    ('dev.conllu',)
    """

    related: Sequence[PathLike] = ()
    dev: Sequence[PathLike] = ()
    encoder: str | None = None
    encoder_layers: int | None = None
    teacher: Model | PathLike | None = None
    text: Sequence[PathLike] = ()
    encoding: str | None = None
    most_sentences: int | None = None
    epochs: int | None = None
    seed: int = 0
    jobs: int = 2
    checkpoint: PathLike | None = None
    init: Model | PathLike | None = None

    def __post_init__(self) -> None:
        check_network_options(self)
        vars(self).update(
            related=file_names(self.related, "related"), dev=file_names(self.dev, "dev")
        )
        if self.teacher is not None and not self.text:
            raise DerppError("a teacher needs text to label")
