"""The one driver: it reads a corpus, has a job answer its batches, and writes their records."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, closing
from dataclasses import asdict, astuple, replace
from functools import partial
from itertools import chain
from typing import Any

from xxhash import xxh3_64_hexdigest

from derpp.console import progress
from derpp.corpus.job import Job, RunOptions
from derpp.corpus.languages import make_parser
from derpp.corpus.resume import Done, Stamp, skip_done
from derpp.corpus.tally import Tally
from derpp.errors import DerppError
from derpp.files.paths import STANDARD
from derpp.formats.format import Format
from derpp.formats.inputs import Layout, Source
from derpp.formats.kinds import sources_of
from derpp.formats.output import Sink, opened
from derpp.formats.readers import check_options, fields_in, layout_of, read_sources
from derpp.models.languages import check_for, language_of
from derpp.models.protocol import Model
from derpp.parser import Parser
from derpp.results.analyses import Analyses
from derpp.text.document import Segment


def drive(job: Job, model: Model, run: RunOptions) -> Tally:
    """Write a record for each sentence of a run's input, and count the answers."""
    if run.resume and run.output == STANDARD:
        raise DerppError("--resume needs -o FILE")
    plain = partial(plain_parser, model, run)
    with ExitStack() as stack:
        parser = (
            plain() if run.scheduler else stack.enter_context(make_parser(model, **run.keywords))
        )
        job.check(parser)
        sources = sources_for(parser, run)
        segments, layout = read_input(parser, run, sources, has_columns=job.has_columns)
        segments = job.prepared(segments, 0) if job.prepared else segments
        form, done = job.form(layout), Done()
        stamp = Stamp(run.output, settings_of(job, model, run), sources)
        if run.resume:
            analyse = partial(job.stream, plain(), jobs=run.jobs)
            done, segments = skip_done(
                run.output, partial(job.form, layout), segments, analyse, stamp
            )
        out = stack.enter_context(opened(run.output, form.columns, done.size))
        if run.scheduler:
            from derpp.corpus.cluster import analyse_on_cluster

            batches = analyse_on_cluster(
                model, segments, run.scheduler, run.cache, run.parser, run.jobs, choose=run.choose
            )
        else:
            batches = job.stream(parser, segments, run.jobs)
        tally = Tally(explain=job.explains, work=job.work(parser), done=done.records)
        batches = stack.enter_context(closing(batches))
        stamped = batches if form.columns else stamp.around(batches, out)
        write_all(counted(stamped, hidden=out.is_terminal), form, out, tally)
    stamp.remove()
    return tally


def settings_of(job: Job, model: Model, run: RunOptions) -> dict[str, Any]:
    """All but the input files that decides a job's records, as a folder of parts or a stamp stores it."""
    if run.output == STANDARD:
        return {}  # as hashing a model takes time
    language = language_of(model).identity.encode(errors="backslashreplace")
    options = asdict(run.parser) | {
        "kbest": run.parser.kbest or None,
        "memory": None,
        "max_size": None,
    }
    return {
        "model": [model.digest.hex(), xxh3_64_hexdigest(language)],
        "input options": [*map(str, astuple(run.input))],
        "parser options": {name: value for name, value in options.items() if value is not None},
        "format": job.identity,
    }


def plain_parser(model: Model, run: RunOptions) -> Parser:
    """A parser with a run's options, and without caches."""
    return make_parser(
        model, choose=run.choose, **asdict(replace(run.parser, memory=0, max_size=None))
    )


def sources_for(parser: Parser, run: RunOptions) -> list[Source]:
    """A run's files, each with its kind."""
    check_options(run.input)
    is_formal = parser.language.name == "terminals"
    return sources_of(run.files, run.input, by_content=not is_formal, output=run.output)


def read_input(
    parser: Parser, run: RunOptions, sources: Sequence[Source], *, has_columns: bool
) -> tuple[Iterator[Segment], Layout]:
    """The sentences of a run's sources in a parser's language, and what they bring.

    Args:
        has_columns: Whether the layout needs the fields. Finding them takes a pass over JSON Lines; from
            a pipe, the first sound sentence names them.
    """
    layout = layout_of(sources, run.input, several_files=run.has_several_files)
    segments = read_sources(
        sources, run.input, parser.analyser.segmenter, layout, check_for(parser.grammar)
    )
    fields, seen = fields_in(sources, run.input) if has_columns or run.input.keep else {}, []
    for segment in segments if fields is None and has_columns else ():
        seen.append(segment)
        if not segment.fault:
            fields = dict.fromkeys([*segment.document.fields, "tokens"], object)
            break
    return chain(seen, segments), layout._replace(fields=fields or {})


def counted(batches: Iterable[Analyses], *, hidden: bool = False) -> Iterator[Analyses]:
    """The same batches, with their sentences counted on a terminal."""
    return progress(
        batches, "sentences", hidden=hidden, size=lambda analyses: len(analyses.segments)
    )


def write_all(
    batches: Iterable[Analyses], form: Format, out: Sink, tally: Tally, first: int = 0
) -> None:
    """Write a record for each sentence, numbered from `first`, and count its answer in the tally."""
    # The head is written with the first record, so a run that cannot start writes nothing.
    head, number = "" if tally.done else form.head, first + tally.done
    for analyses in batches:
        for record in form.records(number, analyses):
            out.write(head + record if head else record)
            head = ""
        number += len(analyses.segments)
        tally.add(analyses)
        out.flush()
    if form.rest and (rest := form.rest()):
        out.write(rest)
    if head or form.foot:
        out.write(head + form.foot)
