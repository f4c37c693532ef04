"""derpp surprisal"""

from functools import partial
from typing import Any

import click

from derpp.cli.options import (
    cache_options,
    files_argument,
    input_options,
    jobs_option,
    max_length_option,
    output_option,
    resume_option,
    run_job,
    strict_option,
    surprisal_grammar_option,
    table_in,
    table_option,
)
from derpp.corpus.job import SumsJob
from derpp.errors import DerppError
from derpp.formats.format import Format
from derpp.formats.inputs import AUTO, TABLES, Layout
from derpp.formats.sums import UNITS, sums
from derpp.formats.surprisals import FORMATS, tokens


@click.command("surprisal", epilog="Example: derpp surprisal --input lines items.txt -o items.tsv")
@files_argument
@surprisal_grammar_option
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
@resume_option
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
    if by == "region" and not (
        given["kind"] in TABLES or (given["kind"] == AUTO and given["text"])
    ):
        raise DerppError("regions are a table's columns: give --text COLUMN,...")
    if given["resume"] and ({form, table} & {"html", "parquet"} or by in ("word", "region")):
        raise DerppError(
            "HTML, Parquet and sums by word or region cannot be resumed; --cache keeps their work"
        )
    names = measure_names(measures)
    answer = partial(Parser.surprisal, entropy=entropy, measures=names)

    def check(parser: Parser) -> None:
        answer(parser, [])

    def format_for(layout: Layout) -> Format:
        if form != "tsv":
            return FORMATS[form]
        return sums(table, by, names, layout) if by else tokens(table, names, layout)

    factor = 6 if names else 2  # entropies and unfinished trees have charts of their own
    job = SumsJob(
        form=format_for,
        has_columns=form == "tsv",
        check=check,
        find=answer,
        memory_factor=factor,
        identity=(form, table, by, entropy, names),
    )
    return run_job(job, given)
