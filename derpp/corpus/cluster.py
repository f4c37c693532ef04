"""Work on a Dask cluster: parsing a stream of sentences, or tasks that need a parser."""

import logging
import time
import uuid
import zlib
from collections import defaultdict
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import asdict
from functools import lru_cache, partial
from importlib import metadata
from itertools import groupby
from queue import Empty, SimpleQueue
from typing import Any

from xxhash import xxh3_64_intdigest

from derpp.corpus.languages import make_parser
from derpp.corpus.processes import Answer, Task, collected_warnings, with_room
from derpp.errors import DerppError, lacking, warn
from derpp.errors.arguments import file_name, whole
from derpp.files.paths import PathLike
from derpp.models import modelfile
from derpp.models.languages import language_of
from derpp.models.protocol import Model
from derpp.options import Options, from_keywords
from derpp.parser import Input, Parser, as_segments
from derpp.results.analyses import Analyses
from derpp.results.result import Result, results_of
from derpp.text.document import Segment
from derpp.text.segmenter import Segmenter
from derpp.text.sentence import Sentence
from derpp.threads.workers import in_batches

try:
    import distributed
except ImportError:
    raise lacking("a scheduler needs Dask", "cluster") from None

LOCAL = "local"

_PAUSED = "Dask has paused workers that are near their memory limit"
_SHARE = 256  # sentences of a batch for each worker
_ROUTING_WORDS = 3  # sentences that share this many first words go to the same worker
_ROUTES = 4096
_PATIENCE = 30  # seconds to wait for a scheduler, and for its first worker
_WATCH = 5  # seconds of waiting for results between two looks at the workers


class _Model(distributed.WorkerPlugin):  # type: ignore[misc]
    """A model and its options, which the scheduler sends once to every present or later worker."""

    def __init__(
        self, grammar: Model, cache: PathLike | None, options: Options, choose: bool
    ) -> None:
        self._choose = choose
        self._file, self._cache, self._options = modelfile.encode(grammar), cache, options
        self._parser: Parser | None = None

    def parser(self) -> Parser:
        if self._parser is None:
            grammar = modelfile.decode(self._file, "the model")
            self._parser = make_parser(
                grammar, self._cache, choose=self._choose, **asdict(self._options)
            )
        return self._parser

    def teardown(self, worker: Any) -> None:
        if self._parser:
            self._parser.close()


def _analyse_on_worker(model: str, sentences: list[Sentence]) -> tuple[list[Analyses], list[str]]:
    """The analyses of some sentences, without the sentences; and any warnings."""
    analyser = distributed.get_worker().plugins[model].parser().analyser
    with collected_warnings() as heard:
        batches = [*analyser.stream(map(Segment.of, sentences), 1)]
    return [analyses._replace(segments=()) for analyses in batches], [*map(str, heard)]


def _run_on_worker(task: Task, model: str, work: Callable[[Parser, Task], Answer]) -> Answer:
    return work(distributed.get_worker().plugins[model].parser(), task)


def run_on_cluster(
    work: Callable[[Parser, Task], Answer],
    tasks: Sequence[Task],
    grammar: Model,
    scheduler: str,
    cache: PathLike | None = None,
    *,
    choose: bool = False,
    **options: Any,
) -> Generator[Answer, None, None]:
    """Yield `work(parser, task)` for each task as it is finished, as `run_on_processes` does.

    A task runs again if its worker dies, perhaps even after it was finished.

    Raises:
        DerppError: No scheduler or worker answers, or the cluster fails.
    """
    warned = set[str]()
    with _serving(_Model(grammar, cache, from_keywords(options), choose), scheduler, 1) as (
        client,
        model,
    ):
        finished = SimpleQueue[Any]()
        # Dask would search a bare task's lists and tuples for futures.
        calls = (partial(_run_on_worker, task, model, work) for task in tasks)
        futures = {client.submit(call, key=f"part-{model}-{at}") for at, call in enumerate(calls)}
        for future in futures:
            future.add_done_callback(finished.put)
        while futures:
            try:
                futures.remove(future := finished.get(timeout=_WATCH))
            except Empty:
                _watch_workers(client, scheduler, warned)
            else:
                yield future.result()
                future.release()  # or the scheduler would run it again when its worker dies


