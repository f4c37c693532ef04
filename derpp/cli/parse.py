"""derpp parse"""

from collections.abc import Iterator, Mapping
from contextlib import ExitStack, closing
from functools import partial
from typing import TYPE_CHECKING, Any

import click

from derpp.cli.common import say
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
    parser_options,
    search_options,
    sentences_in,
    several_files,
    strict_option,
)
from derpp.cli.stream import Remembered, with_field_names, write_all
from derpp.cli.tally import Tally
from derpp.corpus import conllu, phrases
from derpp.corpus.output import Output
from derpp.corpus.readers import BY_LINE
from derpp.corpus.resume import Done, skip_done
from derpp.corpus.writers import DEPENDENCY_FORMATS, FORMATS, KBEST_FORMATS, Format
from derpp.errors import DerppError
from derpp.results.phrases import check_labels
from derpp.results.result import Result
from derpp.text.files import STANDARD, refuse_overwrite
from derpp.text.sentence import Sentence

if TYPE_CHECKING:
    from derpp.models.protocol import Model

_NO_CACHE = {"cache": None, "max_size": None, "no_cache": True}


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
    type=click.Choice([*FORMATS, "phrases"]),
    help="[default: ptb; with --dependencies, jsonl]",
)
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
@click.option("--resume", is_flag=True, help="Go on with the -o FILE of a run that was cut off.")
@cache_options
@jobs_option
@click.option("--scheduler", metavar="ADDRESS", help="Run on a Dask cluster, or on a 'local' one.")
@search_options
@max_length_option
@strict_option
def command(output: str, form: str | None, jobs: int, scheduler: str | None, **given: Any) -> int:
    """Parse FILES, or standard input."""
    from derpp.parser import Parser, parse_on_threads

    form = form or ("jsonl" if given["dependencies"] else "ptb")
    if given["resume"] and output == STANDARD:
        raise DerppError("--resume needs -o FILE")
    if given["resume"] and form == "html":
        raise DerppError("a page of HTML cannot be resumed")
    if given["labels"] and form != "phrases":
        raise DerppError("--labels is for --format phrases only")
    refuse_overwrite(output, [*given["files"], given["grammar"]])
    options = parser_options(given)
    grammar, done = model_in(given), Done()
    options |= (implied := _annotations(form, given, grammar))
    given |= implied
    source, write = _source_and_format(form, given, grammar)
    plain = partial(Parser, grammar, **parser_options(given | _NO_CACHE))
    if given["resume"]:
        done, source = skip_done(output, write, source, plain().parse)

    def answer(sentence: Sentence) -> Result:
        result = parser.parse(sentence)
        if form != "phrases":
            _ = result.brackets  # made here, where threads take turns, and not by the writer
        return result

    sentences = Remembered(source)
    tally = Tally(explain=form in ("ptb", "phrases", "conllu"), done=done.records)
    with Output(output, done.size) as out, ExitStack() as stack:
        if scheduler:
            from derpp.corpus.cluster import parse_on_cluster

            results = parse_on_cluster(grammar, sentences, scheduler, jobs=jobs, **options)
        else:
            parser = stack.enter_context(Parser(grammar, **options))
            results = parse_on_threads(parser, answer, sentences, jobs)
        if given["labels"]:
            check_labels(given["labels"], (plain() if scheduler else parser).phrase_labels)
        stack.enter_context(closing(results))
        write_all(sentences, results, write, out, tally)
    say(tally.summary())
    return int(given["strict"] and not tally.all_well)


def _annotations(form: str, given: Mapping[str, Any], model: "Model") -> dict[str, bool]:
    """The parser's options for what a format shows. One that the model cannot serve is an error."""
    from derpp.models.protocol import annotations_of, require_annotations

    has_lemmas = (
        form == "phrases" and given["functions"] and "dependencies" in annotations_of(model)
    )
    dependencies = given["dependencies"] or form == "conllu" or has_lemmas
    require_annotations(model, functions=given["functions"], dependencies=dependencies)
    if dependencies and form not in (*DEPENDENCY_FORMATS, "phrases"):
        raise DerppError("--dependencies is for --format jsonl, conllu or phrases")
    if given["kbest"] and form == "conllu":
        raise DerppError("CoNLL-U has one tree for each sentence; for --kbest, use --format jsonl")
    return {"confidence": form == "phrases", "dependencies": dependencies}


def _source_and_format(
    form: str, given: Mapping[str, Any], model: "Model"
) -> tuple[Iterator[Sentence], Format]:
    """The input's sentences, and the format for their records. A table's columns depend on the input."""
    if form == "conllu":
        return conllu.named(sentences_in(given, model)), FORMATS[form]
    if form != "phrases":
        formats = KBEST_FORMATS if given["kbest"] else FORMATS
        formats = DEPENDENCY_FORMATS if given["dependencies"] else formats
        return sentences_in(given, model), formats[form]
    several, kind = several_files(given), given["kind"]
    source, fields = with_field_names(sentences_in(given, model), given)
    line = kind == "text" or given["split"] or (several and kind in BY_LINE)
    return source, phrases.table(
        given["labels"],
        fields,
        file=several,
        line=line,
        rank=bool(given["kbest"]),
        annotated=given["functions"] or given["dependencies"],
    )
