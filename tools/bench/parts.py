"""What `parse --parts` gains, what its client costs, and what tables cost in time and memory."""

import argparse
import csv
import gzip
import json
import os
import subprocess
import sys
import tempfile
import time
import warnings
from concurrent.futures import ThreadPoolExecutor
from itertools import count
from pathlib import Path
from typing import NamedTuple

import distributed
import pyarrow as pa
import pyarrow.parquet as pq
from timing import DERPP

from derpp.corpus.cluster import local_cluster
from derpp.files.paths import expand
from derpp.files.reading import read_lines
from derpp.formats.inputs import InputOptions
from derpp.formats.readers import read_files

# A command that reports its workers' processor time, and its own from when it has loaded the model.
CLIENT = """
import atexit, os, sys, time
from derpp.cli import main, options

def run_job(*given):
    start = time.process_time()
    atexit.register(lambda: print([time.process_time() - start, sum(os.times()[2:4])]))
    return options.run_job(*given)

if "--scheduler" in sys.argv:
    import derpp.corpus.cluster
sys.modules["derpp.cli.parse"].run_job = run_job
main()
"""
# A child's peak memory starts from its parent's, so a small process stands between.
PEAK = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True, capture_output=True)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * 1024 / 1e6)
"""
WORDS = ["we", "sushi", "tuna", "gusto"]


class Times(NamedTuple):
    wall: float
    client: float
    workers: float

    def less(self, start_up: "Times") -> "Times":
        return Times(*(whole - part for whole, part in zip(self, start_up, strict=True)))


def timed(*arguments: object) -> Times:
    start = time.perf_counter()
    command = [sys.executable, "-c", CLIENT, "parse", *map(str, arguments)]
    printed = subprocess.run(command, check=True, capture_output=True).stdout
    return Times(time.perf_counter() - start, *json.loads(printed))


def sample(lines: list[str], words: int) -> list[str]:
    """Lines from all through a text, with about so many words in all."""
    step = max(sum(len(line.split()) for line in lines) / words, 1)
    return [lines[int(at * step)] for at in range(int(len(lines) / step))]


def saved(path: Path, lines: list[str]) -> Path:
    path.write_text("".join(f"{line}\n" for line in lines), "utf-8")
    return path


def tables(folder: Path, texts: list[str]) -> dict[str, Path]:
    """The same texts as CSV and as Parquet, beside two other columns."""
    columns = {"key": [f"{n:07}" for n in range(len(texts))], "level": ["B1"] * len(texts)}
    columns["text"] = texts
    paths = {kind: folder / f"{len(texts)}.{kind}" for kind in ("csv", "parquet")}
    with paths["csv"].open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows([[*columns], *zip(*columns.values(), strict=True)])
    pq.write_table(pa.table(columns), paths["parquet"])
    return paths


def scaling(folder: Path, lines: list[str], model: list[str]) -> float:
    """Compare one job with two workers, and give one job's processor seconds for a line."""
    names = (folder / f"out{number}" for number in count())
    corpus, tiny = saved(folder / "corpus", lines), saved(folder / "tiny", ["Birds fly."] * 4)
    small, one, two = [tiny, *model], ["--jobs", 1], ["--parts", "--jobs", 2]
    timed(*small, *one, "-o", next(names))  # compiles, if need be
    starts = [timed(*small, *way, "-o", next(names)) for way in (one, [*two, "--part-size", 1])]
    plain = timed(corpus, *model, *one, "-o", trees := next(names))
    parts = timed(corpus, *model, *two, "-o", out := next(names))
    data = trees.read_bytes()
    assert b"".join(part.read_bytes() for part in sorted(out.glob("part-*"))) == data
    sentences, words = data.count(b"\n"), sum(len(line.split()) for line in lines)
    own, shared = plain.less(starts[0]), parts.less(starts[1])
    print(f"{words:,} words, {sentences:,} sentences; the parts hold the plain run's trees")
    print(f"one job: {plain.wall:.1f} s; two workers: {parts.wall:.1f} s")
    print(f"speed-up: {plain.wall / parts.wall:.2f}; start-up apart, {own.wall / shared.wall:.2f}")
    print(f"the client's share of local workers' time: {shared.client / shared.workers:.2%}")
    hours = shared.workers / sentences * 1e9 / 3600
    sizes = [len(form) / sentences for form in (data, gzip.compress(data, 6))]
    print(f"a billion sentences: {hours:.0f} core-hours; {sizes[0]:.0f} GB, {sizes[1]:.0f} gzipped")
    return own.client / len(lines)


