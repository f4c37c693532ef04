"""derpp cache stats, verify and prune"""

from dataclasses import asdict

import click

from derpp.cli.common import report
from derpp.cli.options import json_option, max_size_option
from derpp.errors import DerppError

folder_argument = click.argument("folder", metavar="DIR")


@click.group("cache", epilog="Example: derpp cache stats warm.cache")
def command() -> None:
    """Inspect, verify or prune a cache."""


@command.command(epilog="Example: derpp cache stats warm.cache --json")
@folder_argument
@json_option
def stats(folder: str, as_json: bool) -> None:
    """Count the grammars, layers, results and bytes in a cache."""
    from derpp.cache import maintenance

    report(asdict(maintenance.stats(folder)), as_json)


@command.command(epilog="Example: derpp cache verify warm.cache")
@folder_argument
@json_option
def verify(folder: str, as_json: bool) -> None:
    """Check a cache's pages, checksums and links. Exit with 2 on a fault."""
    from derpp.cache import maintenance

    faults = maintenance.verify(folder)
    report({"ok": not faults, "faults": faults}, as_json)
    if faults:
        raise DerppError("the cache is damaged (`derpp cache prune` mends it)", folder)


@command.command(epilog="Example: derpp cache prune warm.cache --max-size 500MB")
@folder_argument
@max_size_option
@json_option
def prune(folder: str, max_size: int | None, as_json: bool) -> None:
    """Shrink a cache that is not in use, and drop its damaged entries."""
    from derpp.cache import maintenance

    maintenance.prune(folder, max_size)
    report(asdict(maintenance.stats(folder)), as_json)
