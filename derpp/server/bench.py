"""The workbench's one corpus: loading it, replacing it, and asking about it."""

import secrets
import threading
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, BinaryIO

from derpp.errors import DerppError
from derpp.server import limits
from derpp.server.answering import Order, Question
from derpp.server.limits import Refused
from derpp.server.models import Models
from derpp.server.uploads import Upload
from derpp.server.worker import Worker


@dataclass(eq=False)
class _Corpus:
    order: Order
    store: Path
    worker: Worker
    shown: dict[str, Any] = field(default_factory=dict)  # its progress, and then its description

    def drop(self) -> None:
        self.worker.kill()
        self.store.unlink(missing_ok=True)


class Bench:
    """A corpus stays until another has been loaded in full. Threads may share it, but only one may ask.

    Args:
        folder: For temporary files.
        files: Those that the server was started with, which stand until some are uploaded.
    """

    def __init__(self, models: Models, folder: Path, files: tuple[str, ...]) -> None:
        self._models, self._folder, self._lock = models, folder, threading.RLock()
        self._source = str(Path.cwd()), files  # the folder and the names that were loaded last
        self._uploads = list[Upload]()  # the last that was loaded, and any later one
        self._ready: _Corpus | None = None
        self._loading: _Corpus | None = None
        self._error: str | None = None

    def status(self) -> dict[str, Any]:
        """The corpus, any other that is being loaded, and why the last load failed if it did."""
        with self._lock:
            ready, loading = (one and one.shown for one in (self._ready, self._loading))
            return {
                "corpus": ready,
                "loading": loading,
                "error": self._error,
                "names": self._source[1],
            }

    def new_upload(self) -> Upload:
        """An empty upload. It takes the place of any that was never loaded."""
        with self._lock:
            self._remove_uploads()
            self._uploads.append(upload := Upload(self._folder))
            return upload

    def upload(self, name: str) -> Upload:
        """The upload with an id, unless it has been loaded or replaced."""
        with self._lock:
            for upload in self._uploads:
                if upload.id == name and str(upload.folder) != self._source[0]:
                    return upload
        raise Refused(404, "this upload is over; choose the files again")

    def load(self, upload: str | None, model: str | None, text: str | None) -> None:
        """Start to load an upload, or else the last files again, with a model and a column of text."""
        name = self._models.chosen(model)
        columns = tuple(filter(None, map(str.strip, (text or "").split(",")))) or None
        with self._lock:
            source = (
                (str((new := self.upload(upload)).folder), new.files) if upload else self._source
            )
            if not source[1]:
                raise DerppError("there are no files to load; choose some first")
            self.cancel()
            self._source, store = source, self._folder / secrets.token_hex(8)
            grammar = name and self._models.sources[name]
            order = Order(*source, grammar, columns, self._models.cache, self._models.jobs)
            shown = {"id": store.name, "names": source[1], "model": model, "text": text}
            self._loading = corpus = _Corpus(order, store, Worker(str(store)), shown)
            self._remove_uploads()
        threading.Thread(
            target=self._load, args=[corpus], name="derpp-loading", daemon=True
        ).start()

    def cancel(self) -> None:
        """Stop any loading."""
        with self._lock:
            if self._loading:
                self._loading.drop()
            self._loading = self._error = None

    def close(self) -> None:
        """End the processes."""
        self.cancel()
        if self._ready:
            self._ready.drop()

    def page(self, question: Question, number: int) -> dict[str, Any]:
        """As `Answerer.page`."""
        return self._asked(question, "page", question, number)

    def drawing(self, pattern: str, number: int) -> str:
        """As `Answerer.drawing`."""
        return self._asked(Question("search", pattern), "drawing", pattern, number)

    def table(self, question: Question) -> BinaryIO:
        """A whole table as CSV, in an open file that has no name any more."""
        path = self._folder / secrets.token_hex(8)
        try:
            self._asked(question, "write", question, str(path))
            return path.open("rb")
        finally:
            with suppress(OSError):
                path.unlink()

    def _asked(self, question: Question, method: str, *arguments: object) -> Any:
        with self._lock:
            if not (corpus := self._ready):
                raise Refused(409, "no corpus is loaded; choose some files first")
            if is_lost := not corpus.worker.is_alive:
                corpus.worker = Worker(str(corpus.store))
        if is_lost:
            corpus.worker.ask("open")
        if question.kind == "search":
            corpus.worker.ask("find", question.pattern, seconds=limits.PATTERN_SECONDS)
        return corpus.worker.ask(method, *arguments, seconds=limits.TABLE_SECONDS)

    def _load(self, corpus: _Corpus) -> None:
        def report(more: dict[str, Any]) -> None:
            corpus.shown = corpus.shown | more

        error = None
        try:
            found = corpus.worker.ask("read", corpus.order, report=report)
            corpus.worker.ask("open")
            report(found)
        except (DerppError, Refused) as fault:
            error = fault.cause
        with self._lock:
            dropped: _Corpus | None = corpus
            if self._loading is corpus:
                self._loading, self._error = None, error
                if not error:
                    dropped, self._ready = self._ready, corpus
        if dropped:
            dropped.drop()

    def _remove_uploads(self) -> None:
        """Delete all but the one that was loaded last."""
        for upload in [*self._uploads]:
            if str(upload.folder) != self._source[0]:
                self._uploads.remove(upload)
                upload.remove()
