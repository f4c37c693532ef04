"""Reading what a request asks for, and waiting for its answer."""

import asyncio
import json
from collections.abc import Callable, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, TypeVar

from starlette.requests import ClientDisconnect, Request

from derpp.errors import DerppError, listing, quoted
from derpp.server import limits

Value = TypeVar("Value")

_KINDS = {str: "a string", int: "a whole number"}


async def fields_in(request: Request, *required: str, **kinds: type) -> Mapping[str, Any]:
    """The object in a request's JSON, which may have fields of some `kinds`. Any that it lacks is None."""
    try:
        given = json.loads(await request.body())
    except (ValueError, RecursionError) as error:
        raise DerppError(f"the body is not JSON: {error}") from None
    if not isinstance(given, dict):
        raise DerppError(f"the body must be an object of JSON, with the fields {listing(kinds)}")
    if unknown := given.keys() - kinds:
        raise DerppError(f"unknown field {quoted(min(unknown))}; the fields are {listing(kinds)}")
    for name, kind in kinds.items():
        if type(value := given.get(name)) is not kind and (value is not None or name in required):
            raise DerppError(f"the field {name!r} must be {_KINDS[kind]}")
    return dict.fromkeys(kinds) | given


async def awaited(request: Request, future: Future[Value]) -> Value:
    """A future's result. It is cancelled if the client leaves, whose body must have been read."""

    async def leaves() -> None:
        while (await request.receive())["type"] != "http.disconnect":
            pass

    tasks: list[asyncio.Future[Any]] = [asyncio.wrap_future(future), asyncio.create_task(leaves())]
    try:
        await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
        if not tasks[0].done():
            raise ClientDisconnect
        return tasks[0].result()
    finally:
        for task in tasks:
            task.cancel()


class Lane:
    """A thread that answers one kind of request, in turn, so that no other kind holds them up."""

    def __init__(self, what: str) -> None:
        self._what, self._thread, self._waiting = what, ThreadPoolExecutor(1, "derpp"), 0

    async def run(self, request: Request, work: Callable[..., Value], *arguments: Any) -> Value:
        """What some work gives. It is dropped if the client leaves before it starts."""
        if self._waiting >= limits.WAITING_QUESTIONS:
            raise limits.busy(self._what)
        self._waiting += 1
        try:
            return await awaited(request, self._thread.submit(work, *arguments))
        finally:
            self._waiting -= 1
