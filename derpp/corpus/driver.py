"""The one driver: it reads a corpus, has a job answer its batches, and writes their records.

A plain run and a task of `--parts` differ only in their sources and their output.
"""

import warnings
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, closing
from dataclasses import asdict, astuple, replace
from functools import partial
from importlib import import_module
from itertools import chain
from pathlib import Path
from typing import Any

from xxhash import xxh3_64_hexdigest

from derpp.console import progress, say
from derpp.corpus.job import Job, RunOptions
from derpp.corpus.parts import IDS, Part, plan, remove_unfinished
from derpp.corpus.processes import collected_warnings, run_on_processes, with_room
from derpp.corpus.resume import Done, skip_done
from derpp.corpus.tally import Tally
from derpp.errors import DerppError
from derpp.files.paths import STANDARD, is_gzip
from derpp.formats.format import Format
from derpp.formats.inputs import TABLES, InputOptions, Layout
from derpp.formats.output import Sink, opened
from derpp.formats.readers import (
    check_options,
    fields_in,
    layout_of,
    read_files,
    read_sources,
    without_file,
)
from derpp.models.languages import check_for, language_of
from derpp.models.protocol import Model
from derpp.parser import Parser
from derpp.results.analyses import Analyses
from derpp.text.document import Segment


def drive(job: Job, model: Model, run: RunOptions) -> Tally:
    """Write a record for each sentence of a run's input, and count the answers."""
    if (run.resume or run.parts) and run.output == STANDARD:
        raise DerppError("--parts needs -o FOLDER" if run.parts else "--resume needs -o FILE")
    plain = partial(Parser, model, **asdict(replace(run.parser, memory=0, max_size=None)))
    if run.parts:
        job.check(plain())
        return _drive_in_parts(job, model, run)
    with ExitStack() as stack:
        parser = plain() if run.scheduler else stack.enter_context(Parser(model, **run.keywords))
        job.check(parser)
        segments, layout = read_input(parser, run, has_columns=job.has_columns)
        segments = job.prepared(segments, 0) if job.prepared else segments
        form, done = job.form(layout), Done()
        if run.resume:
            done, segments = skip_done(run.output, form, segments, plain().analyser.analyse)
        out = stack.enter_context(opened(run.output, form.columns, done.size))
        if run.scheduler:
            from derpp.corpus.cluster import analyse_on_cluster

            batches = analyse_on_cluster(
                model, segments, run.scheduler, run.cache, run.parser, run.jobs
            )
        else:
            batches = job.stream(parser, segments, run.jobs)
        tally = Tally(explain=job.explains, work=job.work(parser), done=done.records)
        write_all(
            counted(stack.enter_context(closing(batches)), hidden=out.is_terminal), form, out, tally
        )
    return tally


def read_input(
    parser: Parser, run: RunOptions, *, has_columns: bool
) -> tuple[Iterator[Segment], Layout]:
    """A run's sentences in a parser's language, and what they bring.

    Args:
        has_columns: Whether the layout needs the fields. Finding them takes a pass over JSON Lines; from
            a pipe, the first sound sentence names them.
    """
    layout = layout_of(run.input, several_files=run.has_several_files)
    segments = read_files(
        run.files, run.input, parser.analyser.segmenter, layout, check_for(parser.grammar)
    )
    fields, seen = fields_in(run.files, run.input) if has_columns or run.input.keep else {}, []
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


def _drive_in_parts(job: Job, model: Model, run: RunOptions) -> Tally:
    """Write the parts that a run's folder lacks. The client cuts the input, and each task takes a part."""
    check_options(run.input)
    wants_fields = job.has_columns or run.input.keep or run.input.kind in TABLES
    fields = fields_in(run.files, run.input) if wants_fields else None
    layout = Layout(without_file(fields or {}), file=True, line=True, is_traced=True)
    if job.ending == "parquet":
        import_module("derpp.formats.parquet")  # raises without pyarrow, before a folder is made
    ending = f".{job.ending}" + ".gz" * (
        is_gzip(run.output.rstrip("/")) and job.ending != "parquet"
    )
    parts = plan(run, _settings(job, model, run), ending)
    left = [part for part in parts if not Path(part.path).exists()]
    if len(left) < len(parts):
        say(f"{len(parts) - len(left):,} of {len(parts):,} parts were finished before")
    work, tally = partial(_write_part, job, run.input, layout), Tally(explain=job.explains)
    if run.scheduler and run.scheduler != "local" and left:
        from derpp.corpus.cluster import run_on_cluster

        done = run_on_cluster(partial(work, 1), left, model, run.scheduler, **run.keywords)
    else:
        workers = with_room(min(run.jobs, len(left)))
        done = run_on_processes(
            partial(work, run.jobs // max(workers, 1)), left, model, workers, **run.keywords
        )
    try:
        with closing(done):
            for counts, heard in progress(done, "parts"):
                tally.merge(counts)
                for warning in heard:
                    warnings.warn(warning, stacklevel=1)
    finally:
        remove_unfinished(run.output)
    return tally


def _settings(job: Job, model: Model, run: RunOptions) -> dict[str, Any]:
    """All but the input files that decides a job's records, as a folder of parts stores it."""
    language = repr(astuple(language_of(model))).encode(errors="backslashreplace")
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


def _write_part(
    job: Job, reading: InputOptions, layout: Layout, threads: int, parser: Parser, part: Part
) -> tuple[Tally, list[Warning]]:
    """A worker's task. It gives the counts and warnings that the client reports."""
    segments = read_sources(
        part.sources, reading, parser.analyser.segmenter, layout, check_for(parser.grammar)
    )
    form, first = job.form(layout), part.number * IDS
    segments = job.prepared(segments, first) if job.prepared else segments
    tally = Tally(explain=job.explains, work=job.work(parser), is_remote=True)
    with (
        collected_warnings() as heard,
        opened(part.path, form.columns, whole=True) as out,
        closing(job.stream(parser, segments, threads)) as batches,
    ):
        write_all(batches, form, out, tally, first)
        part.check_unchanged()
    return tally, heard
