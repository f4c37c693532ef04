"""Parsing the texts of many requests together, with an equal share of each batch for each."""

import os
import sys
import threading
from collections.abc import Iterator, Sequence
from concurrent.futures import Future, InvalidStateError
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import chain, islice
from typing import Any, NamedTuple

from derpp.analyser import Analyser
from derpp.formats.format import Records
from derpp.results.analyses import Analyses
from derpp.server import limits
from derpp.text.document import Segment
from derpp.threads.gate import Gate


@dataclass(eq=False)
class _Job:
    analyser: Analyser
    segments: Iterator[Segment]
    records: Records
    size: int
    future: Future[list[Any]] = field(default_factory=Future)
    is_being_read: bool = False
    read: int = 0  # sentences
    total: int | None = None  # of those, once all have been read
    written: dict[int, Sequence[Any]] = field(default_factory=dict)  # by the number of the first


class _Share(NamedTuple):
    job: _Job
    first: int
    segments: list[Segment]


class Batcher:
    """Threads that parse what is submitted. A short text waits for one batch, and not for a long text."""

    def __init__(self, jobs: int) -> None:
        self._jobs, self._change, self._gate = list[_Job](), threading.Condition(), Gate()
        for _ in range(jobs):
            threading.Thread(target=self._work, name="derpp-batches", daemon=True).start()

    def submit(
        self, analyser: Analyser, segments: Iterator[Segment], records: Records, size: int
    ) -> Future[list[Any]]:
        """The future record of each sentence of a text of a `size`. Cancelling it drops the rest.

        Raises:
            Refused: Too much is waiting.
        """
        job = _Job(analyser, segments, records, size)
        with self._change:
            waiting = size + sum(one.size for one in self._jobs)
            if len(self._jobs) >= limits.WAITING or waiting > limits.WAITING_TEXT:
                raise limits.busy("texts")
            self._jobs.append(job)
            job.future.add_done_callback(lambda _: self._forget(job))
            self._change.notify()
        return job.future

    def _forget(self, job: _Job) -> None:
        with self._change:
            self._jobs.remove(job)

    def _work(self) -> None:
        # Typing and the browser go first. Only on Linux has a thread its own priority.
        if sys.platform == "linux":
            os.nice(10)
        while True:
            self._answer([*filter(None, self._next_shares())])

    def _next_shares(self) -> Iterator[_Share | None]:
        """Some sentences of each text that has the analyser whose turn it is."""
        with self._change:
            ready = self._change.wait_for(
                lambda: [job for job in self._jobs if not job.is_being_read and job.total is None]
            )
            jobs = [job for job in ready if job.analyser is ready[0].analyser]
            for job in jobs:
                job.is_being_read = True
            self._jobs.sort(key=jobs.__contains__)
        most = -(-jobs[0].analyser.backends.batch_size // len(jobs))
        return (self._share(job, most) for job in jobs)

    def _share(self, job: _Job, most: int) -> _Share | None:
        try:
            share = _Share(job, job.read, [*islice(job.segments, most)])
        except Exception as error:
            _fail(job, error)
            return None
        with self._change:
            job.read += len(share.segments)
            job.total = job.read if len(share.segments) < most else None
            job.is_being_read = False
            self._change.notify()
        return share

    def _answer(self, shares: list[_Share]) -> None:
        try:
            every = [*chain.from_iterable(share.segments for share in shares)]
            runs = shares[0].job.analyser.runs(every, self._gate)[::-1] if every else []
            for job, first, segments in shares:
                written: list[Any] = []
                while len(written) < len(segments):
                    some = _taken(runs, len(segments) - len(written))
                    written += job.records(first + len(written), some)
                self._finish(job, first, written)
        except Exception as error:
            for share in shares:
                _fail(share.job, error)

    def _finish(self, job: _Job, first: int, written: Sequence[Any]) -> None:
        with self._change:
            job.written[first] = written
            is_whole = sum(map(len, job.written.values())) == job.total
        with suppress(InvalidStateError):  # its client has left
            if is_whole:
                job.future.set_result([*chain(*map(job.written.__getitem__, sorted(job.written)))])


def _taken(runs: list[Analyses], most: int) -> Analyses:
    """Take up to so many sentences from the start of the last run."""
    run = runs.pop()
    if len(run.segments) > most:
        runs.append(run._replace(segments=run.segments[most:], answers=run.answers[most:]))
    return run._replace(segments=run.segments[:most], answers=run.answers[:most])


def _fail(job: _Job, error: Exception) -> None:
    with suppress(InvalidStateError):
        job.future.set_exception(error)
