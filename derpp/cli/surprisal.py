"""derpp surprisal"""

from functools import partial
from typing import Any

import click

from derpp.cli.job import Job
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
    table_in,
    table_option,
)
from derpp.cli.stream import answer_all
from derpp.corpus.inputs import TABLES, Layout
from derpp.corpus.sums import UNITS, sums
from derpp.corpus.surprisals import FORMATS, tokens
from derpp.corpus.writers import Format
from derpp.errors import DerppError


@click.command("surprisal", epilog="Example: derpp surprisal --input lines items.txt -o items.tsv")
@files_argument
@grammar_option
@input_options
@click.option(
    "--format",
    "form",
    type=click.Choice(["tsv", *FORMATS]),
    default="tsv",
    show_default=True,
    help="A row for each token, a record for each sentence, or a web page.",
)
@table_option
@click.option(
    "--by",
    type=click.Choice(UNITS),
    help="Give a row of sums for each word as it is spaced, column of --text, or sentence.",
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
def command(
    form: str, by: str | None, entropy: bool, measures: tuple[str, ...], **given: Any
) -> int:
    """Give the surprisal of each word of FILES, in bits."""
    from derpp.parser import Parser
    from derpp.results.prediction import measure_names

    table = table_in(given, form == "tsv", "--format tsv")
    if by and form != "tsv":
        raise DerppError(f"--by gives a table, and not --format {form}")
    if by == "region" and given["kind"] not in TABLES:
        raise DerppError("regions are a table's columns: give --input csv --text COLUMN,...")
    names = measure_names(measures)
    answer = partial(Parser.surprisal, entropy=entropy, measures=names)

    def check(parser: Parser) -> None:
        answer(parser, [])
        advise_on_default_pcfg()

    def format_for(layout: Layout) -> Format:
        if form != "tsv":
            return FORMATS[form]
        return sums(table, by, names, layout) if by else tokens(table, names, layout)

    charts = 6 if names else 2  # entropies and unfinished trees have charts of their own
    return answer_all(Job(answer, format_for, form == "tsv", charts, check), given)
