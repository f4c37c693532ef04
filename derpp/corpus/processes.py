"""Tasks that need a parser, on worker processes of this machine."""

import gc
import multiprocessing
import os
import pickle
import signal
import threading
import warnings
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from multiprocessing.connection import Connection
from multiprocessing.queues import Queue
from typing import Any, TypeVar

from derpp.corpus.languages import make_parser
from derpp.errors import DerppError, DerppWarning
from derpp.jit.memory import free
from derpp.models.protocol import Model
from derpp.parser import Parser

Task = TypeVar("Task")
Answer = TypeVar("Answer")

_A_WORKER = 600 << 20  # bytes that a local worker is given

_parsers: list[Parser] = []  # in a worker, its one parser


def with_room(workers: int) -> int:
    """That many workers, or fewer if memory is short."""
    return int(min(workers, max(free(advised=True) / _A_WORKER, 1)))


@contextmanager
def collected_warnings() -> Iterator[list[Warning]]:
    """Hold back derpp's warnings. The list has them afterwards, for another process to issue."""
    found: list[Warning] = []
    with warnings.catch_warnings(record=True, action="always", category=DerppWarning) as caught:
        yield found
    found += (one.message for one in caught if isinstance(one.message, DerppWarning))


def run_on_processes(
    work: Callable[[Parser, Task], Answer],
    tasks: Sequence[Task],
    model: Model,
    workers: int,
    **options: Any,
) -> Generator[Answer, None, None]:
    """Yield `work(parser, task)` for each task as it is finished. One worker is this process.

    Args:
        **options: Those of `make_parser`, for each worker.

    Raises:
        DerppError: A worker was killed.
    """
    if workers <= 1:
        with make_parser(model, **options) as parser:
            yield from (work(parser, task) for task in tasks)
        return
    context = multiprocessing.get_context("spawn")
    watched, alive = context.Pipe(duplex=False)
    # As an argument, a large model would hold up each worker's start until the last had taken its own.
    models = context.Queue()
    models.cancel_join_thread()
    for data in [pickle.dumps(model)] * workers:
        models.put(data)
    pool = ProcessPoolExecutor(workers, context, _start, (watched, models, options))
    try:
        with deaf_children():
            futures = [pool.submit(_run, work, task) for task in tasks]
        yield from (future.result() for future in as_completed(futures))
        pool.shutdown()
    except BrokenProcessPool:
        raise DerppError("a worker was killed, perhaps for want of memory") from None
    finally:
        alive.close()
        pool.shutdown(cancel_futures=True)


@contextmanager
def deaf_children() -> Iterator[None]:
    """Have new processes start with Ctrl-C blocked, so that only this one answers it."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _start(watched: Connection, models: "Queue[bytes]", options: dict[str, Any]) -> None:
    """Set up a worker, which ends at once when the client closes its pipe or dies."""

    def watch() -> None:
        watched.poll(None)
        os._exit(1)

    threading.Thread(target=watch, name="derpp-client", daemon=True).start()
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    gc.set_threshold(200_000)  # as in `derpp.cli.main`
    with warnings.catch_warnings(action="ignore"):  # the client's own parser gave the same ones
        _parsers.append(make_parser(pickle.loads(models.get()), **options))


def _run(work: Callable[[Parser, Task], Answer], task: Task) -> Answer:
    return work(_parsers[0], task)
