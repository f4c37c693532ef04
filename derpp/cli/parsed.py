"""What the commands that read parsed sentences share."""

import re
from collections.abc import Mapping
from contextlib import AbstractContextManager
from functools import partial
from typing import TYPE_CHECKING, Any

import click
from click.core import ParameterSource

from derpp.cli.options import Command, model_in, run_in
from derpp.errors import DerppError
from derpp.files.paths import refuse_overwrite
from derpp.formats.kinds import sources_of, without_output
from derpp.formats.output import write_runs
from derpp.formats.readers import check_options
from derpp.formats.tables import write_table

if TYPE_CHECKING:
    from derpp.search.corpora import Corpus

# How the output of such a command starts.
_TABLES = re.compile(
    rb"$|(?:\xef\xbb\xbf)?(?:id.label.start.end.text|id.verb.subject|.*\WW.S.VP.C.T|.*[\t,](?:count|per_million)\n)"
)


def split_titles(_: click.Context, __: click.Parameter, texts: tuple[str, ...]) -> list[str]:
    """The distinct names of columns that --by lists."""
    titles = [title.strip() for text in texts for title in text.split(",")]
    if not all(titles):
        raise click.BadParameter("write names such as genre,file")
    return [*dict.fromkeys(titles)]


def count_options(command: Command) -> Command:
    """The options --count and --by."""
    by = click.option(
        "--by",
        metavar="COLUMN,...",
        multiple=True,
        callback=split_titles,
        help="Count the rows for each value of these columns; with a field of the text, per million words.",
    )
    return click.option("--count", is_flag=True, help="Give only the number of rows.")(by(command))


def write_total(given: Mapping[str, Any], total: int) -> None:
    """Write the answer to --count."""
    if given["form"] == "tsv" and not given["table"]:
        return write_runs(given["output"], [[f"{total}\n"]])
    return write_table(
        given["output"], given["table"] or given["form"], {"count": int}, [[[total]]]
    )


def corpus_in(given: Mapping[str, Any], **asked: Any) -> AbstractContextManager["Corpus"]:
    """Open a command's files. The keywords are those of `opened_corpus`."""
    from derpp.corpus.parts import warn_of_missing
    from derpp.search.corpora import opened_corpus

    inputs = without_output(given["files"], given["output"], _TABLES)
    refuse_overwrite(given["output"], [*inputs, *filter(None, [given["grammar"]])])
    warn_of_missing(given["files"])
    check_options((run := run_in(given)).input)
    if given["kind"] == "trees" and run.choose:
        _refuse_parsing_options()
    sources = sources_of(run.files, run.input, output=run.output)
    return opened_corpus(run, sources, partial(model_in, given), **asked)


def _refuse_parsing_options() -> None:
    source = click.get_current_context().get_parameter_source
    for name in "start", "max_length", "functions":
        if source(name) == ParameterSource.COMMANDLINE:
            flag = f"--{name.replace('_', '-')}"
            raise DerppError(f"{flag} is for text that is to be parsed, so give -g too")
