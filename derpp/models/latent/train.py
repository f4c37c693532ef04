"""Latent states by split-merge EM with smoothing (Petrov et al. 2006)."""

import os
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from derpp.errors import warn
from derpp.errors.arguments import file_name, function, label_set, optional, real, whole
from derpp.files.paths import PathLike
from derpp.grammar.checks import digest_of
from derpp.grammar.speller import Speller
from derpp.jit.arrays import Longs
from derpp.models.languages import counted
from derpp.models.latent import checkpoint
from derpp.models.latent.counts import Counts
from derpp.models.latent.em import EM
from derpp.models.latent.finish import dense, finished
from derpp.models.latent.model import LatentModel
from derpp.models.latent.states import merged, split, thinned
from derpp.models.latent.treebank import Treebank
from derpp.models.trainer import Trainer
from derpp.text.learning import WordCounts
from derpp.trees.examples import cleaned
from derpp.trees.tree import Tree

_AFTER_SPLIT, _AFTER_MERGE = 40, 20  # steps of EM, each on one batch
_SETTLING = 12  # the last steps of each, which average over ever more batches
_JUDGING = 4  # the batches that decide which twins are merged
_BATCH = 800_000  # nodes, which is about 20,000 sentences
_ENOUGH_TREES = 200
_THIN = 0.6  # between cycles, a row of counts is dropped only below both this and `min_count`
_SPELLED = 3  # under a speller, a word that is seen less often is unknown


@dataclass(frozen=True)
class LatentOptions:
    """How `train_latent` learns.

    Attributes:
        cycles: From 0 to 10. Each splits every state in two, and merges some of them again.
        seed: For the noise that tells the two halves of a state apart, and the order of the trees.
        unwrap: Labels whose phrases are replaced by their children.
        checkpoint: A file that is written after each cycle, and resumed from.
        states: The most states that the last cycle leaves. By default, each cycle adds half.
        splits: Start from Penn labels that are split to carry agreement, gaps and polarity.
        min_count: Rules between states with a lower expected count are left out, for speed.
        spelling: Make an unknown word pay for its spelling as well as its class.

    Raises:
        DerppError: A value has the wrong type or is out of range.

    >>> LatentOptions(cycles=2).cycles
    2
    """

    cycles: int = 5
    seed: int = 0
    unwrap: tuple[str, ...] = ()
    checkpoint: PathLike | None = None
    states: int | None = None
    splits: bool = False
    min_count: float = 0.0
    spelling: bool = False

    def __post_init__(self) -> None:
        vars(self).update(
            cycles=whole(self.cycles, "cycles", 0, 7 if self.states is None else 10),
            seed=whole(self.seed, "seed"),
            unwrap=label_set(self.unwrap, "unwrap"),
            states=None if self.states is None else whole(self.states, "states", 1),
            splits=bool(self.splits),
            min_count=real(self.min_count, "min_count", 0),
            spelling=bool(self.spelling),
        )
        if self.checkpoint and not isinstance(self.checkpoint, os.PathLike):
            vars(self).update(checkpoint=file_name(self.checkpoint, "checkpoint"))


