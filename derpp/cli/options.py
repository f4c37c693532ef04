"""Options that several commands share, and what they ask for."""

import os
import re
from collections.abc import Callable, Mapping
from dataclasses import fields, replace
from functools import reduce
from typing import TYPE_CHECKING, Any, TypeVar

import click

from derpp.cli.common import passed_over
from derpp.console import say
from derpp.corpus.job import Job, RunOptions
from derpp.errors import DerppError, warn
from derpp.files.paths import STANDARD, refuse_overwrite
from derpp.formats.cells import TABLE_FORMS
from derpp.formats.inputs import AUTO, InputOptions
from derpp.formats.kinds import without_output
from derpp.formats.readers import READERS
from derpp.options import DEFAULT_FOR_SURPRISAL, DEFAULT_FOR_TREES, DEFAULT_PCFG, Options
from derpp.text.markup.sentences import MARKUPS

if TYPE_CHECKING:
    from derpp.models.protocol import Model

Command = TypeVar("Command", bound=Callable[..., Any])

BY_LANGUAGE = f"by the text's language; for English, {DEFAULT_FOR_TREES}"

# How the output of a job starts.
_RECORDS = re.compile(
    rb'$|\(ROOT |.*"status": "\w+"|(?:#.*\n)*# constituency = '
    rb"|(?:\xef\xbb\xbf)?id.(?:label.start|line.(?:word_index|region|text.tokens))"
)
_SIZE = re.compile(r"(\d{1,19}(?:\.\d+)?) *(?:([KMGT])(I?B)?|B)?")


def _size(_: click.Context, __: click.Parameter, text: str | None) -> int | None:
    if text is None:
        return None
    if not (match := _SIZE.fullmatch(text.strip().upper())):
        raise click.BadParameter("write a size such as 500MB or 2GiB")
    base = 1000 if match[3] == "B" else 1024
    return int(float(match[1]) * base ** " KMGT".index(match[2] or " "))


def _titles(_: click.Context, option: click.Parameter, text: str | None) -> tuple[str, ...] | None:
    if text is None:
        return None
    titles = tuple(dict.fromkeys(filter(None, map(str.strip, text.split(",")))))
    if not titles and option.name == "text":
        raise click.BadParameter("write the titles of columns, such as start,critical,end")
    return titles


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _together(*options: Callable[[Any], Any]) -> Callable[[Command], Command]:
    return lambda command: reduce(lambda inner, option: option(inner), reversed(options), command)


files_argument = click.argument(
    "files", nargs=-1, callback=lambda _, __, files: files or (STANDARD,)
)


def grammar_option_with(
    default: str | None, shown: str | None = None
) -> Callable[[Command], Command]:
    """The options -g and --start. `shown` explains a default that the command chooses itself."""
    start = click.option(
        "--start",
        metavar="SYMBOL",
        help="The start symbol of a grammar in text.  [default: its own]",
    )
    grammar = click.option(
        "-g",
        "--grammar",
        metavar="GRAMMAR",
        default=default,
        help=f"A bundled model, or a .derpp, .pcfg, .cfg or .rules file.  [default: {shown or default}]",
    )
    return _together(grammar, start)


grammar_option = grammar_option_with(DEFAULT_PCFG)
surprisal_grammar_option = grammar_option_with(DEFAULT_FOR_SURPRISAL)
# For the commands that give each language its own model, unless -g names one.
grammar_by_language_option = grammar_option_with(None, BY_LANGUAGE)
encoding_option = click.option(
    "--encoding", metavar="NAME", help="The input's encoding.  [default: detected]"
)
rescore_option = click.option(
    "--no-rescore",
    is_flag=True,
    help="Choose trees by the low-rank marginals alone, without the grammar's own weights.",
)
skip_bad_option = click.option(
    "--skip-bad", is_flag=True, help="Pass over the trees that cannot be read, and count them."
)
input_options = _together(
    click.option(
        "--input",
        "kind",
        type=click.Choice([AUTO, *READERS]),
        default=AUTO,
        show_default=True,
        help="The format of the input; `auto` reads each file as what it is.",
    ),
    click.option(
        "--unwrap/--no-unwrap",
        default=None,
        help="Every single line break is a space; or ends a sentence.  [default: decided for each]",
    ),
    click.option(
        "--text",
        metavar="COLUMN,...",
        callback=_titles,
        help="A table's column of text; several are regions, joined by spaces.  [default: text]",
    ),
    click.option(
        "--keep",
        metavar="FIELD,...",
        callback=_titles,
        help="Pass only these fields or columns of the input through.",
    ),
    click.option(
        "--markup",
        type=click.Choice(MARKUPS),
        help="Parse the words, and leave out this markup.  [default: whatever there is]",
    ),
    click.option(
        "--split/--no-split",
        default=None,
        help="A text of JSON Lines is cut into sentences; or is one.  [default: split]",
    ),
    click.option(
        "--sheet",
        metavar="NAME",
        help="One sheet of a workbook.  [default: each with the text's column]",
    ),
    skip_bad_option,
    encoding_option,
)
output_option = click.option(
    "-o",
    "--output",
    metavar="FILE",
    default=STANDARD,
    help="Write to FILE, gzipped if it ends in .gz.  [default: standard output]",
)
table_option = click.option(
    "--table", type=click.Choice(TABLE_FORMS), help="The form of the table; csv opens in Excel."
)
parts_options = _together(
    click.option(
        "--parts",
        is_flag=True,
        help="Have each worker read its own share, and write its own files in the folder -o.",
    ),
    click.option(
        "--part-size",
        metavar="SIZE",
        callback=_size,
        help="About how much input goes into each part.  [default: by the input's size]",
    ),
)


