"""Files of any kind as parsed sentences. What has no annotation of its own is parsed."""

from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace
from itertools import chain
from typing import NamedTuple, TypeVar

from derpp.console import say
from derpp.corpus.job import RunOptions
from derpp.errors import DerppError
from derpp.formats.inputs import AUTO, Source, unused_name
from derpp.models.protocol import Model, require_annotations
from derpp.results.result import Result, results_of
from derpp.search.blocks import NO_ARCS, Block, batches
from derpp.search.passages import Piece
from derpp.search.record_files import LEMMAS
from derpp.search.sources import (
    annotations_in,
    field_names,
    from_results,
    read_parsed,
    with_first_fields,
)
from derpp.text.headings import with_headings
from derpp.threads.gate import Gate
from derpp.threads.workers import on_threads

Answer = TypeVar("Answer")

_BLOCK = 1 << 20  # bytes of brackets
_WHILE_PARSING = 1 << 17  # fewer, as the parser's threads soon wait while a block is worked on
_MOST_JOBS = 8  # one thread reads the files, and cannot keep more busy


class Corpus(NamedTuple):
    """Parsed sentences, which can be read only once unless they are `held`."""

    pieces: Iterator[Piece] | Sequence[Piece]
    files: list[str]
    passed_over: set[str]  # those of them that could not be read to their end, so far
    fields: list[str]  # as `record_files.field_names` gives them
    has_several_files: bool  # also if one folder was given
    has_arcs: bool
    annotations: Collection[str]  # that a parser gave beside trees
    block_size: int
    jobs: int = 1  # the threads that are left for work on blocks
    held: Sequence[Block] | None = None  # the blocks of all the pieces

    def each_block(self, work: Callable[[Block], Answer]) -> Iterator[Answer]:
        """Lazily make the blocks and do some work on each, on threads if there are any to spare."""
        if self.held is not None:
            return map(work, self.held)
        gathered = batches(self.pieces, self.block_size)
        if self.jobs == 1:
            return (work(Block(batch)) for batch in gathered)
        return on_threads(lambda one: work(Block(*one)), gathered, Gate(self.jobs), most=1)

    def body(self) -> "Corpus":
        """The corpus without the headings of text that was parsed, or the title and name above it."""

        def kept(piece: Piece) -> Piece:
            records = [one for one in piece.records or () if not one.is_heading]
            return Piece.of_records(records, piece.file) if piece.records else piece

        pieces = (piece for piece in map(kept, self.pieces) if piece.sentences)
        return self._replace(pieces=pieces, held=None)


@contextmanager
def opened_corpus(
    run: RunOptions,
    sources: Sequence[Source],
    model: Callable[[], Model],
    *,
    with_fields: bool,
    needs: str = "tree",
    wanted: Collection[str] = (),
) -> Iterator[Corpus]:
    """Open the sources of a run.

    Args:
        model: Loads the model, if any text is to be parsed.
        with_fields: Find the names of the fields, which takes a pass over any JSON Lines.
        needs: What the question is about: "tree" or "dependencies".
        wanted: Which of "functions" and "dependencies" a parser is to give, if its model can.
    """
    ready, raw, own, encoding = list[Source](), list[Source](), list[set[str]](), run.input.encoding
    passed_over = set[str]()
    for given in sources:
        source, found = given._replace(passed_over=passed_over), set[str]()
        if run.choose and run.input.kind in (AUTO, "trees", "conllu", "jsonl", "parquet"):
            found, source = annotations_in(source, encoding)
        if found == {"tree"} and needs != "tree":
            raise DerppError(NO_ARCS, source.name)
        (ready if found else raw).append(source)
        own.append(found)
    if needs == "tree" and {"dependencies"} in own:
        say("the input has arcs and no trees, so its phrases are projected from the arcs")
    pieces = read_parsed(ready, encoding, run.input.skip_bad)
    fields = field_names(ready, encoding) if with_fields else []
    if fields is None:
        pieces, fields = with_first_fields(pieces)
    names, has_arcs = [one.name for one in sources], any("dependencies" in one for one in own)
    corpus = Corpus(pieces, names, passed_over, fields, run.has_several_files, has_arcs, (), _BLOCK)
    if not raw:
        yield corpus._replace(jobs=min(run.jobs, _MOST_JOBS))
        return
    require_annotations(loaded := model(), [needs])
    annotations = loaded.gives & {*wanted, needs} - {"tree"}
    run = replace(run, parser=replace(run.parser, **dict.fromkeys(annotations, True)))  # type: ignore[arg-type]
    with ExitStack() as stack:
        parsed, more = _parsed(run, raw, loaded, stack)
        yield corpus._replace(
            pieces=chain(pieces, parsed),
            fields=[*dict.fromkeys([*fields, *more])],
            has_arcs=has_arcs or LEMMAS in more,
            annotations=annotations,
            block_size=_WHILE_PARSING,
        )


def _parsed(
    run: RunOptions, sources: list[Source], model: Model, stack: ExitStack
) -> tuple[Iterator[Piece], list[str]]:
    """The pieces that a parser makes of some text, and the names of their fields."""
    from derpp.corpus.driver import counted, read_input
    from derpp.corpus.languages import make_parser
    from derpp.corpus.tally import Tally
    from derpp.models.languages import language_name

    parser = stack.enter_context(make_parser(model, **run.keywords))
    segments, layout = read_input(parser, run, sources, has_columns=True)
    fields = ["line"] * layout.line
    fields += [unused_name(name, fields) for name in layout.fields]
    fields += ["language"] * bool(language_name(model) and "language" not in fields)
    found = stack.enter_context(closing(parser.analyser.stream(with_headings(segments), run.jobs)))
    tally = Tally(explain=True, work=parser.analyser.backends.trees.work)

    def results() -> Iterator[Result]:
        for analyses in counted(found):
            tally.add(analyses)
            yield from results_of(analyses)
        say(tally.summary())

    own = [name for name in fields if name not in ("text", "tokens", LEMMAS)]
    return from_results(results(), sources[0].name), own + [LEMMAS] * parser.options.dependencies
