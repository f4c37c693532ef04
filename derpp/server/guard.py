"""Who may reach the server, and what each reply tells a browser."""

import ipaddress
import secrets
import socket
from collections.abc import Collection
from contextlib import suppress
from typing import NamedTuple
from urllib.parse import urlsplit

from starlette.datastructures import Headers
from starlette.responses import JSONResponse, PlainTextResponse, RedirectResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from derpp.errors import DerppError
from derpp.server import limits
from derpp.server.limits import Refused

_LOOPBACK = "localhost", "127.0.0.1", "::1"
_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self';"
    " base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
)
_HEADERS = [
    (b"content-security-policy", _POLICY.encode()),
    (b"cross-origin-resource-policy", b"same-origin"),
    (b"x-content-type-options", b"nosniff"),
    (b"referrer-policy", b"no-referrer"),  # as an address may hold the token
    (b"cache-control", b"no-store"),
]


class Access(NamedTuple):
    """Where the server listens, the further names under which it answers, and any token."""

    host: str
    proxies: frozenset[str]
    token: str | None

    def is_own(self, name: str | None) -> bool:
        """Whether the name of a host is the server's. Beyond loopback, any numeric address is."""
        if name in (*_LOOPBACK, self.host.lower(), *self.proxies):
            return True
        if not name or _is_loopback(self.host):
            return False
        return name == socket.gethostname().lower() or _address(name) is not None


def access_for(host: str, proxies: Collection[str], token: str | None) -> Access:
    """The access to a server. Beyond loopback it gets a new token, unless it is given one."""
    if token and not (token.isascii() and token.replace("-", "").replace("_", "").isalnum()):
        raise DerppError(
            "DERPP_TOKEN may hold only letters, digits, - and _, as it goes into a path"
        )
    names = frozenset(_host_in(name if "//" in name else f"//{name}") or name for name in proxies)
    return Access(host, names, token or (None if _is_loopback(host) else secrets.token_urlsafe(24)))


def refusal(path: str, status: int, cause: str) -> Response:
    """The reply to a request that fails: JSON under /api, and else plain text, as UDPipe gives."""
    headers = {503: {"Retry-After": "1"}, 401: {"WWW-Authenticate": "Bearer"}}.get(status)
    cause = cause.encode(errors="backslashreplace").decode()
    if path.startswith("/api/"):
        return JSONResponse({"error": cause}, status, headers)
    return PlainTextResponse(f"{cause}\n", status, headers)


class Guard:
    """Refuses foreign requests and long bodies, and takes any token off the path."""

    def __init__(self, app: ASGIApp, access: Access) -> None:
        self._app, self._access = app, access

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        headers, received = Headers(scope=scope), 0

        async def sent(message: Message) -> None:
            if message["type"] == "http.response.start":
                message["headers"] = [*message["headers"], *_HEADERS]
            await send(message)

        async def counted() -> Message:
            nonlocal received
            received += len((message := await receive()).get("body", b""))
            _check_length(scope, received)
            return message

        try:
            scope["path"], has_token = self._without_token(scope["path"], headers)
            self._check_source(scope, headers)
            if not has_token:
                raise Refused(401, "this server needs its token, in the path or as a bearer token")
            _check_length(scope, int(headers.get("content-length", 0)))
        except Refused as error:
            return await refusal(scope["path"], error.status, error.cause)(scope, receive, sent)
        app = self._app if scope["path"] else RedirectResponse(f"{self._access.token}/")
        return await app(scope, counted, sent)

    def _without_token(self, path: str, headers: Headers) -> tuple[str, bool]:
        if not (token := self._access.token):
            return path, True
        first, slash, rest = path[1:].partition("/")
        if secrets.compare_digest(first.encode(errors="replace"), token.encode()):
            return slash + rest, True
        scheme, _, given = headers.get("authorization", "").partition(" ")
        is_right = secrets.compare_digest(given.encode(), token.encode())
        return path, is_right and scheme.lower() == "bearer"

    def _check_source(self, scope: Scope, headers: Headers) -> None:
        """Refuse a name that another site has pointed at this machine, and another site's requests."""
        host, origin = headers.get("host", ""), headers.get("origin")
        if not self._access.is_own(_host_in(f"//{host}")):
            raise Refused(403, "this Host is not the server's; see --allow-host")
        is_own = origin is None or origin.lower().partition("://")[2] == host.lower()
        if not (is_own or _host_in(origin or "") in self._access.proxies):
            raise Refused(403, "requests from another Origin are refused")
        is_link = headers.get("sec-fetch-mode") == "navigate" and scope["path"] in ("", "/")
        if headers.get("sec-fetch-site") in ("cross-site", "same-site") and not is_link:
            raise Refused(403, "requests from another site are refused")


def _check_length(scope: Scope, length: int) -> None:
    most = limits.UPLOAD if scope["method"] == "PUT" else limits.BODY
    if length > most:
        raise Refused(413, f"more than {most:,} bytes in a request, which is the limit")


def _host_in(url: str) -> str | None:
    with suppress(ValueError):
        return None if "@" in url else urlsplit(url).hostname
    return None


def _address(name: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    with suppress(ValueError):
        return ipaddress.ip_address(name)
    return None


def _is_loopback(host: str) -> bool:
    return host == "localhost" or bool((address := _address(host)) and address.is_loopback)
