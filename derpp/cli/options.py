"""Options that several commands share, and what they ask for."""

import os
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import fields, replace
from functools import reduce
from typing import TYPE_CHECKING, Any, TypeVar

import click
from click.core import ParameterSource

from derpp.cli.common import say
from derpp.corpus.cells import TABLE_FORMS
from derpp.corpus.inputs import InputOptions
from derpp.corpus.readers import READERS, read_sentences
from derpp.errors import DerppError, warn
from derpp.text.files import STANDARD
from derpp.text.markup.sentences import MARKUPS
from derpp.text.sentence import Sentence

if TYPE_CHECKING:
    from derpp.backends.lines import CachedLines
    from derpp.models.protocol import Model

Command = TypeVar("Command", bound=Callable[..., Any])

OF_THE_MODEL = "language", "lines"  # the fields of `InputOptions` that no flag gives
DEFAULT_FOR_TREES, DEFAULT_PCFG = "english-neural-2", "english"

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
        type=click.Choice([*READERS]),
        default="text",
        show_default=True,
        help="The format of the input; `text` is raw prose.",
    ),
    click.option(
        "--unwrap",
        is_flag=True,
        help="In text and in a table's cells, let sentences run over line breaks.",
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
        "--markup", type=click.Choice(MARKUPS), help="Parse the words, and leave out this markup."
    ),
    click.option("--split", is_flag=True, help="With --input jsonl, cut each text into sentences."),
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
strict_option = click.option(
    "--strict", is_flag=True, help="Exit with 1 unless every status is ok or empty."
)


def input_in(given: Mapping[str, Any]) -> InputOptions:
    """A command's input options, with the default language."""
    names = (field.name for field in fields(InputOptions) if field.name not in OF_THE_MODEL)
    return InputOptions(**{name: given[name] for name in names})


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


def several_files(given: Mapping[str, Any]) -> bool:
    """Whether a command was given several files, or a folder."""
    files = given["files"]
    return len(files) > 1 or (files[0] != STANDARD and os.path.isdir(files[0]))  # noqa: PTH112


def sentences_in(
    given: Mapping[str, Any], model: "Model | None" = None, lines: "CachedLines | None" = None
) -> Iterator[Sentence]:
    """The sentences in a command's files, read as its input options and a model's language say.

    If there may be several files, each sentence has the name of its own.
    """
    from derpp.models.languages import check_for, language_of

    options, check = input_in(given), None
    if model is not None:
        options = replace(options, language=language_of(model), lines=lines)
        check = check_for(model)
    return read_sentences(given["files"], options, located=several_files(given), check=check)


def model_in(given: Mapping[str, Any]) -> "Model":
    """The model that -g names. --encoding applies to it only if its text is not Unicode."""
    from derpp.models.storage import load

    return load(
        given["grammar"], encoding=given["encoding"], unicode_first=True, start=given["start"]
    )


def advise_on_default_pcfg() -> None:
    """Say which model to report surprisal from, unless the running command was given -g."""
    if click.get_current_context().get_parameter_source("grammar") == ParameterSource.DEFAULT:
        say(f"using the quick model {DEFAULT_PCFG}; for figures to report, give -g english-large")


def parser_options(given: Mapping[str, Any]) -> dict[str, Any]:
    """The keywords for a `Parser`."""
    if given.get("no_cache") and given["cache"] is not None:
        raise DerppError("give --cache or --no-cache, not both")
    if given.get("max_size") is not None and given["cache"] is None:
        raise DerppError("--max-size needs --cache")
    names = (
        "cache",
        "max_size",
        "max_length",
        "kbest",
        "beam",
        "decode",
        "close_cells",
        "open_cells",
        "confidence",
        "functions",
        "dependencies",
    )
    options = {name: given[name] for name in names if given.get(name) is not None}
    return options | ({"memory": 0} if given.get("no_cache") else {})
