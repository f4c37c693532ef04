"""The training loop: seeded step by step, so that a run that is resumed ends as it would have."""

import math
import pickle
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from itertools import count
from pathlib import Path
from random import Random
from typing import Any

import numpy as np
import torch
from torch import Tensor

from derpp.errors import DerppError, warn
from derpp.files.writing import replacing
from derpp.models.neural.learn.batches import draw_epoch
from derpp.models.neural.learn.precision import autocast

CHECKPOINT_SECONDS = 120.0
# Lines of progress in a whole run, and from one held-out score to the next.
_REPORTS, _SCORED = (40, 5)
_WARM_UP, _COOL_DOWN = 0.03, 0.75  # the shares of a run in which the learning rate rises, and falls
_PATIENCE = 5  # steps in a row whose loss is not finite


@dataclass(frozen=True)
class Run:
    """What a network is trained on, and for how long."""

    examples: Sequence[Any]  # each has `words`
    weights: Sequence[float]  # how often each example is drawn in an epoch, on average
    cuts: Sequence[float]  # the chance that each is cut short when it is drawn
    # The sentences and the targets of some examples, given the length to cut each to, or 0.
    batch: Callable[[Sequence[Any], Sequence[int], Random], tuple[Sequence[Sequence[str]], Any]]
    epochs: int
    seed: int
    jobs: int
    checkpoint: Path | None
    fingerprint: str  # of the data and the options; a checkpoint with another is not used
    held_out: Callable[[], str] | None = None  # the network's scores, for a line of progress


