"""The command line. Commands import what they need when they run, so that help is quick."""

import gc
import os
import sys
from collections.abc import Sequence
from typing import NoReturn

import click

from derpp import __version__
from derpp.cli import (
    cache,
    clauses,
    compare,
    complete,
    complexity,
    decompose,
    evaluate,
    grammar,
    induce,
    marginals,
    parse,
    search,
    serve,
    surprisal,
    train,
    warm,
)
from derpp.cli import compile as compile_all
from derpp.cli import next as next_words
from derpp.cli.common import saying_warnings
from derpp.cli.interrupts import INTERRUPTED, exit_soon_after_interrupt
from derpp.console import say
from derpp.errors import DerppError


@click.group(
    commands=[
        module.command
        for module in (
            parse,
            search,
            clauses,
            complexity,
            serve,
            surprisal,
            next_words,
            complete,
            marginals,
            warm,
            cache,
            compile_all,
            train,
            induce,
            decompose,
            compare,
            evaluate,
            grammar,
        )
    ],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    epilog="Example: echo 'Birds fly.' | derpp parse",
)
@click.version_option(__version__, message="derpp %(version)s")
def derpp() -> None:
    """A fast, incremental constituency parser, with surprisal."""


def run(arguments: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status."""
    with saying_warnings():
        try:
            return int(derpp.main(arguments, "derpp", standalone_mode=False) or 0)
        except click.exceptions.NoArgsIsHelpError as error:
            error.show()
        except click.ClickException as error:
            say(f"error: {' '.join(error.format_message().split())}")
        except DerppError as error:
            say(f"error: {error}")
            for note in getattr(error, "__notes__", ()):
                say(note)
        except MemoryError:
            say("error: out of memory")
        except (click.Abort, KeyboardInterrupt):
            return INTERRUPTED
        except SystemExit:  # how click ends when the output is a closed pipe
            return 141
        return 2


def main() -> NoReturn:
    """Run the command in `sys.argv`, and exit with its status."""
    # Nothing here gains from BLAS threads, and starting them delays the first tree.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Importing numba makes many objects and no garbage; collecting often would double the wait.
    gc.set_threshold(200_000)
    exit_soon_after_interrupt()
    status = run()
    gc.freeze()
    sys.exit(status)
