"""derpp surprisal"""

from functools import partial
from typing import Any

import click

from derpp.cli.options import (
    advise_on_default_pcfg,
    cache_options,
    files_argument,
    grammar_option,
    input_options,
    jobs_option,
    max_length_option,
    output_option,
    strict_option,
)
from derpp.cli.stream import answer_all
from derpp.corpus.tables import FORMATS, tsv


@click.command("surprisal", epilog="Example: derpp surprisal --input lines items.txt -o items.tsv")
@files_argument
@grammar_option
@input_options
@click.option(
    "--format",
    "form",
    type=click.Choice([*FORMATS]),
    default="tsv",
    show_default=True,
    help="A row for each token, a record for each sentence, or a web page.",
)
@click.option(
    "--entropy",
    is_flag=True,
    help="Add the entropy of the next word after each token. This is slower.",
)
@click.option(
    "--measures",
    metavar="M,...",
    multiple=True,
    help="Add columns: any of syntactic, lexical, entropy_reduction, depth and nodes, or all.",
)
@output_option
@cache_options
@jobs_option
@max_length_option
@strict_option
def command(form: str, entropy: bool, measures: tuple[str, ...], **given: Any) -> int:
    """Give the surprisal of each word of FILES, in bits."""
    from derpp.parser import Parser
    from derpp.results.prediction import measure_names

    names = measure_names(measures)
    answer = partial(Parser.surprisal, entropy=entropy, measures=names)

    def check(parser: Parser) -> None:
        answer(parser, [])
        advise_on_default_pcfg()

    return answer_all(
        answer,
        partial(tsv, measures=names) if form == "tsv" else FORMATS[form],
        given,
        charts=6 if names else 2,  # entropies and unfinished trees have charts of their own
        check=check,
    )
