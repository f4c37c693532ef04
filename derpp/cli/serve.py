"""derpp serve"""

import os
from importlib.util import find_spec

import click

from derpp.cli.options import jobs_option
from derpp.errors import lacking


@click.command("serve", epilog="Example: derpp serve essays")
@click.argument("files", nargs=-1)
@click.option(
    "--port",
    type=click.IntRange(0, 65535),
    default=8001,
    show_default=True,
    metavar="N",
    help="With 0, any that is free.",
)
@click.option(
    "--host",
    default="127.0.0.1",
    show_default=True,
    metavar="ADDRESS",
    help="Where to listen. Beyond this machine, clients need the token that is printed, or DERPP_TOKEN.",
)
@click.option(
    "--allow-host",
    "hosts",
    multiple=True,
    metavar="NAME",
    help="Also answer under this name, for a proxy.",
)
@click.option(
    "-g",
    "--grammar",
    "grammars",
    multiple=True,
    metavar="MODEL",
    help="Serve this model; give -g for each.  [default: every bundled one, by the text's language]",
)
@click.option("--cache", metavar="DIR", help="Keep a cache in this folder, for later runs too.")
@click.option("--no-browser", is_flag=True, help="Only print the address.")
@jobs_option
def command(
    files: tuple[str, ...],
    port: int,
    host: str,
    hosts: tuple[str, ...],
    grammars: tuple[str, ...],
    cache: str | None,
    no_browser: bool,
    jobs: int,
) -> None:
    """Open a workbench in the browser, with any FILES loaded, and parse over HTTP."""
    if not all(map(find_spec, ("starlette", "uvicorn", "python_multipart"))):
        raise lacking("serving needs Starlette and uvicorn", "serve")
    from derpp.server.guard import access_for
    from derpp.server.models import Models
    from derpp.server.running import serve

    access = access_for(host, hosts, os.environ.get("DERPP_TOKEN"))
    serve(Models(grammars, cache, jobs), access, port, files, opens_browser=not no_browser)
