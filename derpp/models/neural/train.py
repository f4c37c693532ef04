"""Learning a neural model from a treebank, and from text that a teacher labels."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain
from pathlib import Path
from random import Random
from statistics import median
from typing import Any

from derpp.errors import DerppError
from derpp.errors.arguments import function, optional
from derpp.models.languages import language_of
from derpp.models.neural.annotation.lemmas import Lemmas
from derpp.models.neural.extra import needing_extra
from derpp.models.neural.learn import informal
from derpp.models.neural.learn.augment import Style, augment, cut_chances
from derpp.models.neural.learn.batches import Labels, Targets
from derpp.models.neural.learn.consulting import dictionary_for
from derpp.models.neural.learn.edits import cut
from derpp.models.neural.learn.examples import Weighted, combined, completed
from derpp.models.neural.learn.preparing import fingerprint, loaded, spread, try_out
from derpp.models.neural.learn.tuning import inherited, inherited_labels, tunable
from derpp.models.neural.markov import MarkovGrammar, estimate
from derpp.models.neural.model import NeuralModel
from derpp.models.neural.options import DEFAULT_LOOKAHEAD
from derpp.models.neural.options import NeuralOptions as NeuralOptions
from derpp.models.neural.spans import Bracketing, bracketing
from derpp.models.neural.vocabulary import Vocabulary
from derpp.models.neural.weights import Pretrained, Recurrent
from derpp.models.protocol import Model, annotations_of
from derpp.models.trainer import Trainer
from derpp.text.language import DEFAULT, Language
from derpp.text.learning import WordCounts
from derpp.trees.dependencies import read_dependencies
from derpp.trees.examples import cleaned
from derpp.trees.tree import Tree

_TAUGHT_IN_GRAMMAR = 25_000  # of a teacher's trees; more would only make the PCFG's lexicon large
_CALIBRATION = 48  # sentences that show how large a transformer's features get
_CUT, _TYPED = 3_000, 5_000  # sentences that show the open chains, and the informal words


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
        DerppError: The extra is not installed, the trees, CoNLL-U or text are unusable, the encoder cannot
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
    init = None if options.init is None else tunable(loaded(options.init))
    own, lemmas = _examples(trees, weights, options)
    language = init.language if init else _language(own)
    with torch.random.fork_rng([]):
        torch.manual_seed(options.seed)
        encoder = _encoder(options)  # first, so that a wrong name fails early
        teacher, own, labelled, unlabelled = _taught(options, own, checkpoint, report)
        taught = [(tree, 1.0) for tree in labelled]
        examples, counts = zip(*own, *taught, strict=True)
        labels, style = _labels_and_style(examples, options, init)
        if options.dependencies:
            tokens = Counter(chain.from_iterable(one.words for one in examples)) + unlabelled
            code = "en" if language.name == DEFAULT.name else None
            lemmas = replace(lemmas, dictionary=dictionary_for(code, tokens))
        grammar = init.grammar if init else _grammar(own, taught, labels)

        def exported(calibration: int) -> NeuralModel:
            tagger, parser = network.annotation.functions, network.annotation.dependencies
            return NeuralModel(
                network.export([one.words for one in spread(examples, calibration)]),
                network.head.export(),
                labels.chains,
                grammar,
                language=language,
                open_chains=labels.open_chains if style.unfinished else None,
                functions=tagger and tagger.export(labels),
                dependencies=parser and parser.export(labels, [one for one, _ in own], lemmas),
            )

        language = replace(language, informal=language.informal or style.informal)
        if encoder:
            network = encoder(labels)
            try_out(partial(exported, 1), examples[0].words, str(options.encoder))
        elif init:
            network = _tuned_network(init, examples, labels)
        else:
            network = _small_network(options, examples, labels, style, teacher, unlabelled)
        words = sum(len(one.words) * count for one, count in zip(examples, counts, strict=True))
        epochs = options.epochs or network.default_epochs(int(words))
        settings = options.lookahead, options.encoder, options.encoder_layers, epochs, options.seed
        identity = fingerprint(settings, init and init.digest, counts, *examples)
        seed, jobs = options.seed, options.jobs
        cuts, batch = (
            cut_chances(examples, style),
            partial(_batch, labels, style, network.annotated),
        )
        run = Run(examples, counts, cuts, batch, epochs, seed, jobs, checkpoint, identity)
        fit(network, run, report)
    return inherited(init, exported(_CALIBRATION)) if init else exported(_CALIBRATION)


def _batch(
    labels: Labels,
    style: Style,
    annotated: float,
    examples: Sequence[Bracketing],
    cuts: Sequence[int],
    random: Random,
) -> tuple[list[tuple[str, ...]], Targets]:
    batch = augment(examples, cuts, random, style)
    return [example.words for example in batch], labels.targets(batch, annotated)


def _examples(
    trees: Iterable[Tree], weights: Iterable[float] | None, options: NeuralOptions
) -> tuple[list[Weighted], Lemmas]:
    """The treebanks' sentences, and their lemmas. One of CoNLL-U weighs as much as a typical tree."""
    files, functions = options.dependencies, options.functions
    sentences = [*read_dependencies(files, options.encoding)] if files else []
    if files and all(len(one.words) == 1 for one in sentences):
        raise DerppError("no sentence of the CoNLL-U has an arc to learn from")
    pairs = cleaned(trees, weights, options.unwrap, functions)
    found = [(bracketing(tree, functions), weight) for tree, weight in pairs]
    if functions and not any(any(span.functions) for tree, _ in found for span in tree.spans):
        raise DerppError("no label of these trees has a function tag, such as the SBJ of NP-SBJ")
    return combined(found, sentences, median(weight for _, weight in found)), Lemmas.of(sentences)


