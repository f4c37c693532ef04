"""The training loop: Adam, early stopping on held-out perplexity, and checkpoints."""

import math
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from pickle import UnpicklingError
from typing import Any

import numpy as np
import torch

from derpp.errors import DerppError, quoted
from derpp.files.writing import replacing
from derpp.grammar.checks import digest_of
from derpp.models.induced.model import InducedModel
from derpp.models.induced.network import Network, Rules, inside
from derpp.models.induced.options import InduceOptions
from derpp.models.induced.text import Text, batches

_PATIENCE = 2
_CLIP = 3.0


def train(
    text: Text,
    options: InduceOptions,
    report: Callable[[str], object],
    keep: Callable[[InducedModel], object],
) -> InducedModel:
    """Train by epochs, resuming from any checkpoint, and return the best epoch's model."""
    device = _device(options.device)
    with torch.random.fork_rng(devices=[]):
        torch.manual_seed(options.seed)
        sizes = (
            options.nonterminals,
            options.preterminals,
            options.rank,
            len(text.words),
            options.dimension,
        )
        network = Network(*sizes, options.lean).to(device)
    optimiser = torch.optim.Adam(network.parameters(), options.rate, (0.75, 0.999), fused=True)
    job = digest_of(
        ascii([replace(options, epochs=1, device="", checkpoint=None), text.words]).encode(),
        *text.training,
    )
    state: dict[str, Any] = {"job": job.hex(), "epoch": 0, "best epoch": 0, "perplexity": math.inf}
    if options.checkpoint and Path(options.checkpoint).exists():
        state = _resumed(Path(options.checkpoint), job.hex())
        network.load_state_dict(state["network"])
        optimiser.load_state_dict(state["optimiser"])
        report(f"resuming after epoch {state['epoch']}")

    while state["epoch"] < min(options.epochs, state["best epoch"] + _PATIENCE):
        epoch = state["epoch"] = state["epoch"] + 1
        for batch in batches(
            text.training, options.batch, np.random.default_rng([options.seed, epoch])
        ):
            optimiser.zero_grad()
            loss = -inside(network(), torch.from_numpy(batch).to(device)).mean()
            torch.autograd.backward(loss)
            if not (loss + torch.nn.utils.clip_grad_norm_(network.parameters(), _CLIP)).isfinite():
                kept = (
                    f"the model of epoch {state['best epoch']} is kept"
                    if epoch > 1
                    else "there is no model yet"
                )
                raise DerppError(
                    f"the loss is not a number in epoch {epoch}; {kept}. Try a lower rate"
                )
            optimiser.step()
        with torch.no_grad():
            rules = network()
            found = perplexity(rules, text)
        report(f"epoch {epoch}: held-out perplexity {found:.1f}")
        if found < state["perplexity"]:
            state |= {
                "best epoch": epoch,
                "perplexity": found,
                "rules": [part.cpu() for part in rules],
            }
            keep(as_model(Rules(*state["rules"]), text.words, found))
        if options.checkpoint:
            with replacing(options.checkpoint) as file:
                torch.save(
                    state | {"network": network.state_dict(), "optimiser": optimiser.state_dict()},
                    file,
                )
    if "rules" not in state:
        raise DerppError("the held-out perplexity is not a number. Try a lower rate")
    return as_model(Rules(*state["rules"]), text.words, state["perplexity"])


def perplexity(rules: Rules, text: Text) -> float:
    """The perplexity per word of the held-out sentences."""
    parts = batches(text.held_out, 64, np.random.default_rng(0))
    total = sum(
        float(inside(rules, torch.from_numpy(part).to(rules.root.device)).sum()) for part in parts
    )
    return math.exp(min(-total / sum(part.size for part in parts), 700))


def as_model(rules: Rules, words: tuple[str, ...], perplexity: float) -> InducedModel:
    """The network's rule probabilities as a model that needs no PyTorch."""
    root, parent, left, right, log_emission = (part.detach().cpu().numpy() for part in rules)
    about = f"Induced from text; held-out perplexity {perplexity:.1f}."
    return InducedModel(words, root, parent, left, right, log_emission, about)


def _device(name: str) -> torch.device:
    try:
        return torch.ones(1, device=name).add(1).cpu().to(name).device
    except (RuntimeError, AssertionError, ImportError, TypeError, ValueError) as error:
        raise DerppError(
            f"cannot use the device {quoted(str(name))}: {str(error).splitlines()[0]}"
        ) from None


def _resumed(path: Path, job: str) -> dict[str, Any]:
    try:
        state = torch.load(path, "cpu", weights_only=True)
    except (RuntimeError, OSError, EOFError, UnpicklingError, KeyError):
        state = None
    if not (isinstance(state, dict) and state.get("job") == job):
        raise DerppError("this checkpoint is from another training; move it away", str(path))
    return state
