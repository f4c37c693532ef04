"""derpp clauses"""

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
from derpp.cli.parsed import corpus_in, count_options, write_total
from derpp.formats.tables import write_table


@click.command(
    "clauses", epilog="Example: derpp clauses news --count --by subject_lemma,verb,negated"
)
@files_argument
@click.option(
    "--format", "form", type=click.Choice(["tsv", "jsonl"]), default="tsv", show_default=True
)
@count_options
@table_option
@output_option
@input_options
@grammar_by_language_option
@max_length_option
@jobs_option
def command(**given: Any) -> None:
    """List who did what to whom in FILES, or standard input: each verb with its logical arguments.

    The arcs of CoNLL-U and of `derpp parse --dependencies` are taken as they are. Text is parsed first.
    """
    from derpp.search.questions import count_clauses, of_clauses

    table_in(given, given["form"] == "tsv", "--format tsv")
    with corpus_in(given, with_fields=True, needs="dependencies") as corpus:
        if given["count"] and not given["by"]:
            return write_total(given, count_clauses(corpus))
        columns, parts = of_clauses(corpus, given["by"])
        return write_table(given["output"], given["table"] or given["form"], columns, parts)
