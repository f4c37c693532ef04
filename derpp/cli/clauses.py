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
from derpp.cli.parsed import corpus_in, count_options, write_counts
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
    from derpp.search import tables
    from derpp.search.clause_rows import clauses_in

    table_in(given, given["form"] == "tsv", "--format tsv")
    with corpus_in(given, with_fields=True, needs="dependencies") as corpus:
        columns = tables.clause_columns(corpus.fields, file=corpus.has_several_files)
        blocks = corpus.each_block(lambda block: (block, [[*clauses_in(block)]]))
        if given["by"] or given["count"]:
            return write_counts(given, columns, blocks)
        rows = (columns.table(clauses) for _, (clauses,) in blocks)
        kinds = {title: int if title.endswith("_at") else None for title in columns.shown}
        return write_table(given["output"], given["table"] or given["form"], kinds, rows)
