"""Learning a whole model from treebanks in CoNLL-U, and from text that a teacher labels."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from derpp.errors import DerppError, listing, warn
from derpp.errors.arguments import function, optional, positive
from derpp.files.paths import PathLike, expand, name_of
from derpp.files.reading import read_lines
from derpp.models.neural.dependency.language import language_from, language_name, lemmas_from
from derpp.models.neural.dependency.learn.examples import Classes, Doubts, Example, batch_of
from derpp.models.neural.dependency.model import DependencyModel
from derpp.models.neural.dependency.options import DependencyOptions as DependencyOptions
from derpp.models.neural.dependency.scoring import score_from_text
from derpp.models.neural.dependency.treebanks import (
    Treebank,
    contracted,
    hold_out,
    read_treebank,
    usable,
)
from derpp.models.neural.extra import needing_extra
from derpp.models.neural.learn.preparing import fingerprint, loaded, spread, try_out
from derpp.models.neural.options import file_names
from derpp.models.neural.vocabulary import Vocabulary
from derpp.models.neural.weights import Pretrained, Recurrent
from derpp.models.trainer import Trainer
from derpp.text.language import Language
from derpp.trees.dependencies import DependencyTree

Report = Callable[[str], None]

_CALIBRATION = 48  # sentences that show how large a transformer's features get
_BORROWED = 12_000  # words of another language's model, which show where it would place new ones
_CHECKED = 150  # held-out sentences that are scored while the network learns
_OWN_SHARE, _MOST_REPEATS = 0.2, 4  # of a teacher's words, which the treebanks' are drawn to match
_CUTTING = 0.7  # how often an encoder sees a sentence's characters, for each time it sees its words
_CONTRACTED = 0.12  # likewise for its tokens uncut, as other tokenisers give `zum`
_SHOWN = "sentences", "words", "upos", "feats", "lemmas", "las"


@dataclass
class _Material:
    """All that a model learns from."""

    treebanks: list[Treebank]
    language: Language
    tokens: Counter[str]  # of the treebanks and of all the text
    taught: list[tuple[DependencyTree, Doubts]] = field(default_factory=list)
    teacher: DependencyModel | None = None

    def trees(self, *, related: bool) -> list[DependencyTree]:
        """The sentences of the related treebanks; or else all the others, the teacher's too."""
        found = [
            tree for one in self.treebanks if bool(one.source) == related for tree in one.trees
        ]
        return found if related else found + [tree for tree, _ in self.taught]


