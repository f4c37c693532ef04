"""derpp compile"""

import time

import click

from derpp.console import say


@click.command("compile", epilog="Example: NUMBA_CACHE_DIR=/opt/kernels derpp compile")
def command() -> None:
    """Compile every kernel for this processor now, so that no later command waits for one."""
    from derpp.cli.rehearsals import rehearse_all

    start = time.perf_counter()
    products = rehearse_all()
    seconds = time.perf_counter() - start
    say(f"all kernels are ready after {seconds:.0f} s; networks multiply with {products}")