def on_dask(folder: Path, lines: list[str], model: list[str]) -> None:
    """The processor time of the client and of the scheduler, over that of two workers."""
    with local_cluster(2) as cluster, distributed.Client(cluster) as watcher:

        def run(name: str, text: list[str], *size: object) -> tuple[Times, float]:
            before, scheduler = sum(watcher.run(time.process_time).values()), time.process_time()
            flags = "--parts", *size, "--scheduler", cluster.scheduler_address
            times = timed(saved(folder / name, text), *model, *flags, "-o", folder / f"{name}-out")
            workers = sum(watcher.run(time.process_time).values()) - before
            return times._replace(workers=workers), time.process_time() - scheduler

        _, start_up = (
            run(name, ["Birds fly."] * 4, "--part-size", 1) for name in ("first", "second")
        )
        whole = run("dask", lines)
    times, scheduler = whole[0].less(start_up[0]), whole[1] - start_up[1]
    shares = f"client {times.client / times.workers:.2%}, scheduler {scheduler / times.workers:.2%}"
    print(f"on Dask, {sum(len(line.split()) for line in lines):,} words: {shares}")


def reading(folder: Path, lines: list[str], a_line: float) -> None:
    """What reading and tokenising a table takes beyond the same for text, over all of parsing."""
    paths = {"text": saved(folder / "prose", lines), **tables(folder, lines)}
    seconds = dict.fromkeys(paths, float("inf"))
    for kind in [*paths] * 3:
        start = time.process_time()
        sum(1 for _ in read_files([paths[kind]], InputOptions(kind)))
        seconds[kind] = min(seconds[kind], time.process_time() - start)
    for kind in "csv", "parquet":
        print(f"{kind} adds {(seconds[kind] - seconds['text']) / (a_line * len(lines)):.1%}")


def memory(folder: Path, rows: int) -> None:
    """Peak memory on rows of one word, under a grammar that costs next to nothing."""
    grammar = saved(folder / "words.cfg", [f"S -> '{word}'" for word in WORDS])
    paths = tables(folder, WORDS * (rows // len(WORDS)))

    def peak(kind: str, form: str) -> str:
        flags = "-g", grammar, "--input", kind, "--format", form, "--jobs", 1, "-o", os.devnull
        command = [sys.executable, "-c", PEAK, *DERPP, "parse", paths[kind], *map(str, flags)]
        return f"{kind} to {form} {float(subprocess.check_output(command)):.0f} MB"

    peaks = ThreadPoolExecutor(2).map(peak, ["csv", "parquet"], ["parquet", "ptb"])
    print(f"{rows:,} rows: {', '.join(peaks)}")


def main() -> None:
    options = argparse.ArgumentParser(description=__doc__)
    options.add_argument("text", nargs="+", help="files of prose with a paragraph a line")
    options.add_argument("-g", "--grammar")
    options.add_argument("--words", type=int, default=1_000_000, help="0 measures memory alone")
    options.add_argument("--rows", type=int, nargs="*", default=[100_000, 1_000_000])
    given = options.parse_args()
    warnings.simplefilter("ignore")
    model = ["-g", given.grammar] * bool(given.grammar)
    lines = [line for path in expand(given.text) for line in read_lines(path) if line.strip()]
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        if given.words:
            lines = sample(lines, given.words)
            a_line = scaling(folder, lines, model)
            on_dask(folder, lines, model)
            reading(folder, lines[::20], a_line)
        for rows in given.rows:
            memory(folder, rows)


if __name__ == "__main__":
    main()