def parse_on_cluster(
    grammar: Model,
    sentences: Iterable[Input],
    scheduler: str,
    *,
    cache: PathLike | None = None,
    jobs: int = 1,
    **options: Any,
) -> Generator[Result, None, None]:
    """Parse many sentences lazily on a Dask cluster, as `Parser.parse_stream` does on threads.

    Args:
        grammar: Any model that can be saved. It is sent once to each worker.
        sentences: Any iterable of sentences.
        scheduler: The address of a Dask scheduler, or "local" to start processes on this machine.
        cache: The folder of a cache on each worker's own machine.
        jobs: The number of processes in a "local" cluster.
        **options: The fields of `Options`.

    Returns:
        An iterator over the results, in the order of the sentences.

    Raises:
        DerppError: An argument is unusable, no scheduler or worker answers, or the cluster fails.
    """
    cache = None if cache is None else file_name(cache, "cache")
    segments = as_segments(sentences, Segmenter(language_of(grammar)))
    chosen = from_keywords(options)
    batches = analyse_on_cluster(
        grammar, segments, scheduler, cache, chosen, whole(jobs, "jobs", 1)
    )
    with closing(batches):
        for analyses in batches:
            yield from results_of(analyses)


def analyse_on_cluster(
    grammar: Model,
    segments: Iterable[Segment],
    scheduler: str,
    cache: PathLike | None,
    options: Options,
    jobs: int,
    *,
    choose: bool = False,
) -> Generator[Analyses, None, None]:
    """The batches of `parse_on_cluster`. `choose` is as for `make_parser`."""
    warned = set[str]()

    def start(batch: list[Segment]) -> Callable[[], list[Analyses]]:
        shares = defaultdict(list)
        workers = tuple(sorted(client.nthreads()))
        for at, sentence in enumerate(batch):
            shares[route(sentence, workers)].append(at)
        # Another worker takes a share over if its own dies, or has too much to do.
        futures = [
            client.submit(
                _analyse_on_worker,
                model,
                [_bare(batch[at]) for at in places],
                workers=worker,
                allow_other_workers=worker is not None,
                pure=False,
            )
            for worker, places in shares.items()
        ]

        def wait() -> list[Analyses]:
            answers: dict[int, Any] = {}
            kinds: dict[str | None, Analyses] = {}  # by language
            while not _finish_soon(futures):
                _watch_workers(client, scheduler, warned)
            for places, (found, heard) in zip(shares.values(), client.gather(futures), strict=True):
                own = ((one.language, answer) for one in found for answer in one.answers)
                answers.update(zip(places, own, strict=True))
                kinds |= {one.language: one for one in found}
                for message in set(heard) - warned:
                    warned.add(message)
                    warn(message)
            runs = (
                (name, [*run])
                for name, run in groupby(range(len(batch)), lambda at: answers[at][0])
            )
            return [
                kinds[name]._replace(
                    segments=[batch[at] for at in run], answers=[answers[at][1] for at in run]
                )
                for name, run in runs
            ]

        return wait

    with _serving(_Model(grammar, cache, options, choose), scheduler, jobs) as (client, model):
        yield from in_batches(start, segments, _SHARE * sum(client.nthreads().values()))


