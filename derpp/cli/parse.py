"""derpp parse"""

import sys
import time
from collections import Counter
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import click

from derpp.cli.common import (
    cores,
    encoding_option,
    files_argument,
    grammar_option,
    output_option,
    progress,
    say,
)
from derpp.corpus.readers import READERS, InputOptions, read_sentences
from derpp.corpus.writers import FORMATS
from derpp.files import STANDARD, blaming, refuse_overwrite

_REASONS_SHOWN = 10


@click.command("parse", epilog="Example: derpp parse --format jsonl book.txt -o book.jsonl")
@files_argument
@grammar_option
@click.option("--input", "kind", type=click.Choice([*READERS]), default="text", show_default=True)
@click.option("--unwrap", is_flag=True, help="In text, let sentences run over line breaks.")
@encoding_option
@click.option("--format", "form", type=click.Choice([*FORMATS]), default="ptb", show_default=True)
@output_option
@click.option("--jobs", type=click.IntRange(1), metavar="N", help="Threads.  [default: all cores]")
@click.option("--no-cache", is_flag=True, help="Reuse nothing between sentences.")
@click.option("--max-length", type=click.IntRange(1), metavar="N", default=250, show_default=True)
@click.option("--strict", is_flag=True, help="Exit with 1 unless every status is ok or empty.")
def command(files: tuple[str, ...], output: str, **given: Any) -> int:
    """Parse FILES, or standard input."""
    from derpp.grammar.storage import load
    from derpp.parser import Parser
    from derpp.workers import ordered_map

    refuse_overwrite(output, [*files, given["grammar"]])
    sentences = read_sentences(
        files, InputOptions(given["kind"], given["encoding"], given["unwrap"])
    )
    parser = Parser(load(given["grammar"]), max_length=given["max_length"])
    statuses, start = Counter[str](), time.perf_counter()
    with blaming(output), ExitStack() as stack:
        out = (
            sys.stdout.buffer
            if output == STANDARD
            else stack.enter_context(Path(output).open("wb"))
        )
        answers = ordered_map(lambda s: (s, parser.parse(s)), sentences, given["jobs"] or cores())
        for number, (sentence, result) in enumerate(
            progress(answers, "sentences", hidden=out.isatty())
        ):
            out.write(
                FORMATS[given["form"]](number, sentence, result).encode(errors="backslashreplace")
            )
            statuses[result.status] += 1
            lost = statuses["no_parse"] + statuses["too_long"]
            if (
                given["form"] == "ptb"
                and result.status in ("no_parse", "too_long")
                and lost <= _REASONS_SHOWN
            ):
                say(f"sentence {number + 1}: {result.status}: {result.reason}")
        out.flush()
    counts = ", ".join(f"{count:,} {status}" for status, count in statuses.most_common())
    rate = statuses.total() / (time.perf_counter() - start)
    say(f"{statuses.total():,} sentences ({counts}), {rate:,.0f} a second")
    return int(given["strict"] and statuses.total() > statuses["ok"] + statuses["empty"])
