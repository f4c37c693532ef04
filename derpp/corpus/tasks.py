"""A job in parts: each task reads and writes one part as the driver does a whole corpus."""

import warnings
from contextlib import closing
from dataclasses import astuple, replace
from functools import partial
from importlib import import_module
from pathlib import Path

from derpp.console import progress, say
from derpp.corpus.driver import plain_parser, settings_of, sources_for, write_all
from derpp.corpus.job import Job, RunOptions
from derpp.corpus.parts import (
    IDS,
    MANIFEST,
    Part,
    check_inputs,
    has_older_manifest,
    plan,
    remove_unfinished,
)
from derpp.corpus.processes import collected_warnings, run_on_processes, with_room
from derpp.corpus.tally import Tally
from derpp.errors import DerppError
from derpp.files.locking import claimed
from derpp.files.paths import STANDARD, is_gzip
from derpp.formats.inputs import AUTO, TABLES, InputOptions, Layout
from derpp.formats.output import opened
from derpp.formats.readers import fields_in, read_sources, without_file
from derpp.models.languages import check_for
from derpp.models.protocol import Model
from derpp.parser import Parser


def drive_in_parts(job: Job, model: Model, run: RunOptions) -> Tally:
    """Write the parts that a run's folder lacks. The client cuts the input, and each task takes a part."""
    if run.output == STANDARD:
        raise DerppError("--parts needs -o FOLDER")
    if is_older := has_older_manifest(run.output):
        run = replace(run, input=_as_before(run.input))
    job.check(parser := plain_parser(model, run))
    check_inputs(run.files, run.output)
    sources = sources_for(parser, run)
    wants_fields = job.has_columns or run.input.keep or any(one.kind in TABLES for one in sources)
    fields = fields_in(sources, run.input) if wants_fields else None
    layout = Layout(without_file(fields or {}), file=True, line=True, is_traced=True)
    if job.ending == "parquet":
        import_module("derpp.formats.parquet")  # raises without pyarrow, before a folder is made
    ending = f".{job.ending}" + ".gz" * (
        is_gzip(run.output.rstrip("/")) and job.ending != "parquet"
    )
    settings = settings_of(job, model, run)
    if is_older:
        markup = None if run.input.markup == "none" else run.input.markup
        settings["input options"] = [*map(str, astuple(replace(run.input, markup=markup))[:-1])]
    parts = plan(run, sources, settings, ending)
    with claimed(str(Path(run.output, MANIFEST)), run.output):
        return _write_parts(job, model, run, parts, layout)


def _as_before(options: InputOptions) -> InputOptions:
    """The options as they were meant where a folder was begun by a release that had no `--input auto`."""
    kind, markup = "text" if options.kind == AUTO else options.kind, options.markup or "none"
    return replace(
        options, kind=kind, unwrap=bool(options.unwrap), split=bool(options.split), markup=markup
    )


def _write_parts(
    job: Job, model: Model, run: RunOptions, parts: list[Part], layout: Layout
) -> Tally:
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