@contextmanager
def _serving(plugin: _Model, scheduler: str, jobs: int) -> Iterator[tuple[Any, str]]:
    """A client whose workers have a model, and the name under which they have it."""
    model = f"derpp-{uuid.uuid4().hex}"
    with ExitStack() as stack:
        client = _connect(stack, scheduler, jobs)
        try:
            _check_versions(client, scheduler)
            client.register_plugin(plugin, name=model)
            stack.callback(_unregister, client, model)
            yield client, model
        except Exception as error:  # without its scheduler, each call raises its own kind
            gave_up = isinstance(error, distributed.KilledWorker | distributed.CancelledError)
            if client.status == "running" and not gave_up:
                raise
            raise DerppError(f"the cluster failed: {error}".splitlines()[0], scheduler) from None


def _check_versions(client: Any, scheduler: str) -> None:
    """Raise a DerppError unless each worker has this version of derpp. The question needs none there."""
    ours = metadata.version("derpp")
    for worker, own in client.run(metadata.version, "derpp", on_error="return").items():
        if own != ours:
            found = f"derpp {own}" if isinstance(own, str) else "no derpp"
            cause = f"the worker {worker} has {found}, and this machine has {ours}"
            raise DerppError(f"{cause}; install the same version on all", scheduler)


def _bare(segment: Segment) -> Sentence:
    """What a worker needs of a sentence, whose text and fields may be a whole document's."""
    tags = segment.given.tags if segment.given else None
    return Sentence(
        segment.tokens,
        tags,
        segment.offsets,
        fault=segment.fault,
        language=segment.document.language,
    )


def _finish_soon(futures: list[Any]) -> bool:
    try:
        for future in futures:
            future.exception(timeout=_WATCH)
    except TimeoutError:
        return False
    return True


def _watch_workers(client: Any, scheduler: str, warned: set[str]) -> None:
    """Warn once of paused workers. Raise a DerppError if all are dead, and none comes in their place."""
    deadline = time.monotonic() + _PATIENCE
    while not (workers := client.sync(client.scheduler.identity)["workers"]):
        if time.monotonic() > deadline:
            raise DerppError(f"every worker is dead, and none has come in {_PATIENCE} s", scheduler)
        time.sleep(_WATCH)
    paused = sum(worker.get("status") == "paused" for worker in workers.values())
    if paused and _PAUSED not in warned:
        warned.add(_PAUSED)
        warn(f"{_PAUSED}: {paused} of them; give them a higher --memory-limit", scheduler)


def route(sentence: Segment | Sentence, workers: tuple[str, ...]) -> str | None:
    """The worker for a sentence, chosen by its first words so that shared prefixes meet."""
    start = " ".join(sentence.tokens[:_ROUTING_WORDS]).encode(errors="backslashreplace")
    return _owner(zlib.crc32(start) % _ROUTES, workers)


@lru_cache(maxsize=_ROUTES)
def _owner(way: int, workers: tuple[str, ...]) -> str | None:
    """A route's worker, by rendezvous hashing: a worker that comes or goes moves only its routes."""
    return max(workers, key=lambda worker: xxh3_64_intdigest(worker.encode(), way), default=None)


def local_cluster(jobs: int) -> Any:
    """Worker processes that listen on the loopback interface only; fewer if memory is short.

    Dask is given no memory limit, as it would pause for ever a worker whose model is above its share.
    """
    return distributed.LocalCluster(
        n_workers=with_room(jobs),
        memory_limit=0,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        worker_dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
        silence_logs=logging.CRITICAL,
    )


def _connect(stack: ExitStack, scheduler: str, jobs: int) -> Any:
    try:
        address = stack.enter_context(local_cluster(jobs)) if scheduler == LOCAL else scheduler
        client = stack.enter_context(
            distributed.Client(address, timeout=_PATIENCE, set_as_default=False)
        )
        client.wait_for_workers(1, timeout=_PATIENCE)
    except (OSError, TypeError, ValueError) as error:
        raise DerppError(f"no cluster to work on: {error}".splitlines()[0], scheduler) from None
    return client


def _unregister(client: Any, model: str) -> None:
    if client.status == "running":
        with suppress(OSError):
            client.unregister_worker_plugin(model)
