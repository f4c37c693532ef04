"""The process that holds a corpus. It can be killed, which no thread in a kernel or an expression can."""

import gc
import multiprocessing
import os
import signal
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from multiprocessing.connection import Connection
from typing import Any

from derpp.corpus.processes import deaf_children
from derpp.errors import DerppError
from derpp.server.limits import Refused

_ANSWER, _PROGRESS, _FAULT = range(3)  # the kinds of message from a worker


class Worker:
    """A process that keeps its corpus in the file `store`. One thread may ask it."""

    def __init__(self, store: str) -> None:
        context = multiprocessing.get_context("spawn")
        self._pipe, theirs = context.Pipe()
        self._process = context.Process(target=_serve, args=(theirs, store), daemon=True)
        with deaf_children():
            self._process.start()
        theirs.close()

    @property
    def is_alive(self) -> bool:
        """Whether it can still be asked."""
        return self._process.is_alive()

    def ask(
        self,
        method: str,
        *arguments: object,
        seconds: float | None = None,
        report: Callable[[Any], None] = print,
    ) -> Any:
        """Call "read", "open", or a method of its `Answerer`. After some `seconds`, the process is killed.

        Raises:
            DerppError: The method raised it.
            Refused: Time ran out, or the process was killed.
        """
        with suppress(EOFError, OSError):
            self._pipe.send((method, arguments))
            while self._pipe.poll(seconds):
                kind, value = self._pipe.recv()
                if kind == _ANSWER:
                    return value
                if kind == _FAULT:
                    raise DerppError(value)
                report(value)
            self.kill()
            raise Refused(503, f"this took more than {seconds} seconds, which is the limit")
        self.kill()
        raise Refused(
            503, "the process that holds the corpus was stopped, perhaps for want of memory"
        )

    def kill(self) -> None:
        """End the process at once. Any thread may call this."""
        self._process.kill()
        self._process.join()


def _serve(pipe: Connection, store: str) -> None:
    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
        os._exit(1)

    threading.Thread(target=watch, name="derpp-server", daemon=True).start()
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    gc.set_threshold(200_000)  # as in `derpp.cli.main`
    from derpp.server.answering import Answerer, read_corpus

    answerer, value = None, None
    with suppress(EOFError, BrokenPipeError):
        while True:
            method, arguments = pipe.recv()
            try:
                if method == "read":
                    value = read_corpus(arguments[0], store, partial(_tell, pipe))
                elif method == "open":
                    answerer, value = Answerer(store), None
                    gc.freeze()  # so that no query waits for a walk over the corpus
                else:
                    value = getattr(answerer, method)(*arguments)
                pipe.send((_ANSWER, value))
            except DerppError as error:
                pipe.send((_FAULT, "\n".join([str(error), *getattr(error, "__notes__", ())])))


def _tell(pipe: Connection, progress: object) -> None:
    pipe.send((_PROGRESS, progress))
