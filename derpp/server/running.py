"""Starting the server, and stopping it."""

import errno
import signal
import socket
import sys
import threading
import warnings
import webbrowser
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory

import uvicorn

from derpp.errors import DerppError, DerppWarning
from derpp.files.paths import STANDARD, expand
from derpp.server import limits, typed
from derpp.server.app import make_app
from derpp.server.bench import Bench
from derpp.server.guard import Access, Guard
from derpp.server.models import Models

_TURN = 0.001  # seconds for which a thread may keep the interpreter from a keystroke


def serve(
    models: Models, access: Access, port: int, files: tuple[str, ...], *, opens_browser: bool
) -> None:
    """Print the server's address, and answer until KeyboardInterrupt, which SIGTERM raises too.

    Raises:
        DerppError: A file is missing, or the address cannot be used.
    """
    if STANDARD in files:
        raise DerppError("the workbench cannot read standard input; give a file")
    expand(files)
    models.parser(models.default, "functions", "dependencies")  # which refuses what is no cache
    with ExitStack() as stack:
        listener = stack.enter_context(_listener(access.host, port))
        for name in "SIGTERM", "SIGHUP":
            signal.signal(getattr(signal, name, signal.SIGTERM), signal.default_int_handler)
        folder = stack.enter_context(
            TemporaryDirectory(prefix="derpp-", ignore_cleanup_errors=True)
        )
        stack.callback(models.flush)
        stack.callback((bench := Bench(models, Path(folder), files)).close)
        if files:
            bench.load(None, None, None)
        # A warning about one client's text is not for the server's terminal.
        warnings.filterwarnings("ignore", "(?!.*cache)", DerppWarning)
        sys.setswitchinterval(_TURN)
        config = uvicorn.Config(
            Guard(make_app(models, bench), access),
            log_level="error",
            lifespan="off",
            ws="none",
            limit_concurrency=limits.CONNECTIONS,
            timeout_keep_alive=60,
        )
        # Off the main thread uvicorn leaves signals alone, so Ctrl-C waits for no request.
        server = _started(uvicorn.Server(config).run, [listener])
        print(address := _address(listener, access), flush=True)
        _started(typed.analysis, models, "It is ready.", 0, None)
        if opens_browser:
            _started(webbrowser.open, address + "?view=corpus" * bool(files))
        while server.is_alive():
            server.join(0.2)


def _started(work: Callable[..., object], *arguments: object) -> threading.Thread:
    (thread := threading.Thread(target=work, args=arguments, name="derpp", daemon=True)).start()
    return thread


def _listener(host: str, port: int) -> socket.socket:
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        listener = socket.create_server((host, port), family=family, backlog=limits.CONNECTIONS)
    except (OSError, TypeError) as error:
        if getattr(error, "errno", None) == errno.EADDRINUSE:
            raise DerppError(f"port {port} is in use; choose another with --port") from None
        raise DerppError(f"cannot listen on {host}:{port}: {error}") from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)  # its connections inherit this
    return listener


def _address(listener: socket.socket, access: Access) -> str:
    host = {"0.0.0.0": "127.0.0.1", "": "127.0.0.1", "::": "::1"}.get(access.host, access.host)
    path = f"{access.token}/" if access.token else ""
    return f"http://{f'[{host}]' if ':' in host else host}:{listener.getsockname()[1]}/{path}"
