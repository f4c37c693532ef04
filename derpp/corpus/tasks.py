"""A job in parts: each task reads and writes one part as the driver does a whole corpus."""

import warnings
from contextlib import closing
from dataclasses import asdict, astuple
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any

from xxhash import xxh3_64_hexdigest

from derpp.console import progress, say
from derpp.corpus.driver import plain_parser, write_all
from derpp.corpus.job import Job, RunOptions
from derpp.corpus.parts import IDS, Part, plan, remove_unfinished
from derpp.corpus.processes import collected_warnings, run_on_processes, with_room
from derpp.corpus.tally import Tally
from derpp.errors import DerppError
from derpp.files.paths import STANDARD, is_gzip
from derpp.formats.inputs import TABLES, InputOptions, Layout
from derpp.formats.output import opened
from derpp.formats.readers import check_options, fields_in, read_sources, without_file
from derpp.models.languages import check_for, language_of
from derpp.models.protocol import Model
from derpp.parser import Parser


def drive_in_parts(job: Job, model: Model, run: RunOptions) -> Tally:
    """Write the parts that a run's folder lacks. The client cuts the input, and each task takes a part."""
    if run.output == STANDARD:
        raise DerppError("--parts needs -o FOLDER")
    job.check(plain_parser(model, run))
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