def train_dependencies(
    files: PathLike | Sequence[PathLike],
    options: DependencyOptions | None = None,
    *,
    weights: Mapping[PathLike, float] | None = None,
    report: Report = lambda _: None,
) -> DependencyModel:
    """Learn sentences, tokens, tags, features, lemmas and arcs. It needs the extra `neural`.

    Args:
        files: Files or folders of CoNLL-U, in any language, whose conventions are to be learnt.
        options: The network, the teacher and the length of the run.
        weights: For any of `files` and `options.related`, how often an epoch draws each of its
            sentences, on average; by default once.
        report: Shows a line of progress, and at the end the scores on held-out sentences.

    Returns:
        The model, with its weights in 7 bits.

    Raises:
        DerppError: The extra is not installed; the CoNLL-U is faulty, too small or without its
            words; the encoder or the teacher cannot be used; or the loss is not finite.

    >>> train_dependencies("corpora/tiny.conllu", DependencyOptions(epochs=1)).language.name
    'german'
    """
    options = optional(options, DependencyOptions, "options") or DependencyOptions()
    function(report, "report")
    files = file_names(files, "files")
    sources = [
        *((path, 0) for path in files),
        *((path, n) for n, path in enumerate(options.related, 1)),
    ]
    treebanks = [
        Treebank(
            read_treebank(path, options.encoding),
            n,
            positive((weights or {}).get(path, 1), "a weight"),
        )
        for path, n in sources
    ]
    dev = [tree for path in options.dev for tree in read_treebank(path, options.encoding)]
    with needing_extra("training a dependency model"):
        import torch

        from derpp.models.neural.learn.loop import Run, fit
    treebanks = usable(treebanks, files)
    dev = dev or hold_out(treebanks)
    init = None if options.init is None else _dependency_model(options.init, "to start from")
    if init and not isinstance(init.network, Recurrent):
        raise DerppError("a model on an encoder cannot be fine-tuned")

    with torch.random.fork_rng([]):
        torch.manual_seed(options.seed)
        encoder = _encoder(options)  # first, so that a wrong name fails early
        tuned = init if init and init.language.name == language_name(treebanks) else None
        material = _material(treebanks, options, tuned, report)
        classes = _classes(material, tuned)
        examples, counts = _examples(material, classes, cutting=bool(encoder))
        lemmas = lemmas_from(treebanks, material.tokens, [tree for tree, _ in material.taught])
        sample = [one.words for one in spread(examples, _CALIBRATION)]

        def exported() -> DependencyModel:
            relations, tags = network.head.weights()
            return DependencyModel(
                network.export(sample),
                classes.relations,
                relations,
                tags,
                classes.tags,
                tuned.lemmas + lemmas if tuned else lemmas,
                material.language,
                cuts_words=any(not one.shares.any() for one in examples),
                about=init.about if init else "",
            )

        if encoder:
            network = encoder(classes, len(options.related) + 1)
            try_out(exported, examples[0].words, str(options.encoder))
            network.speed_up(sample)
        else:
            network = _small_network(material, classes, len(options.related) + 1, init)
        words = sum(len(one.words) * count for one, count in zip(examples, counts, strict=True))
        epochs = options.epochs or network.default_epochs(int(words))
        settings = (
            options.encoder,
            options.encoder_layers,
            epochs,
            options.seed,
            init and init.digest,
        )
        run = Run(
            examples,
            counts,
            [0] * len(examples),
            lambda batch, _, random: batch_of(batch, random),
            epochs,
            options.seed,
            options.jobs,
            Path(options.checkpoint) if options.checkpoint else None,
            fingerprint(
                settings, counts, *((one.words, one.classes.tobytes()) for one in examples)
            ),
            partial(_held_out, network, [*map(classes.example, spread(dev, _CHECKED))]),
        )
        fit(network, run, report)
    model = exported()
    # An invisible character, which is in no token, makes the texts differ.
    with suppress(DerppError):
        scores = score_from_text(model, dev)
        shown = ", ".join(f"{name} {scores[name]:.1f}" for name in _SHOWN)
        report(f"F1 on {len(dev):,} held-out sentences, from raw text: {shown}")
    return model


def _dependency_model(given: Any, purpose: str) -> DependencyModel:
    if not isinstance(model := loaded(given), DependencyModel):
        raise DerppError(
            f"a model {purpose} must have been trained on CoNLL-U alone, as `german` was"
        )
    return model


def _encoder(options: DependencyOptions) -> Callable[[Classes, int], Any] | None:
    """What makes a network on the options' encoder, given its classes and its number of sources."""
    if not options.encoder:
        return None
    with needing_extra("training on a pretrained encoder"):
        from derpp.models.neural.dependency.learn.encoder import EncoderDependencies
        from derpp.models.neural.learn.pretrained import load_encoder
    return partial(EncoderDependencies, *load_encoder(options.encoder, options.encoder_layers))


def _material(
    treebanks: list[Treebank],
    options: DependencyOptions,
    init: DependencyModel | None,
    report: Report,
) -> _Material:
    """Learn the language, cut the text by it, and let any teacher label that."""
    from derpp.models.neural.dependency.learn.teaching import Teacher, sentences_of

    teacher = (
        None if options.teacher is None else _dependency_model(options.teacher, "that teaches")
    )
    paths = expand(options.text) if options.text else []
    files = [[*read_lines(path, options.encoding)] for path in paths]
    report("learning to find sentences and tokens")
    learnt = partial(language_from, treebanks, [*chain(*files)], seed=options.seed)
    language = init.language if init else learnt(())
    sentences = sentences_of(files, language, options.seed)
    if paths and not sentences:
        raise DerppError("no text found", listing(map(name_of, paths)))
    tokens = Counter(word for one in sentences for word in one.words)
    tokens.update(word for own in treebanks for tree in own.trees for word in tree.words)
    if not teacher:
        return _Material(treebanks, language, tokens)
    journal = Path(f"{options.checkpoint}.labels") if options.checkpoint else None
    taught = Teacher(teacher, journal, options.jobs).label(
        sentences[: options.most_sentences], report
    )
    tokens |= Counter(chain.from_iterable(tree.words for tree, _ in taught))
    language = init.language if init else learnt([tree for tree, _ in taught])
    return _Material(treebanks, language, tokens, taught, teacher)


