"""Latent states by split-merge EM with smoothing (Petrov et al. 2006)."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from derpp.errors import DerppError, warn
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
    """The choices in training a latent model. Raises DerppError unless `cycles` is from 0 to 7."""

    cycles: int = 5  # each splits every state in two, and merges half of them again
    seed: int = 0
    unwrap: tuple[str, ...] = ()  # labels whose phrases give way to their children
    checkpoint: PathLike | None = None  # written after each cycle, and resumed from

    def __post_init__(self) -> None:
        if not 0 <= self.cycles <= 7:
            raise DerppError(f"cycles must be from 0 to 7, not {self.cycles}")


def train_latent(
    trees: Iterable[Tree],
    options: LatentOptions | None = None,
    *,
    weights: Iterable[float] | None = None,
    report: Callable[[str], object] = lambda _: None,
) -> LatentModel:
    """Learn a latent model from treebank trees as they are written.

    Args:
        weights: How often each tree counts; by default, once.
        report: Is given a line of progress after each cycle.

    Raises:
        DerppError: There are no trees, or the checkpoint is from another training.
    """
    options = options or LatentOptions()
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
