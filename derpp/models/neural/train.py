"""Learning a neural model from a treebank, and from text that a teacher labels."""

import hashlib
import os
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any, Literal

from derpp.errors import DerppError, warn
from derpp.errors.arguments import file_name, function, items, label_set, optional, whole
from derpp.models.languages import language_of
from derpp.models.neural import markov
from derpp.models.neural.extra import needing_extra
from derpp.models.neural.learn.batches import Labels
from derpp.models.neural.model import NeuralModel
from derpp.models.neural.spans import Bracketing, bracketing
from derpp.models.neural.vocabulary import Vocabulary
from derpp.models.neural.weights import MOST_LOOKAHEAD, Pretrained
from derpp.models.protocol import Model
from derpp.models.storage import load
from derpp.models.trainer import Trainer
from derpp.text.files import PathLike
from derpp.text.learning import WordCounts
from derpp.trees.examples import cleaned
from derpp.trees.tree import Tree

DEFAULT_LOOKAHEAD = 3
_LONGEST = 250  # words of a training tree, as the loss is quadratic in them
_TAUGHT_IN_GRAMMAR = 25_000  # of a teacher's trees; more would only make the PCFG's lexicon large
_CALIBRATION = 48  # sentences that show how large a transformer's features get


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

    def __post_init__(self) -> None:
        one_file = isinstance(self.text, str | os.PathLike)
        checked: dict[str, Any] = {
            "encoder": self.encoder and file_name(self.encoder, "encoder"),
            "text": tuple(map(file_name, items([self.text] if one_file else self.text, "text"))),
            "unwrap": label_set(self.unwrap, "unwrap"),
            "seed": whole(self.seed, "seed", 0, 2**63),
            "jobs": whole(self.jobs, "jobs", 1, 1024),
            "checkpoint": self.checkpoint and file_name(self.checkpoint, "checkpoint"),
        }
        for name, most in ("encoder_layers", 1000), ("most_sentences", 2**40), ("epochs", 10_000):
            if (number := getattr(self, name)) is not None:
                checked[name] = whole(number, name, 1, most)
        if self.lookahead not in (None, "all"):
            checked["lookahead"] = whole(self.lookahead, "the lookahead", 0, MOST_LOOKAHEAD)
        vars(self).update(checked)
        if self.encoder and self.lookahead not in (None, "all"):
            raise DerppError(
                "a pretrained encoder reads the whole sentence, so its lookahead is all"
            )
        if self.encoder_layers is not None and not self.encoder:
            raise DerppError("the number of the encoder's layers needs an encoder")
        if self.most_sentences and not self.text:
            raise DerppError("a limit on the sentences to label needs text")
        if (self.teacher is None) != (not self.text):
            raise DerppError("give both a teacher and text for it to label, or neither")


