"""derpp compile"""

import time

import click

from derpp.cli.common import say
from derpp.errors import DerppError


@click.command("compile", epilog="Example, in a Dockerfile: RUN derpp compile")
def command() -> None:
    """Compile every kernel for this processor now, so that no later command waits for one."""
    from derpp.cli.rehearsals import rehearse_all
    from derpp.jit import kernels, notices

    if not kernels.can_keep():
        raise DerppError("no folder for compiled code can be written; name one in NUMBA_CACHE_DIR")
    start, notices.advice = time.perf_counter(), ""
    rehearse_all()
    seconds = time.perf_counter() - start
    say(f"all kernels are ready after {seconds:.0f} s; networks multiply with {kernels.products()}")
