"""Latent states by split-merge EM with smoothing (Petrov et al. 2006)."""

import os
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from derpp.errors import DerppError, warn
from derpp.errors.arguments import file_name, function, label_set, optional, whole
from derpp.grammar.checks import digest_of
from derpp.models.latent.em import EM
from derpp.models.latent.model import LatentModel
from derpp.models.latent.states import merged, split
from derpp.models.latent.treebank import Treebank
from derpp.models.storage import load, save_model
from derpp.models.trainer import Trainer
from derpp.text.files import PathLike
from derpp.trees.examples import cleaned
from derpp.trees.tree import Tree

_AFTER_SPLIT, _AFTER_MERGE = 40, 20  # steps of EM
_ENOUGH_TREES = 200
_NEGLIGIBLE = 1e-5  # leaving out rarer rules costs no F1, and makes the ordinary PCFG far smaller


@dataclass(frozen=True)
class LatentOptions:
    """How `train_latent` learns.

    Attributes:
        cycles: From 0 to 7. Each splits every state in two, and merges half of them again.
        seed: For the noise that tells the two halves of a state apart.
        unwrap: Labels whose phrases are replaced by their children.
        checkpoint: A file that is written after each cycle, and resumed from.

    Raises:
        DerppError: A value has the wrong type or is out of range.

    >>> LatentOptions(cycles=2).cycles
    2
    """

    cycles: int = 5
    seed: int = 0
    unwrap: tuple[str, ...] = ()
    checkpoint: PathLike | None = None

    def __post_init__(self) -> None:
        vars(self).update(
            cycles=whole(self.cycles, "cycles", 0, 7),
            seed=whole(self.seed, "seed"),
            unwrap=label_set(self.unwrap, "unwrap"),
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
    """Learn a PCFG with latent states from a treebank, by split-merge EM.

    Args:
        trees: Treebank trees as they are written, derpp's or NLTK's, with a tag above each word.
        options: The cycles, seed and checkpoint; by default `LatentOptions()`.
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
    treebank = Treebank(cleaned(trees, weights, options.unwrap))
    if len(treebank.roots) < _ENOUGH_TREES and options.cycles:
        warn(
            f"{len(treebank.roots)} trees are too few to tell states apart; the model will be poor"
        )
    job = digest_of(
        treebank.base.digest + b"%d" % options.seed, treebank.edges["rule"], treebank.shares
    ).hex()
    model, done = _resumed(options, job) or (treebank.unsplit(), 0)
    if done:
        report(f"resuming after cycle {done}")
    for cycle in range(done + 1, options.cycles + 1):
        em = EM(treebank, split(model, np.random.default_rng([options.seed, cycle])))
        for _ in range(_AFTER_SPLIT):
            em.step()
        em = EM(treebank, merged(em))
        likelihood = [em.step() for _ in range(_AFTER_MERGE)][-1]
        model = em.model()
        report(f"cycle {cycle}: {model.states.sum()} states, log likelihood {likelihood:,.0f}")
        if options.checkpoint:
            save_model(replace(model, about=f"Cycle {cycle} of {job}"), options.checkpoint)
    # Three digits are plenty, and the file is a third of the size.
    rounded = ((model.weights.view(np.uint32) + 0x8000) & 0xFFFF0000).view(np.float32)
    phrasal = np.repeat(~model.base.table.is_lexical(), np.diff(model.starts))
    return replace(
        model, weights=np.where(phrasal & (rounded < _NEGLIGIBLE), np.float32(0), rounded), about=""
    )


def _resumed(options: LatentOptions, job: str) -> tuple[LatentModel, int] | None:
    if not (options.checkpoint and Path(options.checkpoint).exists()):
        return None
    model = load(options.checkpoint)
    for done in range(1, options.cycles + 1):
        if isinstance(model, LatentModel) and model.about == f"Cycle {done} of {job}":
            return model, done
    raise DerppError(
        "this checkpoint is from another training; move it away", str(options.checkpoint)
    )


TRAINER = Trainer(LatentOptions, train_latent, reports=True)
