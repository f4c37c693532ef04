"""Telling the user which part of derpp is being compiled, as nothing else seems to happen meanwhile."""

import logging
from typing import Any

from numba.core import event

_LOG = logging.getLogger("derpp.compiling")

advice = "; `derpp compile` does all parts at once"  # ends the first notice of a process

# What the kernels of a module or a folder are for. The longest name that fits a kernel counts.
PARTS = {
    "derpp.cells": "the taggers that close cells",
    "derpp.derive": "the exact parser",
    "derpp.derive.checking": "the checks of cached layers",
    "derpp.derive.compact": "compact derivatives",
    "derpp.derive.decode.kbest": "k-best trees",
    "derpp.derive.dense": "sums under large grammars",
    "derpp.derive.next_words": "next words",
    "derpp.models.collins": "the Collins parser",
    "derpp.models.induced": "the decoder of induced grammars",
    "derpp.models.latent": "latent models",
    "derpp.models.lowrank": "tensor decomposition",
    "derpp.models.neural": "the neural parser",
    "derpp.models.neural.annotation": "function tags and dependencies",
    "derpp.models.neural.chart.checking": "the checks of cached layers",
    "derpp.models.neural.chart.posteriors": "confidences",
    "derpp.models.neural.dependency": "the dependency parser",
    "derpp.models.neural.learn": "training in 8 bits",
    "derpp.results": "the writer of CoNLL-U",
    "derpp.reuse.upgrade": "the reader of caches of format 1",
    "derpp.search": "search",
    "derpp.tensor": "inside-outside",
    "derpp.text.learnt": "learnt tokenisers",
    "derpp.trees": "the dependency parser",
}


def part_of(module: str) -> str | None:
    """What the kernels of a module are for; None if it is not one of derpp's with kernels."""
    while module and module not in PARTS:
        module = module.rpartition(".")[0]
    return PARTS.get(module)


class _Announcer(event.Listener):  # type: ignore[misc]
    """Names each part as a process starts to compile it."""

    def __init__(self) -> None:
        self._named: set[str] = set()

    def on_start(self, compilation: Any) -> None:
        dispatcher = compilation.data["dispatcher"]
        part = part_of(dispatcher.py_func.__module__ or "")
        if (
            part
            and part not in self._named
            and "no_cpython_wrapper" not in dispatcher.targetoptions
        ):
            more = "" if self._named else advice
            self._named.add(part)
            _LOG.warning(
                f"derpp: compiling {part} for this processor, which later runs reuse{more}"
            )

    def on_end(self, compilation: Any) -> None:
        pass


def listen() -> None:
    """From now on, log a warning whenever a new part has to be compiled."""
    event.register("numba:compile", _Announcer())
