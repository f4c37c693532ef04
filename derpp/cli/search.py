"""derpp search"""

import re
from functools import partial
from typing import TYPE_CHECKING, Any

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
from derpp.cli.parsed import Corpus, corpus_in, split_titles
from derpp.errors import DerppError
from derpp.formats.output import write_runs
from derpp.formats.tables import write_table

if TYPE_CHECKING:
    from derpp.search.query import Query

_TABLES = ("tsv", "jsonl")
_LIKE_OPTION = re.compile(r"^-(?=[A-Z]+-)")  # a label such as -NONE-


class _Command(click.Command):
    """Lets a pattern start with -NONE-: a space before it keeps click from seeing an option."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        return super().parse_args(ctx, [_LIKE_OPTION.sub(" -", word) for word in args])


@click.command(
    "search",
    cls=_Command,
    epilog="Example: derpp search 'VP < (/^VB/=verb $+ (NP $+ NP))' book.jsonl --count --by verb",
)
@click.argument("pattern", callback=lambda _, __, text: text[1:] if text[:2] == " -" else text)
@files_argument
@click.option(
    "--format",
    "form",
    type=click.Choice([*_TABLES, "trees", "html"]),
    default="tsv",
    show_default=True,
    help="A row, a record or a subtree for each match, or a concordance with drawn trees.",
)
@click.option(
    "--context",
    type=click.IntRange(0),
    metavar="N",
    help="Add the columns left and right, of N tokens each.",
)
@click.option("--count", is_flag=True, help="Give only the number of matches.")
@click.option(
    "--by",
    metavar="COLUMN,...",
    multiple=True,
    callback=split_titles,
    help="Count the matches for each value of these columns.",
)
@table_option
@output_option
@input_options
@grammar_by_language_option
@click.option(
    "--functions",
    is_flag=True,
    help="Parse with function tags, even if the pattern spells out none such as NP-SBJ.",
)
@max_length_option
@jobs_option
def command(pattern: str, **given: Any) -> None:
    """Find the nodes that a Tregex PATTERN matches in FILES, or standard input.

    Trees in brackets and the records of `derpp parse` are taken as they are. All else is parsed first.
    """
    from derpp.search.query import Query

    query, form = Query(pattern), given["form"]
    if (given["count"] or given["by"]) and form not in _TABLES:
        raise DerppError(f"counts have no --format {form}; choose {' or '.join(_TABLES)}")
    if given["context"] is not None and form == "trees":
        raise DerppError("--format trees has no --context")
    is_table = form == "tsv" and bool(given["by"] or given["table"] or not given["count"])
    table_in(given, is_table, "--format tsv")
    has_columns = bool(given["by"]) or not (given["count"] or form == "trees")
    wanted = ["functions"] * query.has_function_tags
    wanted += ["dependencies"] * (has_columns and bool(query.names or "lemma" in given["by"]))
    with corpus_in(given, with_fields=has_columns, wanted=wanted) as corpus:
        _write(pattern, query, corpus, given)
    query.warn_of_unseen()


def _write(pattern: str, query: "Query", corpus: Corpus, given: dict[str, Any]) -> None:
    """Search and write. The pattern runs on this thread, where Ctrl-C can stop it."""
    from derpp.search import concordance, tables
    from derpp.search.matches import matches_in

    form, context, by = given["form"], given["context"], given["by"]
    write = partial(write_runs, given["output"])
    tabulate = partial(write_table, given["output"], given["table"] or form)
    blocks = corpus.each_block(lambda block: block)
    if given["count"] and not by:
        total = sum(query.count(block.trees) for block in blocks)
        if form == "tsv" and not given["table"]:
            return write([[f"{total}\n"]])
        return tabulate({tables.COUNT: int}, [[[total]]])
    found = (matches for block in blocks for matches in matches_in(block, query))
    if form == "trees":
        return write([f"{tree}\n" for tree in matches.brackets()] for matches in found)
    if form == "html" and context is None:
        context = concordance.CONTEXT
    columns, further = tables.match_columns(
        query.names, corpus.fields, context, file=corpus.has_several_files
    )
    if form == "html":
        return write(concordance.page(pattern, columns, found))
    if by:
        known = columns | {title: one for title, one in further.items() if title not in columns}
        tables.check_titles(by, known)
        columns = {title: known[title] for title in by}
    rows = ([column(matches) for column in columns.values()] for matches in found)
    if by:
        return tabulate(dict.fromkeys(by) | {tables.COUNT: int}, [tables.counted(rows)])
    return tabulate(dict.fromkeys(columns) | {"start": int, "end": int}, rows)