def _classes(material: _Material, init: DependencyModel | None) -> Classes:
    """The treebanks' classes, and those features that the teacher gives their parts of speech."""
    own = [tree for one in material.treebanks if not one.source for tree in one.trees]
    found = Classes.of(own, material.trees(related=True), [tree for tree, _ in material.taught])
    if not init:
        return found
    lacking = {*found.relations, *found.tags.upos} - {*init.relations, *init.tags.upos}
    if lacking:
        warn(f"the model to start from lacks {listing(sorted(lacking))}, which cannot be learnt")
    return Classes(init.tags, init.relations)


def _examples(
    material: _Material, classes: Classes, *, cutting: bool
) -> tuple[list[Example], list[float]]:
    """The examples, and how often an epoch draws each. An encoder also learns `cutting` words."""
    from derpp.models.neural.dependency.learn.teaching import cutting_examples

    own = sum(one.weight * len(tree.words) for one in material.treebanks for tree in one.trees)
    taught = sum(len(tree.words) for tree, _ in material.taught)
    repeats, found = min(max(_OWN_SHARE * taught / own, 1), _MOST_REPEATS), []
    for trees, source, weight in material.treebanks:
        for tree in trees:
            found.append((classes.example(tree, source), repeats * weight))
            if tree.multiwords and not cutting:
                found.append(
                    (classes.example(contracted(tree), source), _CONTRACTED * repeats * weight)
                )
            found += [(one, _CUTTING * weight) for one in cutting * cutting_examples(tree, source)]
    if teacher := material.teacher:
        numbers = {name: at for at, name in enumerate(classes.relations)}
        general = (
            numbers.get(name, numbers.get(name.partition(":")[0], -1)) for name in teacher.relations
        )
        renumbered = np.array([*general])
        found += [(classes.taught(*pair, renumbered), 1.0) for pair in material.taught]
    examples, counts = zip(*found, strict=True)
    return [*examples], [*counts]


def _small_network(
    material: _Material, classes: Classes, sources: int, init: DependencyModel | None
) -> Any:
    """A small network. A teacher on a pretrained encoder also lends it its word embeddings."""
    from derpp.models.neural.dependency.learn.small import SmallDependencies

    trees = chain(material.trees(related=False), material.trees(related=True))
    counts, teacher = Counter(chain.from_iterable(tree.words for tree in trees)), material.teacher
    theirs = init.network.vocabulary if init and isinstance(init.network, Recurrent) else None
    priors, known = None, {}
    if init and theirs and material.language is init.language:
        vocabulary = theirs
    elif teacher and isinstance(teacher.network, Pretrained):
        from derpp.models.neural.learn.priors import word_priors
        from derpp.models.neural.network.transformer import rebuilt

        vocabulary = Vocabulary.of(material.tokens)
        sample = dict(spread([*enumerate(theirs.words)], _BORROWED)) if theirs else {}
        if words := vocabulary.words:
            found = word_priors(
                rebuilt(teacher.network, 0), [*words, *sample.values()], material.tokens
            )
            priors, known = found[: len(words)], dict(zip(sample, found[len(words) :], strict=True))
    else:
        vocabulary = Vocabulary.of(counts)
    network = SmallDependencies(vocabulary, counts, classes, sources, priors)
    if init:
        network.start_from(init, known)
    return network


def _held_out(network: Any, examples: Sequence[Example]) -> str:
    """The network's scores from given words, with each word's head chosen by itself."""
    import torch

    ordered, right = sorted(examples, key=lambda one: len(one.words)), np.zeros(2)
    for at in range(0, len(ordered), 16):
        sentences, targets = batch_of(ordered[at : at + 16])
        with torch.no_grad():
            right += network.head.right(network.read(sentences, targets, None), targets)
    upos, las = 100 * right / sum(len(one.words) for one in examples)
    return f"held out: UPOS {upos:.1f}, LAS {las:.1f}"


TRAINER = Trainer(DependencyOptions, train_dependencies, reports=True, reads_files=True)
