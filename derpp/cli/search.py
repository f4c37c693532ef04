"""derpp search"""

import re
from collections.abc import Callable, Iterable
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
from derpp.cli.parsed import corpus_in, count_options, write_total
from derpp.errors import DerppError
from derpp.formats.output import write_runs
from derpp.formats.tables import write_table

if TYPE_CHECKING:
    from derpp.search.corpora import Corpus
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
    epilog="Example: derpp search 'VP < (/^VB/=verb $+ (NP $+ /^NP$/))' book.jsonl --count --by verb",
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
@count_options
@click.option(
    "--sample", type=click.IntRange(1), metavar="N", help="Give only N matches, drawn at random."
)
@click.option("--seed", type=click.IntRange(0), metavar="S", help="Of the sample.  [default: 0]")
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
    """Find what a PATTERN matches in FILES, or standard input: phrases by Tregex, or words by Semgrex.

    A Semgrex pattern starts with a word in braces, as in '{lemma:give} >iobj {}=whom'. Trees in
    brackets, CoNLL-U and the records of `derpp parse` are taken as they are. All else is parsed first.
    """
    from derpp.search.query import Query

    query, form = Query(pattern), given["form"]
    if (given["count"] or given["by"]) and form not in _TABLES:
        raise DerppError(f"counts have no --format {form}; choose {' or '.join(_TABLES)}")
    if given["context"] is not None and form == "trees":
        raise DerppError("--format trees has no --context")
    if query.is_of_arcs and form == "trees":
        raise DerppError("a Semgrex pattern matches words, which have no --format trees")
    if given["sample"] and (given["count"] or given["by"]):
        raise DerppError("--sample is of matches, and not of counts")
    if given["seed"] is not None and not given["sample"]:
        raise DerppError("--seed is for --sample")
    is_table = form == "tsv" and bool(given["by"] or given["table"] or not given["count"])
    table_in(given, is_table, "--format tsv")
    has_columns = bool(given["by"]) or not (given["count"] or form == "trees")
    wanted = ["functions"] * query.has_function_tags
    wanted += ["dependencies"] * (has_columns and bool(query.names or "lemma" in given["by"]))
    needs = "dependencies" if query.is_of_arcs else "tree"
    with corpus_in(given, with_fields=has_columns, needs=needs, wanted=wanted) as corpus:
        _write(pattern, query, corpus, given)
    query.warn_of_unseen()


def _write(pattern: str, query: "Query", corpus: "Corpus", given: dict[str, Any]) -> None:
    from derpp.search import concordance
    from derpp.search.questions import Search
    from derpp.search.sampling import sampled

    form, context = given["form"], given["context"]
    search = Search(
        corpus, query, concordance.CONTEXT if form == "html" and context is None else context
    )
    if given["count"] and not given["by"]:
        return write_total(given, search.total())
    columns, every = search.columns, search.runs()

    def each(shown: Callable[[Any], list[Any]]) -> Iterable[list[Any]]:
        size, seed = given["sample"], given["seed"] or 0
        return [sampled(every, shown, size, seed)] if size else map(shown, every)

    if form == "trees":
        return write_runs(
            given["output"], each(lambda one: [f"{tree}\n" for tree in one.brackets()])
        )
    if form == "html":
        lines = each(partial(concordance.lines_of, columns.shown))
        return write_runs(given["output"], concordance.page(pattern, lines))
    kinds, parts = search.answer(given["by"])
    if given["sample"]:
        rows = each(lambda matches: [*zip(*columns.table(matches), strict=True)])
        parts = ([*zip(*run, strict=True)] for run in rows)
    return write_table(given["output"], given["table"] or form, kinds, parts)
