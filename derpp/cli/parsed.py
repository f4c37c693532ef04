"""What the commands that read parsed sentences share. They parse what has no trees."""

import re
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager
from itertools import chain
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

import click
from click.core import ParameterSource

from derpp.cli.options import Command, model_in, run_in
from derpp.console import say
from derpp.errors import DerppError
from derpp.files.paths import refuse_overwrite
from derpp.formats.inputs import AUTO, Source, unused_name
from derpp.formats.kinds import sources_of, without_output
from derpp.formats.output import write_runs
from derpp.formats.readers import check_options
from derpp.formats.tables import write_table
from derpp.results.result import Result, results_of
from derpp.text.headings import body_of

if TYPE_CHECKING:
    from derpp.search.blocks import Block
    from derpp.search.passages import Piece
    from derpp.search.tables import Columns

Answer = TypeVar("Answer")

# How the output of such a command starts.
_TABLES = re.compile(
    rb"$|(?:\xef\xbb\xbf)?(?:id.label.start.end.text|id.verb.subject|.*\WW.S.VP.C.T|.*[\t,](?:count|per_million)\n)"
)
_BLOCK = 1 << 20  # bytes of brackets
_WHILE_PARSING = 1 << 17  # fewer, as the parser's threads soon wait while a block is worked on
_MOST_JOBS = 8  # one thread reads the files, and cannot keep more busy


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


def write_counts(
    given: Mapping[str, Any],
    columns: "Columns",
    found: Iterable[tuple["Block", Iterable[Any]]],
    *,
    of_arcs: bool = True,
) -> None:
    """Write the answer to --count or --by, for the runs of matches or clauses of each block."""
    from derpp.search.tables import counted

    if not given["by"]:
        return write_total(given, sum(len(run) for _, runs in found for run in runs))
    titles, table = counted(given["by"], columns, found, of_arcs)
    return write_table(given["output"], given["table"] or given["form"], titles, [table])


class Corpus(NamedTuple):
    """A command's parsed sentences, which can be read once."""

    pieces: Iterator["Piece"]
    files: list[str]
    fields: list[str]  # as `record_files.field_names` gives them
    has_several_files: bool  # also if one folder was given
    jobs: int  # the threads that are left for work on blocks
    has_arcs: bool
    block_size: int

    def each_block(self, work: Callable[["Block"], Answer]) -> Iterator[Answer]:
        """Lazily make the blocks and do some work on each, on threads if there are any to spare."""
        from derpp.search.blocks import Block, batches
        from derpp.threads.gate import Gate
        from derpp.threads.workers import on_threads

        gathered = batches(self.pieces, self.block_size)
        if self.jobs == 1:
            return (work(Block(batch)) for batch in gathered)
        return on_threads(lambda one: work(Block(*one)), gathered, Gate(self.jobs), most=1)


@contextmanager
def corpus_in(
    given: Mapping[str, Any],
    *,
    with_fields: bool,
    needs: str = "tree",
    wanted: Collection[str] = (),
    body_only: bool = False,
) -> Iterator[Corpus]:
    """Open a command's files.

    Args:
        with_fields: Find the names of the fields, which takes a pass over any JSON Lines.
        needs: What the question is about: "tree" or "dependencies".
        wanted: Which of "functions" and "dependencies" a parser is to give, if its model can.
        body_only: Leave out the headings of text that is parsed, and the title and name above it.
    """
    from derpp.corpus.parts import warn_of_missing
    from derpp.search.blocks import NO_ARCS
    from derpp.search.record_files import LEMMAS
    from derpp.search.sources import annotations_in, field_names, read_parsed, with_first_fields

    inputs = without_output(given["files"], given["output"], _TABLES)
    refuse_overwrite(given["output"], [*inputs, *filter(None, [given["grammar"]])])
    warn_of_missing(given["files"])
    check_options((run := run_in(given)).input)
    if given["kind"] == "trees" and run.choose:
        _refuse_parsing_options()
    sources, encoding = sources_of(run.files, run.input, output=run.output), run.input.encoding
    ready, raw, own = list[Source](), list[Source](), list[set[str]]()
    for source in sources:
        found = set[str]()
        if run.choose and given["kind"] in (AUTO, "trees", "conllu", "jsonl", "parquet"):
            found, source = annotations_in(source, encoding)
        if found == {"tree"} and needs != "tree":
            raise DerppError(NO_ARCS, source.name)
        (ready if found else raw).append(source)
        own.append(found)
    if needs == "tree" and {"dependencies"} in own:
        say("the input has arcs and no trees, so its phrases are projected from the arcs")
    has_arcs = any("dependencies" in found for found in own)
    with ExitStack() as stack:
        pieces = read_parsed(ready, encoding, given["skip_bad"])
        fields = field_names(ready, encoding) if with_fields else []
        if fields is None:
            pieces, fields = with_first_fields(pieces)
        if raw:
            parsed, more = _parsed(given, raw, needs, wanted, body_only, stack)
            has_arcs |= LEMMAS in more
            pieces, fields = chain(pieces, parsed), [*dict.fromkeys([*fields, *more])]
        jobs = 1 if raw else min(given["jobs"], _MOST_JOBS)
        yield Corpus(
            pieces,
            [one.name for one in sources],
            fields,
            run.has_several_files,
            jobs,
            has_arcs,
            _WHILE_PARSING if raw else _BLOCK,
        )


def _refuse_parsing_options() -> None:
    source = click.get_current_context().get_parameter_source
    for name in "start", "max_length", "functions":
        if source(name) == ParameterSource.COMMANDLINE:
            flag = f"--{name.replace('_', '-')}"
            raise DerppError(f"{flag} is for text that is to be parsed, so give -g too")


def _parsed(
    given: Mapping[str, Any],
    sources: list[Source],
    needs: str,
    wanted: Collection[str],
    body_only: bool,
    stack: ExitStack,
) -> tuple[Iterator["Piece"], list[str]]:
    """The pieces that a parser makes of a command's text, and the names of their fields."""
    from derpp.corpus.driver import counted, read_input
    from derpp.corpus.languages import make_parser
    from derpp.corpus.tally import Tally
    from derpp.models.languages import language_name
    from derpp.models.protocol import require_annotations
    from derpp.search.record_files import LEMMAS
    from derpp.search.sources import from_results

    require_annotations(model := model_in(given), [needs])
    run = run_in({**given, **dict.fromkeys(model.gives & ({*wanted, needs} - {"tree"}), True)})
    parser = stack.enter_context(make_parser(model, **run.keywords))
    segments, layout = read_input(parser, run, sources, has_columns=True)
    segments = body_of(segments) if body_only else segments
    fields = ["line"] * layout.line
    fields += [unused_name(name, fields) for name in layout.fields]
    fields += ["language"] * bool(language_name(model) and "language" not in fields)
    batches = stack.enter_context(closing(parser.analyser.stream(segments, run.jobs)))
    tally = Tally(explain=True, work=parser.analyser.backends.trees.work)

    def results() -> Iterator[Result]:
        for analyses in counted(batches):
            tally.add(analyses)
            yield from results_of(analyses)
        say(tally.summary())

    own = [name for name in fields if name not in ("text", "tokens", LEMMAS)]
    pieces = from_results(results(), sources[0].name)
    return pieces, own + [LEMMAS] * parser.options.dependencies