def train_latent(
    trees: Iterable[Tree],
    options: LatentOptions | None = None,
    *,
    weights: Iterable[float] | None = None,
    report: Callable[[str], object] = lambda _: None,
) -> LatentModel:
    """Learn a PCFG with latent states from a treebank, by split-merge EM on two threads.

    Args:
        trees: Treebank trees as they are written, derpp's or NLTK's, with a tag above each word.
            They are read once, and only twelve bytes of each node are kept.
        options: The cycles, seed and so on; by default `LatentOptions()`.
        weights: How many times each tree counts; by default once.
        report: Is given a line of progress after each cycle.

    Returns:
        A model that gives trees in the treebank's labels.

    Raises:
        DerppError: There are no trees, or the checkpoint is from another training.

    >>> from derpp import Parser, Tree
    >>> bird, flies = Tree("NP", (Tree("NNS", ("Birds",)),)), Tree("VP", (Tree("VBP", ("fly",)),))
    >>> model = train_latent([Tree("S", (bird, flies))], LatentOptions(cycles=0))
    >>> print(Parser(model).parse("Birds fly").tree)
    (ROOT (S (NP (NNS Birds)) (VP (VBP fly))))
    """
    options = optional(options, LatentOptions, "options") or LatentOptions()
    function(report, "report")
    examples = counted(cleaned(trees, weights, options.unwrap), words := WordCounts())
    treebank = Treebank(examples, marked=options.splits, least=_SPELLED * options.spelling)
    if (size := len(treebank.trees.share)) < _ENOUGH_TREES and options.cycles:
        warn(f"{size} trees are too few to tell states apart; the model will be poor")
    model = _finish(treebank, _cycles(treebank, options, report), options.min_count)
    if options.spelling:
        model = replace(model, base=replace(model.base, speller=Speller.of(treebank.rare_words)))
    return replace(model, language=words.language())


def _cycles(treebank: Treebank, options: LatentOptions, report: Callable[[str], object]) -> Counts:
    """The counts after all the cycles, of which some may come from the checkpoint."""
    grammar, trees = treebank.grammar, treebank.trees
    settings = options.seed, options.min_count, options.states and (options.states, options.cycles)
    job = digest_of(grammar.digest + repr(settings).encode(), trees.rule, trees.share).hex()
    path = options.checkpoint
    resumed = checkpoint.read(path, job, options.cycles, grammar.table) if path else None
    counts, done = resumed or (
        Counts.unsplit(grammar.table, len(grammar.symbols), treebank.counts),
        0,
    )
    if done:
        report(f"resuming after cycle {done}")
    for cycle in range(done + 1, options.cycles + 1):
        before, left = int(counts.layout.states.sum()), options.cycles - cycle + 1
        growth = min(1.5, (options.states / before) ** (1 / left)) if options.states else 1.5
        draw = np.random.default_rng([options.seed, cycle])
        counts, likelihood = _cycle(treebank, counts, int(before * growth), options.min_count, draw)
        report(
            f"cycle {cycle}: {counts.layout.states.sum()} states, log likelihood {likelihood:,.0f}"
        )
        if path:
            checkpoint.write(path, job, cycle, counts)
    return counts


def _cycle(
    treebank: Treebank, counts: Counts, states: int, least: float, draw: np.random.Generator
) -> tuple[Counts, float]:
    """Split, merge down to so many `states`, and estimate the treebank's log likelihood."""
    batches = treebank.batches(_BATCH, draw)
    em = EM(treebank, split(counts, draw))
    _converge(em, batches, _AFTER_SPLIT)
    losses = np.sum([em.losses(batch) for batch in islice(batches, _JUDGING)], axis=0)
    counts = merged(em.counts, losses, states)
    del em  # it holds most of the memory
    em = EM(treebank, thinned(counts, min(least, _THIN)))
    likelihood = _converge(em, batches, _AFTER_MERGE)
    return thinned(em.counts, min(least, _THIN)), likelihood


def _converge(em: EM, batches: Iterator[Longs], steps: int) -> float:
    """Take some steps, and estimate the treebank's log likelihood from the last batch."""
    for later, batch in enumerate(islice(batches, steps), _SETTLING + 1 - steps):
        likelihood = em.step(batch, 1 / max(later, 1))
    share = em.treebank.trees.share
    return float(likelihood * share.sum() / share[batch].sum())


def _finish(treebank: Treebank, counts: Counts, least: float) -> LatentModel:
    """The model after one step on the whole treebank, which gives exact counts to prune by."""
    em = EM(treebank, counts)
    em.expect(np.arange(len(treebank.trees.share)))
    em.maximise(least)
    return finished(em, least) if least else dense(finished(em, 0))


TRAINER = Trainer(LatentOptions, train_latent, reports=True)
