"""`parse --parts`: the client cuts the input, and each task reads, answers and writes one part."""

import warnings
from collections.abc import Mapping
from contextlib import closing
from dataclasses import astuple, replace
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any

from xxhash import xxh3_64_hexdigest

from derpp.cli.common import progress, say
from derpp.cli.job import Job, paired, write_all
from derpp.cli.options import OF_THE_MODEL, input_in, parser_options
from derpp.cli.tally import Tally
from derpp.corpus.inputs import TABLES, InputOptions, Layout
from derpp.corpus.output import opened
from derpp.corpus.parts import IDS, Part, plan, remove_unfinished
from derpp.corpus.processes import collected_warnings, run_on_processes, with_room
from derpp.corpus.readers import check_options, fields_in, read_traced, without_file
from derpp.models.languages import check_for, language_of
from derpp.models.protocol import Model
from derpp.parser import Parser, cached_lines
from derpp.text.files import is_gzip

_ENDINGS = {"pretty": "txt", "indented": "ptb"}  # other formats and tables go by their own names
_UNSEEN = ("cache", "max_size", "memory")  # options of a parser that change no record


def write_parts(job: Job, given: Mapping[str, Any], model: Model) -> Tally:
    """Write the parts that a command's folder lacks, and count their answers."""
    check_options(reading := input_in(given))
    folder, options = given["output"], parser_options(given)
    wants_fields = job.has_columns or reading.keep or reading.kind in TABLES
    fields = fields_in(given["files"], reading) if wants_fields else None
    layout = Layout(without_file(fields or {}), file=True, line=True)
    kind = given["table"] or "tsv" if given["form"] == "phrases" else given["form"]
    ending = f".{_ENDINGS.get(kind, kind)}" + ".gz" * (
        is_gzip(folder.rstrip("/")) and kind != "parquet"
    )
    if kind == "parquet":
        import_module(
            "derpp.corpus.parquet"
        )  # raises if pyarrow is missing, before a folder is made
    parts = plan(
        folder,
        given["files"],
        reading,
        _settings(given, model),
        ending,
        size=given["part_size"],
        resume=given["resume"],
    )
    left = [part for part in parts if not Path(part.path).exists()]
    if len(left) < len(parts):
        say(f"{len(parts) - len(left):,} of {len(parts):,} parts were finished before")
    tally = Tally(explain=job.explains)
    if given["scheduler"] in (None, "local") or not left:
        workers = with_room(min(given["jobs"], len(left)))
        work = partial(_write_part, job, reading, layout, given["jobs"] // max(workers, 1))
        done = run_on_processes(work, left, model, workers, **options)
    else:
        from derpp.corpus.cluster import run_on_cluster

        work = partial(_write_part, job, reading, layout, 1)
        done = run_on_cluster(work, left, model, given["scheduler"], **options)
    try:
        with closing(done):
            for counts, heard in progress(done, "parts"):
                tally.merge(counts)
                for warning in heard:
                    warnings.warn(warning, stacklevel=1)
    finally:
        remove_unfinished(folder)
    return tally


def _settings(given: Mapping[str, Any], model: Model) -> dict[str, Any]:
    """All but the input files that decides a job's records."""
    language = repr(astuple(language_of(model))).encode(errors="backslashreplace")
    options = parser_options(given)
    return {
        "model": [model.digest.hex(), xxh3_64_hexdigest(language)],
        "input options": [str(option) for option in astuple(input_in(given))[: -len(OF_THE_MODEL)]],
        "parser options": {name: options[name] for name in options if name not in _UNSEEN},
        "format": [given["form"], given["labels"]],
    }


def _write_part(
    job: Job, reading: InputOptions, layout: Layout, threads: int, parser: Parser, part: Part
) -> tuple[Tally, list[Warning]]:
    """A worker's task. It gives the counts and warnings that the client reports."""
    reading = replace(reading, language=parser.language, lines=cached_lines(parser))
    check = check_for(parser.grammar)
    sentences = (
        sentence
        for source in part.sources
        for sentence in check.watched(read_traced(source, reading), source.name)
    )
    form = job.form(layout)
    tally = Tally(explain=job.explains, work=job.work(parser), is_remote=True)
    answers, first = partial(job.answers, parser, jobs=threads), part.number * IDS
    with (
        collected_warnings() as heard,
        opened(part.path, form.columns, whole=True) as out,
        closing(
            paired(answers, job.prepared(sentences, first) if job.prepared else sentences)
        ) as pairs,
    ):
        write_all(pairs, form, out, tally, first)
        part.check_unchanged()
    return tally, heard