def fit(network: Any, run: Run, report: Callable[[str], None]) -> None:
    """Train a network, from its checkpoint if there is one.

    Raises:
        DerppError: The loss stays infinite or NaN. The checkpoint is then the last good one.
    """
    threads = torch.get_num_threads()
    # Threads that each take a shard of the batch scale better than PyTorch's own.
    torch.set_num_threads(max(run.jobs // network.shards, 1))
    try:
        with ThreadPoolExecutor(min(run.jobs, network.shards), "derpp") as pool:
            _Loop(network, run, pool, report).go()
    finally:
        torch.set_num_threads(threads)


class _Loop:
    def __init__(
        self, network: Any, run: Run, pool: ThreadPoolExecutor, report: Callable[[str], None]
    ) -> None:
        self._network, self._run, self._pool, self._report = network.train(), run, pool, report
        self._optimisers = network.optimisers()
        self._peaks = [[group["lr"] for group in one.param_groups] for one in self._optimisers]
        self._parameters = [part for part in network.parameters() if part.requires_grad]
        lengths = [network.length(example.words) for example in run.examples]
        self._size = network.batch_size(int(run.epochs * np.dot(lengths, run.weights)))
        cuts, size = run.cuts, self._size // network.shards
        self._shards = [
            np.array(shard)
            for epoch in range(run.epochs)
            for shard in draw_epoch(lengths, run.weights, cuts, size, Random(f"{run.seed} {epoch}"))
        ]
        self._steps = -(-len(self._shards) // network.shards)

    def go(self) -> None:
        first = self._resume()
        started = saved = time.monotonic()
        loss = words = failures = 0.0
        reports = count(1)
        for step in range(first, self._steps):
            if found := self._step(step):
                loss, words, failures = loss + found[0], words + found[1], 0
            elif (failures := failures + 1) >= min(_PATIENCE, self._steps):
                kept = self._run.checkpoint and self._run.checkpoint.exists()
                rest = f"; {self._run.checkpoint} holds the last good state" if kept else ""
                raise DerppError(f"the loss is not finite at step {step + 1}{rest}")
            done, now = step + 1, time.monotonic()
            if found and (now - saved >= CHECKPOINT_SECONDS or done == self._steps):
                self._save(done)
                saved = now
            if words and done * _REPORTS // self._steps > step * _REPORTS // self._steps:
                left = (now - started) / (done - first) * (self._steps - done) / 60
                figures = f"loss {loss / words:.3f} a word, {left:.0f} min left"
                if self._run.held_out and (next(reports) % _SCORED == 0 or done == self._steps):
                    figures += f"; {self._run.held_out()}"
                self._report(f"step {done:,} of {self._steps:,}: {figures}")
                loss = words = 0

    def _step(self, step: int) -> tuple[float, int] | None:
        """The loss and the words of one update; None, with no update, if the loss is not finite."""
        shards = self._network.shards
        numbers = range(step * shards, min((step + 1) * shards, len(self._shards)))
        losses, words, gradients = zip(*self._pool.map(self._gradients, numbers), strict=True)
        total, each = gradients[0], [*zip(*gradients, strict=True)]
        norm = math.sqrt(sum(self._pool.map(_add_up, [each[at::shards] for at in range(shards)])))
        if not math.isfinite(norm + sum(losses)):
            return None
        for parameter, gradient in zip(self._parameters, total, strict=True):
            parameter.grad = gradient

        rise, fall = (step + 1) / (_WARM_UP * self._steps), (1 - step / self._steps) / _COOL_DOWN
        for optimiser, peaks in zip(self._optimisers, self._peaks, strict=True):
            for group, peak in zip(optimiser.param_groups, peaks, strict=True):
                group["lr"] = peak * min(rise, 1, fall)
        list(self._pool.map(partial(_update, norm=norm), self._optimisers))
        self._network.zero_grad()
        return sum(losses), sum(words)

    def _gradients(self, shard: int) -> tuple[float, int, list[Tensor]]:
        run, random = self._run, Random(f"{self._run.seed} shard {shard}")
        drawn = self._shards[shard].tolist()
        numbers, cuts = zip(*random.sample(drawn, len(drawn)), strict=True)
        sentences, targets = run.batch([run.examples[at] for at in numbers], cuts, random)
        noise = np.random.default_rng(random.getrandbits(64))
        with autocast():
            loss = self._network.loss(sentences, targets, noise)
        found = torch.autograd.grad(loss / self._size, self._parameters, materialize_grads=True)
        return loss.item(), sum(map(len, sentences)), [_own(gradient) for gradient in found]

    def _save(self, done: int) -> None:
        if self._run.checkpoint and all(part.isfinite().all() for part in self._parameters):
            state = {
                "fingerprint": self._run.fingerprint,
                "done": done,
                "network": self._network.state_dict(),
                "optimisers": [optimiser.state_dict() for optimiser in self._optimisers],
            }
            with replacing(self._run.checkpoint) as file:
                torch.save(state, file)

    def _resume(self) -> int:
        """Load the checkpoint if it is this run's, and return how many steps it had done."""
        if not ((path := self._run.checkpoint) and path.exists()):
            return 0
        try:
            state = torch.load(path, weights_only=True)  # tensors and plain values, never code
            fits = state["fingerprint"] == self._run.fingerprint
        except (OSError, RuntimeError, EOFError, pickle.PickleError, LookupError, TypeError):
            fits = False
        if not fits:
            warn(
                "this checkpoint is damaged or from another run, so training starts anew", str(path)
            )
            return 0
        self._network.load_state_dict(state["network"])
        for optimiser, saved in zip(self._optimisers, state["optimisers"], strict=True):
            optimiser.load_state_dict(saved)
        self._report(f"resuming after step {state['done']:,} of {self._steps:,}")
        return int(state["done"])


def _add_up(gradients: Sequence[Sequence[Tensor]]) -> float:
    """Add each parameter's gradients to the first of them. Returns the squared norm of the sums."""
    for first, *rest in gradients:
        for more in rest:
            first.add_(more)
    return sum(float(first.ravel() @ first.ravel()) for first, *_ in gradients)


def _update(optimiser: torch.optim.Optimizer, norm: float) -> None:
    """Take an optimiser's step, with gradients of so large a norm in all cut to a norm of 1."""
    for group in optimiser.param_groups if norm > 1 else ():
        torch._foreach_div_([part.grad for part in group["params"]], norm)
    optimiser.step()


def _own(gradient: Tensor) -> Tensor:
    """A gradient that is safe to add to in place. Autograd may give an LSTM's two biases one."""
    return gradient.clone() if gradient.ndim == 1 else gradient.contiguous()