def _language(own: Sequence[Weighted]) -> Language:
    counts = WordCounts()
    for example, _ in own:
        counts.add(example.words)
    return counts.language()


def _grammar(own: Sequence[Weighted], taught: Sequence[Weighted], labels: Labels) -> MarkovGrammar:
    """The PCFG of the treebanks' trees and of some of the teacher's."""
    sample = [*(pair for pair in own if pair[0].has_tree), *spread(taught, _TAUGHT_IN_GRAMMAR)]
    try:
        return estimate(sample, labels.tags, labels.phrase_labels)
    except ValueError as error:
        raise DerppError(f"these trees give no neural model: {error}") from None


def _taught(
    options: NeuralOptions,
    own: list[Weighted],
    checkpoint: Path | None,
    report: Callable[[str], None],
) -> tuple[Model | None, list[Weighted], list[Bracketing], Counter[str]]:
    """Let the teacher label the text, and give the sentences of CoNLL-U the trees that they lack.

    Returns:
        The teacher, the treebanks' sentences, the labelled text, and the tokens outside its sample.
    """
    from derpp.models.neural.learn.labelling import Teacher, read_text, shuffled

    if options.teacher is None:
        return None, own, [], Counter()
    model = loaded(options.teacher)
    journal = checkpoint and checkpoint.with_name(f"{checkpoint.name}.labels")
    text = shuffled(read_text(options.text, options.encoding, language_of(model)), options.seed)
    most = options.most_sentences or len(text)
    wanted = [name for name in annotations_of(model) if getattr(options, name)]
    teach = Teacher(model, wanted, journal, options.jobs).label
    lacking = (one.words for one, _ in own if not one.has_tree)
    own = completed(own, teach([*dict.fromkeys(lacking)], report, "sentences of CoNLL-U"))
    if not (labelled := teach(text[:most], report)):
        raise DerppError("the teacher found no tree for any sentence of the text")
    return model, own, labelled, Counter(chain.from_iterable(text[most:]))


def _labels_and_style(
    examples: Sequence[Bracketing], options: NeuralOptions, init: NeuralModel | None
) -> tuple[Labels, Style]:
    """The classes to learn, and the rewritings of the trees that suit them and the network."""
    labels = Labels.of(examples)
    if options.encoder:
        return labels, Style()
    labels = inherited_labels(init, labels) if init else labels
    is_english = informal.TAGS.issubset(labels.tags) and "NP" in labels.phrase_labels
    if init:
        return labels, Style(True, is_english, unfinished=init.open_chains is not None)
    style = Style(True, is_english, unfinished=options.lookahead not in (0, "all"))
    if style.unfinished:
        sample = spread(examples, _CUT)
        cuts = (cut(one, at + 1) for one in sample for at in range(len(one.words)))
        labels = labels.with_open_chains(cuts)
    return labels, style


def _encoder(options: NeuralOptions) -> Callable[[Labels], Any] | None:
    """What makes a network on the options' encoder, given its labels."""
    if not options.encoder:
        return None
    with needing_extra("training on a pretrained encoder"):
        from derpp.models.neural.learn.pretrained import PretrainedNetwork, load_encoder
    return partial(PretrainedNetwork, *load_encoder(options.encoder, options.encoder_layers))


def _small_network(
    options: NeuralOptions,
    examples: Sequence[Bracketing],
    labels: Labels,
    style: Style,
    teacher: Model | None,
    unlabelled: Counter[str],
) -> Any:
    """A new small network. A teacher on a pretrained encoder also lends it its word embeddings."""
    from derpp.models.neural.learn.recurrent import RecurrentNetwork

    counts = Counter(word for example in examples for word in example.words)
    if style.informal:
        random = Random(options.seed)
        typed = (informal.informal(one, random).words for one in spread(examples, _TYPED))
        counts |= Counter(chain.from_iterable(typed))
    chosen = DEFAULT_LOOKAHEAD if options.lookahead is None else options.lookahead
    lookahead = None if chosen == "all" else int(chosen)
    if not (isinstance(teacher, NeuralModel) and isinstance(teacher.network, Pretrained)):
        return RecurrentNetwork(Vocabulary.of(counts), counts, labels, lookahead)

    from derpp.models.neural.learn.priors import word_priors
    from derpp.models.neural.network.transformer import rebuilt

    vocabulary = Vocabulary.of(every := counts + unlabelled)
    lender = rebuilt(teacher.network, len(teacher.grammar.tags))
    priors = word_priors(lender, vocabulary.words, every) if vocabulary.words else None
    return RecurrentNetwork(vocabulary, counts, labels, lookahead, priors)


def _tuned_network(init: NeuralModel, examples: Sequence[Bracketing], labels: Labels) -> Any:
    """A small network with the weights of a model."""
    from derpp.models.neural.learn.recurrent import RecurrentNetwork

    assert isinstance(init.network, Recurrent)
    counts = Counter(word for example in examples for word in example.words)
    network = RecurrentNetwork(init.network.vocabulary, counts, labels, init.lookahead)
    network.start_from(init)
    return network


TRAINER = Trainer(NeuralOptions, train_neural, reports=True)
