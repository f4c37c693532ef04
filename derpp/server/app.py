"""The server's routes."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, BinaryIO
from urllib.parse import parse_qsl

from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.datastructures import UploadFile
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.responses import FileResponse, Response, StreamingResponse
from starlette.routing import Mount, Route
from starlette.staticfiles import StaticFiles

from derpp.errors import DerppError, either
from derpp.formats.inputs import Layout
from derpp.formats.jsonl import json_line
from derpp.formats.output import encoded
from derpp.formats.writers import WRITERS, OutputOptions
from derpp.models.protocol import require_annotations
from derpp.server import limits, typed, udpipe
from derpp.server.answering import Question
from derpp.server.batching import Batcher
from derpp.server.bench import Bench
from derpp.server.guard import refusal
from derpp.server.limits import Refused
from derpp.server.models import Models, segments_in
from derpp.server.requests import Lane, awaited, fields_in

_PAGE = Path(__file__).with_name("page")
# The formats of /api/parse, each with the annotations that it shows if the model has them.
_FORMS = {
    "jsonl": ("functions", "dependencies"),
    "conllu": ("dependencies",),
    "ptb": ("functions",),
}
_TABLES = "search", "clauses", "complexity"


def make_app(models: Models, bench: Bench) -> Starlette:
    """The application, which checks nothing of where a request comes from."""
    parsing, asking = _Parsing(models), _Asking(bench)
    routes = [
        Route("/", lambda _: FileResponse(_PAGE / "index.html")),
        Mount("/page", StaticFiles(directory=_PAGE)),
        Route("/models", lambda _: _json(udpipe.listed(models)), methods=["GET", "POST"]),
        Route("/process", parsing.process, methods=["GET", "POST"]),
        Route(
            "/api/models", lambda _: _json({"models": [*models.sources], "default": models.default})
        ),
        Route("/api/parse", parsing.parse, methods=["POST"]),
        Route("/api/typing", parsing.typing, methods=["POST"]),
        Route("/api/prediction", parsing.prediction, methods=["POST"]),
        Route("/api/uploads", lambda _: _json({"id": bench.new_upload().id}), methods=["POST"]),
        Route("/api/uploads/{id}", asking.upload, methods=["PUT"]),
        Route("/api/corpus", asking.corpus, methods=["GET", "POST", "DELETE"]),
        Route("/api/table", asking.page),
        Route("/api/table.csv", asking.csv),
        Route("/api/drawing", asking.drawing),
    ]
    faults = DerppError, Refused, HTTPException, ClientDisconnect, MemoryError
    return Starlette(routes=routes, exception_handlers=dict.fromkeys(faults, _failed))


class _Parsing:
    def __init__(self, models: Models) -> None:
        self._models, self._batcher = models, Batcher(models.jobs)
        self._typing, self._predicting = Lane("keystrokes"), Lane("predictions")

    async def parse(self, request: Request) -> Response:
        given = await fields_in(request, "text", text=str, model=str, format=str)
        if (form := given["format"] or "jsonl") not in _FORMS:
            raise DerppError(f"the format must be {either(_FORMS)}")
        models, writer, wanted = self._models, WRITERS[form], _FORMS[form]
        name = models.chosen(given["model"])
        parser = models.ready(name, *wanted) or await run_in_threadpool(
            models.parser, name, *wanted
        )
        require_annotations(parser.grammar, [writer.needs])
        segments = segments_in(given["text"], parser)
        shown = writer.make(
            OutputOptions(form, dependencies=parser.options.dependencies), Layout({})
        )
        segments = writer.prepared(segments, 0) if writer.prepared else segments
        future = self._batcher.submit(parser.analyser, segments, shown.records, len(given["text"]))
        records = await awaited(request, future)
        if form != "jsonl":
            return Response(encoded("".join(records)), media_type="text/plain")
        return Response(
            encoded(f'{{"sentences": [{",".join(records)}]}}'), media_type="application/json"
        )

    async def process(self, request: Request) -> Response:
        work = await run_in_threadpool(udpipe.Processing, self._models, await _parameters(request))
        written = WRITERS["conllu"].make(OutputOptions(), Layout({})).records
        future = self._batcher.submit(
            work.parser.analyser, work.segments(), written, len(work.data)
        )
        records = await awaited(request, future)
        reply = await run_in_threadpool(lambda: _json(work.reply(records)))
        reply.headers["X-Billing-Input-NFC-Len"] = str(work.characters)
        return reply

    async def typing(self, request: Request) -> Response:
        return _json(await self._typing.run(request, typed.analysis, *await self._typed(request)))

    async def prediction(self, request: Request) -> Response:
        return _json(
            await self._predicting.run(request, typed.prediction, *await self._typed(request))
        )

    async def _typed(self, request: Request) -> tuple[Models, str, int, str | None]:
        given = await fields_in(request, "text", text=str, caret=int, model=str)
        caret = len(given["text"]) if given["caret"] is None else max(given["caret"], 0)
        return self._models, given["text"], caret, given["model"]


class _Asking:
    def __init__(self, bench: Bench) -> None:
        self._bench, self._lane = bench, Lane("questions")

    async def upload(self, request: Request) -> Response:
        upload = self._bench.upload(request.path_params["id"])
        await upload.add(request.query_params.get("name", ""), request.stream())
        return _json({})

    async def corpus(self, request: Request) -> Response:
        if request.method == "POST":
            given = await fields_in(request, upload=str, model=str, text=str)
            await run_in_threadpool(self._bench.load, **given)
        elif request.method == "DELETE":
            await run_in_threadpool(self._bench.cancel)
        return _json(self._bench.status())

    async def page(self, request: Request) -> Response:
        asked = _question(request), _number(request, "page")
        return _json(await self._lane.run(request, self._bench.page, *asked))

    async def csv(self, request: Request) -> Response:
        file = await self._lane.run(request, self._bench.table, question := _question(request))
        headers = {"Content-Disposition": f'attachment; filename="{question.kind}.csv"'}
        return StreamingResponse(_chunks(file), media_type="text/csv", headers=headers)

    async def drawing(self, request: Request) -> Response:
        asked = request.query_params.get("pattern", ""), _number(request, "match")
        return _json({"svg": await self._lane.run(request, self._bench.drawing, *asked)})


def _json(value: dict[str, Any]) -> Response:
    return Response(encoded(json_line(value)), media_type="application/json")


def _failed(request: Request, error: Exception) -> Response:
    match error:
        case Refused(status=status, cause=cause) | HTTPException(status_code=status, detail=cause):
            pass
        case MemoryError():
            status, cause = 503, "the server is out of memory"
        case _:
            status, cause = 400, str(error)
    return refusal(request.scope["path"], status, cause)


async def _parameters(request: Request) -> Mapping[str, str]:
    """Those of a request's address and of its form, which may be a multipart one with files."""
    kind = request.headers.get("content-type", "").partition(";")[0].strip().lower()
    try:
        found = _pairs(request.scope["query_string"])
        if kind == "multipart/form-data":
            async with request.form(max_files=16, max_fields=16, max_part_size=limits.BODY) as form:
                for name, one in form.items():
                    found[name] = (
                        (await one.read()).decode() if isinstance(one, UploadFile) else one
                    )
        elif body := await request.body():
            if kind != "application/x-www-form-urlencoded":
                raise Refused(415, "Send the parameters as a form, which may be multipart.")
            found |= _pairs(body)
    except UnicodeDecodeError:
        raise Refused(400, "The parameters are not in UTF-8 encoding.") from None
    return found


def _pairs(query: bytes) -> dict[str, str]:
    return dict(parse_qsl(query.decode(), keep_blank_values=True, errors="strict"))


def _question(request: Request) -> Question:
    given = request.query_params
    if (kind := given.get("kind", "")) not in _TABLES:
        raise DerppError(f"the kind of table must be {either(_TABLES)}")
    by = tuple(dict.fromkeys(filter(None, given.getlist("by"))))
    return Question(kind, given.get("pattern", "") if kind == "search" else "", by)


def _number(request: Request, name: str) -> int:
    if not ((text := request.query_params.get(name, "1")).isdecimal() and len(text) < 10):
        raise DerppError(f"the {name} must be a whole number")
    return int(text)


def _chunks(file: BinaryIO) -> Iterator[bytes]:
    with file:
        yield from iter(lambda: file.read(1 << 20), b"")
