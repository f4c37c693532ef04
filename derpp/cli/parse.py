"""derpp parse"""

from collections.abc import Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

import click

from derpp.cli.job import Job
from derpp.cli.options import (
    DEFAULT_FOR_TREES,
    cache_options,
    files_argument,
    grammar_option_with,
    input_options,
    jobs_option,
    max_length_option,
    model_in,
    output_option,
    parts_options,
    search_options,
    strict_option,
    table_in,
    table_option,
)
from derpp.cli.stream import answer_all
from derpp.corpus import conllu, phrases
from derpp.corpus.inputs import Layout
from derpp.corpus.writers import DEPENDENCY_FORMATS, FORMATS, KBEST_FORMATS, Format, parquet_records
from derpp.errors import DerppError
from derpp.results.phrases import check_labels
from derpp.results.result import Result
from derpp.text.sentence import Sentence

if TYPE_CHECKING:
    from derpp.models.protocol import Model
    from derpp.parser import Parser


_SHOWING = ("form", "labels", "kbest", "functions", "dependencies")  # the options of a format


def _labels(_: click.Context, __: click.Parameter, text: str | None) -> tuple[str, ...]:
    labels = tuple((text or "").replace(",", " ").split())
    if text is not None and not labels:
        raise click.BadParameter("write labels such as NP,VP")
    return labels


@click.command("parse", epilog="Example: derpp parse --format jsonl book.txt -o book.jsonl")
@files_argument
@grammar_option_with(DEFAULT_FOR_TREES)
@input_options
@click.option(
    "--format",
    "form",
    type=click.Choice([*FORMATS, "parquet", "phrases"]),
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
@click.option("--resume", is_flag=True, help="Go on with the output of a run that was cut off.")
@cache_options
@jobs_option
@click.option("--scheduler", metavar="ADDRESS", help="Run on a Dask cluster, or on a 'local' one.")
@search_options
@max_length_option
@strict_option
def command(**given: Any) -> int:
    """Parse FILES, or standard input."""
    form = given["form"] = given["form"] or ("jsonl" if given["dependencies"] else "ptb")
    table = table_in(given, form == "phrases", "--format phrases")
    if given["resume"] and not given["parts"] and {form, table} & {"html", "parquet"}:
        what = "a page of HTML" if form == "html" else "a Parquet file"
        raise DerppError(f"{what} cannot be resumed, but a folder of --parts can")
    if given["part_size"] is not None and not given["parts"]:
        raise DerppError("--part-size needs --parts")
    if given["labels"] and form != "phrases":
        raise DerppError("--labels is for --format phrases only")
    model = model_in(given)
    given |= _annotations(form, given, model)
    job = Job(
        partial(_parse, form != "phrases"),
        partial(_format, {name: given[name] for name in _SHOWING}, table),
        has_columns=form in ("phrases", "parquet"),
        charts=None,
        check=partial(_check, given["labels"]),
        prepared=conllu.named if form == "conllu" else None,
        explains=form in ("ptb", "phrases", "conllu"),
    )
    return answer_all(job, given, model)


def _parse(has_brackets: bool, parser: "Parser", sentence: Sentence) -> Result:
    result = parser.parse(sentence)
    if has_brackets:
        _ = result.brackets  # made here, where threads take turns, and not by the writer
    return result


def _check(labels: tuple[str, ...], parser: "Parser") -> None:
    if labels:
        check_labels(labels, parser.phrase_labels)


def _annotations(form: str, given: Mapping[str, Any], model: "Model") -> dict[str, bool]:
    """The parser's options for what a format shows. One that the model cannot serve is an error."""
    from derpp.models.protocol import annotations_of, require_annotations

    has_lemmas = (
        form == "phrases" and given["functions"] and "dependencies" in annotations_of(model)
    )
    dependencies = given["dependencies"] or form == "conllu" or has_lemmas
    require_annotations(model, functions=given["functions"], dependencies=dependencies)
    if dependencies and form not in (*DEPENDENCY_FORMATS, "parquet", "phrases"):
        raise DerppError("--dependencies is for --format jsonl, conllu, parquet or phrases")
    if given["kbest"] and form == "conllu":
        raise DerppError("CoNLL-U has one tree for each sentence; for --kbest, use --format jsonl")
    return {"confidence": form == "phrases", "dependencies": dependencies}


def _format(given: Mapping[str, Any], table: str, layout: Layout) -> Format:
    """The format for the records. A table's columns depend on the input."""
    form, kbest, dependencies = given["form"], bool(given["kbest"]), given["dependencies"]
    if form == "phrases":
        annotated = given["functions"] or dependencies
        return phrases.table(table, given["labels"], layout, rank=kbest, annotated=annotated)
    if form == "parquet":
        return parquet_records(layout, dependencies=dependencies, kbest=kbest)
    return (DEPENDENCY_FORMATS if dependencies else KBEST_FORMATS if kbest else FORMATS)[form]
