"""derpp parse"""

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
from derpp.cli.tally import Tally
from derpp.corpus.output import Output
from derpp.corpus.readers import READERS, InputOptions, read_sentences
from derpp.corpus.writers import FORMATS
from derpp.files import refuse_overwrite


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
    tally = Tally(explain=given["form"] == "ptb")
    with Output(output) as out:
        answers = ordered_map(lambda s: (s, parser.parse(s)), sentences, given["jobs"] or cores())
        for sentence, result in progress(answers, "sentences", hidden=out.is_terminal):
            out.write(FORMATS[given["form"]](tally.statuses.total(), sentence, result))
            tally.add(result)
    say(tally.summary())
    return int(given["strict"] and not tally.all_well)