def _a_file(_: click.Context, __: click.Parameter, path: str) -> str:
    if path == STANDARD:
        raise DerppError("a model is not text: give -o a file")
    return path


model_output_option = click.option(
    "-o",
    "--output",
    metavar="MODEL.derpp",
    required=True,
    callback=_a_file,
    help="The model to write.",
)
seed_option = click.option(
    "--seed",
    type=click.IntRange(0, 2**32),
    default=0,
    metavar="N",
    help="The random seed.  [default: 0]",
)
json_option = click.option("--json", "as_json", is_flag=True, help="Write one JSON object.")
jobs_option = click.option(
    "--jobs",
    type=click.IntRange(1, 1024),
    default=_cores,
    metavar="N",
    help="The number of parallel workers.  [default: all cores]",
)
max_length_option = click.option(
    "--max-length",
    type=click.IntRange(1),
    metavar="N",
    default=250,
    show_default=True,
    help="Skip sentences of more than N words.",
)
max_size_option = click.option(
    "--max-size",
    metavar="SIZE",
    callback=_size,
    help="The cache's size limit, which the cache remembers.  [at first: 8GiB]",
)
cache_options = _together(
    click.option(
        "--cache", metavar="DIR", help="Keep a prefix cache in this folder, for later runs too."
    ),
    click.option("--no-cache", is_flag=True, help="Reuse nothing, not even in memory."),
    max_size_option,
)
search_options = _together(
    click.option(
        "--close-cells",
        is_flag=True,
        help="Close the chart cells that the boundary taggers rule out.",
    ),
    click.option(
        "--open-cells",
        type=float,
        metavar="K",
        help="Leave at most K chart cells open per word, for quadratic time.",
    ),
    click.option(
        "--decode",
        type=click.Choice(["viterbi", "mbr"]),
        help="Find the likeliest tree, or the tree of minimum Bayes risk.  [default: by the model]",
    ),
    click.option(
        "--beam",
        type=float,
        metavar="NATS",
        help="The beam width of a Collins model; inf is exact.  [default: 8.2]",
    ),
)
resume_option = click.option(
    "--resume", is_flag=True, help="Go on with the output of a run that was cut off."
)
strict_option = click.option(
    "--strict",
    is_flag=True,
    help="Exit with 1 unless every file is read, and every status is ok or empty.",
)


def run_in(given: Mapping[str, Any]) -> RunOptions:
    """The typed form of a command's options. Those that the command lacks have their defaults."""

    def chosen(kind: Any) -> dict[str, Any]:
        names = (field.name for field in fields(kind))
        return {name: given[name] for name in names if given.get(name) is not None}

    if given.get("no_cache") and given["cache"] is not None:
        raise DerppError("give --cache or --no-cache, not both")
    if given.get("max_size") is not None and given["cache"] is None:
        raise DerppError("--max-size needs --cache")
    parser = Options(**chosen(Options))
    parser = replace(parser, memory=0) if given.get("no_cache") else parser
    return RunOptions(
        input=InputOptions(**chosen(InputOptions)),
        parser=parser,
        choose=given.get("grammar", "") is None,
        **chosen(RunOptions),
    )


def run_job(job: Job, given: Mapping[str, Any], model: "Model | None" = None) -> int:
    """Run a job as a command's options say, and return the exit status. `model` is theirs, if loaded."""
    if (run := run_in(given)).parts:
        from derpp.corpus.tasks import drive_in_parts as drive
    else:
        from derpp.corpus.driver import drive

    refuse_overwrite(
        run.output,
        [*without_output(run.files, run.output, _RECORDS), *filter(None, [given["grammar"]])],
    )
    tally = drive(job, model_in(given) if model is None else model, run)
    say(tally.summary())
    return int(given["strict"] and (bool(passed_over) or not tally.all_well))


def table_in(given: Mapping[str, Any], is_table: bool, needs: str) -> str:
    """The form of a command's table, with a warning if the output's name promises another.

    Args:
        is_table: Whether the command writes a table. If not, --table is an error.
        needs: The options with which it writes one.
    """
    if given["table"] and not is_table:
        raise DerppError(f"--table is for {needs} only")
    ending = given["output"].lower().removesuffix(".gz").rpartition(".")[2]
    if is_table and not given["table"] and ending in ("csv", "parquet") and "." in given["output"]:
        warn(f"despite its name, this is written as TSV; see --table {ending}", given["output"])
    return given["table"] or "tsv"


def model_in(given: Mapping[str, Any]) -> "Model":
    """The model that -g names, or English's. --encoding applies only if its text is not Unicode."""
    from derpp.models.storage import load

    return load(
        DEFAULT_FOR_TREES if given["grammar"] is None else given["grammar"],
        encoding=given["encoding"],
        unicode_first=True,
        start=given["start"],
    )
