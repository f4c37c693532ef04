"""derpp surprisal"""

from contextlib import closing
from typing import Any

import click

from derpp.cli.common import say
from derpp.cli.options import (
    cache_options,
    files_argument,
    grammar_option,
    input_options,
    jobs_option,
    max_length_option,
    output_option,
    parser_options,
    sentences_in,
    strict_option,
)
from derpp.cli.stream import Remembered, write_all
from derpp.cli.tally import Tally
from derpp.corpus.output import Output
from derpp.corpus.tables import FORMATS
from derpp.files import refuse_overwrite


@click.command("surprisal", epilog="Example: derpp surprisal --input lines items.txt -o items.tsv")
@files_argument
@grammar_option
@input_options
@click.option("--format", "form", type=click.Choice([*FORMATS]), default="tsv", show_default=True)
@click.option("--entropy", is_flag=True, help="Add the entropy of the word after each. Slower.")
@output_option
@cache_options
@jobs_option
@max_length_option
@strict_option
def command(output: str, form: str, jobs: int, entropy: bool, **given: Any) -> int:
    """Give the surprisal of each word of FILES, in bits."""
    from derpp.grammar.storage import load
    from derpp.parser import Parser, by_prefix
    from derpp.workers import on_threads

    refuse_overwrite(output, [*given["files"], given["grammar"]])
    sentences, options = Remembered(sentences_in(given)), parser_options(given)
    with Parser(load(given["grammar"]), **options) as parser, Output(output) as out:
        tally = Tally(explain=False)
        found = on_threads(
            lambda s: parser.surprisal(s, entropy=entropy), sentences, jobs, by_prefix
        )
        with closing(found):
            write_all(sentences, found, FORMATS[form], out, tally)
    say(tally.summary())
    return int(given["strict"] and not tally.all_well)