def train_neural(
    trees: Iterable[Tree],
    options: NeuralOptions | None = None,
    *,
    weights: Iterable[float] | None = None,
    report: Callable[[str], None] = lambda _: None,
) -> NeuralModel:
    """Learn a neural model from treebank trees as they are written. It needs the extra `neural`.

    Args:
        trees: In any language, with a tag above each word.
        options: The network, the teacher and the length of the run.
        weights: How often each tree is drawn in an epoch, on average; by default once.
        report: Shows a line of progress.

    Returns:
        The model, with its weights in 7 bits.

    Raises:
        DerppError: The extra is not installed, the trees or text are unusable, the encoder cannot
            be loaded, or the loss is not finite.

    >>> from derpp import Tree
    >>> tree = Tree("S", (Tree("NP", (Tree("NNS", ("Birds",)),)), Tree("VBP", ("fly",))))
    >>> train_neural([tree], NeuralOptions(lookahead=1, epochs=2))
    <NeuralModel: 2 tags, 2 chains, lookahead 1>
    """
    with needing_extra("training a neural model"):
        import torch

        from derpp.models.neural.learn.loop import Run, fit

    options = optional(options, NeuralOptions, "options") or NeuralOptions()
    function(report, "report")
    checkpoint = Path(options.checkpoint) if options.checkpoint else None
    own, word_counts = _examples(trees, weights, options), WordCounts()
    for example, _ in own:
        word_counts.add(example.words)
    with torch.random.fork_rng([]):
        torch.manual_seed(options.seed)
        encoder = _encoder(options)  # first, so that a wrong name fails early
        teacher, labelled, unlabelled = _taught(options, checkpoint, report)
        taught = [(tree, 1.0) for tree in labelled]
        examples, counts = zip(*own, *taught, strict=True)
        labels = Labels.of(examples)
        sample = taught[:: len(taught) // _TAUGHT_IN_GRAMMAR + 1]
        try:
            names = sorted(set(chain(*labels.chains)))
            grammar = markov.estimate([*own, *sample], labels.tags, names)
        except ValueError as error:
            raise DerppError(f"these trees give no neural model: {error}") from None

        if encoder:
            network = encoder(len(labels.tags), len(labels.chains))
        else:
            network = _small_network(options, examples, labels, teacher, unlabelled)
        words = sum(
            len(example.words) * count for example, count in zip(examples, counts, strict=True)
        )
        epochs = options.epochs or network.default_epochs(int(words))
        settings = options.lookahead, options.encoder, options.encoder_layers, epochs, options.seed
        fingerprint = _fingerprint(settings, counts, *examples)
        seed, jobs = options.seed, options.jobs
        run = Run(examples, counts, labels, epochs, seed, jobs, checkpoint, fingerprint)
        fit(network, run, report)
    calibration = [example.words for example in examples[:: len(examples) // _CALIBRATION + 1]]
    parts = network.export(calibration), network.head.export(), labels.chains, grammar
    return NeuralModel(*parts, language=word_counts.language())


def _examples(
    trees: Iterable[Tree], weights: Iterable[float] | None, options: NeuralOptions
) -> list[tuple[Bracketing, float]]:
    found = [(bracketing(tree), weight) for tree, weight in cleaned(trees, weights, options.unwrap)]
    kept = [(example, weight) for example, weight in found if len(example.words) <= _LONGEST]
    if not any(example.spans for example, _ in kept):
        raise DerppError(f"no tree of up to {_LONGEST} words has a phrase to learn from")
    if len(kept) < len(found):
        warn(f"trees of over {_LONGEST} words are left out: {len(found) - len(kept):,} of them")
    return kept


def _taught(
    options: NeuralOptions, checkpoint: Path | None, report: Callable[[str], None]
) -> tuple[Model | None, list[Bracketing], Counter[str]]:
    """The teacher, its labels for the text, and the tokens of the sentences that it was not given."""
    from derpp.models.neural.learn.labelling import label, read_text, sample

    if (teacher := options.teacher) is None:
        return None, [], Counter()
    model = load(teacher) if isinstance(teacher, str | os.PathLike) else teacher
    journal = checkpoint and checkpoint.with_name(f"{checkpoint.name}.labels")
    text = read_text(options.text, options.encoding, language_of(model))
    chosen = sample(text, options.most_sentences or len(text), options.seed)
    labelled = label(model, chosen, journal, options.jobs, report)
    unlabelled = Counter(chain.from_iterable(text)) - Counter(chain.from_iterable(chosen))
    return model, labelled, unlabelled


def _encoder(options: NeuralOptions) -> Callable[[int, int], Any] | None:
    """What makes a network on the options' encoder, given its numbers of tags and chains."""
    if not options.encoder:
        return None
    with needing_extra("training on a pretrained encoder"):
        from derpp.models.neural.learn.pretrained import PretrainedNetwork, load_encoder
    return partial(PretrainedNetwork, *load_encoder(options.encoder, options.encoder_layers))


def _small_network(
    options: NeuralOptions,
    examples: Sequence[Bracketing],
    labels: Labels,
    teacher: Model | None,
    unlabelled: Counter[str],
) -> Any:
    """A new small network. A teacher on a pretrained encoder also lends it its word embeddings."""
    from derpp.models.neural.learn.recurrent import RecurrentNetwork

    counts = Counter(word for example in examples for word in example.words)
    chosen = DEFAULT_LOOKAHEAD if options.lookahead is None else options.lookahead
    sizes = len(labels.tags), len(labels.chains), None if chosen == "all" else int(chosen)
    if not (isinstance(teacher, NeuralModel) and isinstance(teacher.network, Pretrained)):
        return RecurrentNetwork(Vocabulary.of(counts), counts, *sizes)

    from derpp.models.neural.learn.priors import word_priors
    from derpp.models.neural.network.transformer import rebuilt

    vocabulary = Vocabulary.of(every := counts + unlabelled)
    lender = rebuilt(teacher.network, len(teacher.grammar.tags))
    priors = word_priors(lender, vocabulary.words, every) if vocabulary.words else None
    return RecurrentNetwork(vocabulary, counts, *sizes, priors)


def _fingerprint(*parts: object) -> str:
    content = hashlib.sha256()
    for part in parts:
        content.update(ascii(part).encode())
    return content.hexdigest()


TRAINER = Trainer(NeuralOptions, train_neural, reports=True)
