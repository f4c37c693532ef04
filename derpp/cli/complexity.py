"""derpp complexity"""

from typing import Any

import click

from derpp.cli.options import (
    files_argument,
    grammar_by_language_option,
    input_options,
    jobs_option,
    max_length_option,
    output_option,
    table_in,
    table_option,
)
from derpp.cli.parsed import corpus_in, split_titles
from derpp.formats.tables import write_table


@click.command("complexity", epilog="Example: derpp complexity essays -o essays.tsv")
@files_argument
@click.option(
    "--by",
    metavar="FIELD,...",
    multiple=True,
    callback=split_titles,
    help="Give a row for each value of these fields; `id` is the sentence.  [default: file]",
)
@click.option(
    "--format", "form", type=click.Choice(["tsv", "jsonl"]), default="tsv", show_default=True
)
@table_option
@output_option
@input_options
@grammar_by_language_option
@max_length_option
@jobs_option
def command(by: list[str], form: str, **given: Any) -> None:
    """Measure the syntactic complexity of FILES, or standard input.

    Trees in brackets, CoNLL-U and the records of `derpp parse` are taken as they are. All else is
    parsed first.
    """
    from derpp.search.questions import of_complexity

    table, with_fields = table_in(given, form == "tsv", "--format tsv"), not {*by} <= {"id", "file"}
    with corpus_in(given, with_fields=with_fields, wanted=["dependencies"]) as corpus:
        write_table(given["output"], table if form == "tsv" else form, *of_complexity(corpus, by))
