"""derpp parse"""

from functools import partial
from typing import TYPE_CHECKING, Any

import click

from derpp.cli.options import (
    cache_options,
    files_argument,
    grammar_by_language_option,
    input_options,
    jobs_option,
    max_length_option,
    model_in,
    output_option,
    parts_options,
    resume_option,
    run_job,
    search_options,
    strict_option,
    table_in,
    table_option,
)
from derpp.corpus.job import Job
from derpp.errors import DerppError, either
from derpp.formats.writers import WRITERS, OutputOptions
from derpp.results.phrases import check_labels

if TYPE_CHECKING:
    from derpp.models.protocol import Model
    from derpp.parser import Parser


def _labels(_: click.Context, __: click.Parameter, text: str | None) -> tuple[str, ...]:
    labels = tuple((text or "").replace(",", " ").split())
    if text is not None and not labels:
        raise click.BadParameter("write labels such as NP,VP")
    return labels


@click.command("parse", epilog="Example: derpp parse --format jsonl book.txt -o book.jsonl")
@files_argument
@grammar_by_language_option
@input_options
@click.option(
    "--format",
    "form",
    type=click.Choice([*WRITERS]),
    help="[default: ptb; with --dependencies, jsonl]",
)
@table_option
@click.option("--functions", is_flag=True, help="Give phrases their function tags, as in NP-SBJ.")
@click.option(
    "--dependencies",
    is_flag=True,
    help="Give each word its lemma, UPOS, features, head and relation.",
)
@click.option(
    "--labels",
    metavar="NP,VP",
    callback=_labels,
    help="With --format phrases, keep only these labels.",
)
@click.option("--kbest", type=click.IntRange(1), metavar="K", help="Give the K best trees.")
@output_option
@parts_options
@resume_option
@cache_options
@jobs_option
@click.option("--scheduler", metavar="ADDRESS", help="Run on a Dask cluster, or on a 'local' one.")
@search_options
@max_length_option
@strict_option
def command(**given: Any) -> int:
    """Parse FILES or folders of any kind that derpp reads, or standard input."""
    form = given["form"] or ("jsonl" if given["dependencies"] else "ptb")
    table = table_in(given, form == "phrases", "--format phrases")
    if given["resume"] and not given["parts"] and {form, table} & {"html", "parquet"}:
        what = "a page of HTML" if form == "html" else "a Parquet file"
        raise DerppError(f"{what} cannot be resumed, but a folder of --parts can")
    if given["part_size"] is not None and not given["parts"]:
        raise DerppError("--part-size needs --parts")
    if given["labels"] and form != "phrases":
        raise DerppError("--labels is for --format phrases only")
    model, writer = model_in(given), WRITERS[form]
    has_lemmas = form == "phrases" and given["functions"] and "dependencies" in model.gives
    dependencies = given["dependencies"] or writer.needs == "dependencies" or has_lemmas
    shown = OutputOptions(
        form, table, given["labels"], bool(given["kbest"]), given["functions"], dependencies
    )
    _check_shown(shown, model)
    job = Job(
        form=partial(writer.make, shown),
        has_columns=writer.has_columns,
        check=partial(_check_labels, shown.labels),
        prepared=writer.prepared,
        explains=not writer.has_reasons,
        ending=writer.ending or table,
        identity=(form, shown.labels),
    )
    return run_job(
        job, given | {"confidence": form == "phrases", "dependencies": dependencies}, model
    )


def _check_labels(labels: tuple[str, ...], parser: "Parser") -> None:
    if labels:
        check_labels(labels, parser.phrase_labels)


def _check_shown(shown: OutputOptions, model: "Model") -> None:
    """Raise a DerppError if the model cannot give, or the format cannot show, what is asked for."""
    from derpp.models.protocol import require_annotations

    writer = WRITERS[shown.form]
    asked = {"functions": shown.functions, "dependencies": shown.dependencies}
    require_annotations(model, [writer.needs, *filter(asked.get, asked)])
    if shown.dependencies and not writer.has_dependencies:
        names = either(name for name, one in WRITERS.items() if one.has_dependencies)
        raise DerppError(f"--dependencies is for --format {names}")
    if shown.kbest and shown.form == "conllu":
        raise DerppError("CoNLL-U has one tree for each sentence; for --kbest, use --format jsonl")
