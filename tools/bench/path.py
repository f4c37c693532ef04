"""The path from raw text to trees and CoNLL-U: its speed, memory, threads, cache and start-up.

TEXT is raw prose with a paragraph a line. Each figure is a median over rounds in which the commands take
turns, each in a new process. Start-up, which is the time of the text's first line, is taken off.
"""

import argparse
import filecmp
import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from itertools import islice
from pathlib import Path
from statistics import median

from timing import DERPP, run

from derpp.files.reading import read_lines

FORMATS = "ptb", "conllu"
# Prints the seconds that `parse_stream` takes over a text's sentences, after the first.
STREAM = """
import sys, time, derpp
sentences = derpp.sentences(open(sys.argv[1], encoding="utf-8").read())
with derpp.Parser(derpp.load("english-neural-2"), *sys.argv[2:]) as parser:
    list(parser.parse_stream(sentences[:1]))
    start = time.perf_counter()
    for result in parser.parse_stream(sentences[1:]):
        pass
    print(time.perf_counter() - start)
"""


class Bench:
    def __init__(self, folder: Path, lines: list[str], rounds: int) -> None:
        self.folder, self.rounds = folder, rounds
        self.first, self.text = folder / "first.txt", folder / "text.txt"
        self.first.write_text(lines[0], "utf-8")
        self.text.write_text("\n".join(lines), "utf-8")
        self.words, self.cores = sum(len(line.split()) for line in lines), os.sched_getaffinity(0)

    def on_cores(self, count: int) -> None:
        os.sched_setaffinity(0, sorted(self.cores)[:count])

    def in_turns(self, commands: dict) -> dict:
        """For each (flags, environment) of `parse`: its seconds in each round, start-up and megabytes."""
        found = defaultdict(list)
        for turn in range(1 + self.rounds):
            for name, (flags, environment) in commands.items():
                output = "-o", self.folder / name
                start = run("parse", *flags, self.first, *output, **environment).seconds
                if turn:  # the first turn compiles
                    whole = run("parse", *flags, self.text, *output, **environment)
                    found[name].append((whole.seconds - start, start, whole.megabytes))
        return {name: [*zip(*rows, strict=True)] for name, rows in found.items()}


def ratio(slow: list[float], quick: list[float]) -> str:
    each = [one / other for one, other in zip(slow, quick, strict=True)]
    return f"{median(each):.2f} times ({min(each):.2f} to {max(each):.2f})"


def speed(bench: Bench, versions: dict) -> None:
    for form in FORMATS:
        flags = "--format", form, "--jobs", 1
        found = bench.in_turns({name: (flags, one) for name, one in versions.items()})
        for name, (seconds, starts, sizes) in found.items():
            rate = f"{bench.words / median(seconds):,.0f} words a second"
            print(f"{form}, {name}: {rate}, start-up {min(starts):.2f} s, {median(sizes):.0f} MB")
        if "other" in found:
            same = filecmp.cmp(bench.folder / "this", bench.folder / "other", shallow=False)
            print(f"{form}: {ratio(found['other'][0], found['this'][0])}; same output: {same}")


def jobs(bench: Bench, _: dict) -> None:
    bench.on_cores(2)
    for form in FORMATS:
        found = bench.in_turns({f"{n}": (("--format", form, "--jobs", n), {}) for n in (1, 2)})
        print(
            f"{form}, two jobs: {ratio(found['1'][0], found['2'][0])} one job on the same two cores"
        )


def cache(bench: Bench, _: dict) -> None:
    folder = bench.folder / "cache"
    for form in FORMATS:
        plain = "--format", form, "--jobs", 1
        run("parse", *plain, "--cache", folder, bench.text)
        found = bench.in_turns(
            {"none": ((*plain, "--no-cache"), {}), "full": ((*plain, "--cache", folder), {})}
        )
        print(f"{form}, parsed before: {ratio(found['none'][0], found['full'][0])}")

    def stream(*more: Path) -> float:
        return float(
            subprocess.check_output([sys.executable, "-P", "-c", STREAM, bench.text, *more])
        )

    pairs = [(stream(), stream(folder)) for _ in range(bench.rounds)]
    print(f"parse_stream, parsed before: {ratio(*zip(*pairs, strict=True))}")


def compiling(bench: Bench, versions: dict) -> None:
    for form in FORMATS:
        seconds = defaultdict(list)
        for _ in range(bench.rounds):
            for name, environment in versions.items():
                with tempfile.TemporaryDirectory() as kernels:
                    cost = run(
                        "parse",
                        "--format",
                        form,
                        bench.first,
                        **environment,
                        NUMBA_CACHE_DIR=kernels,
                    )
                seconds[name].append(cost.seconds)
        beside = (
            f", {ratio(seconds['this'], seconds['other'])} the other's"
            if "other" in seconds
            else ""
        )
        print(f"{form}, first run: {median(seconds['this']):.1f} s{beside}")


def gil(bench: Bench, versions: dict) -> None:
    def held(form: str, path: Path, environment: dict) -> tuple[float, float]:
        spy = ["py-spy", "record", "--gil", "--rate", "100", "-o", bench.folder / "spied", "--"]
        command = [*spy, *DERPP, "parse", "--format", form, "--jobs", "1", path, "-o", os.devnull]
        start = time.perf_counter()
        said = subprocess.run(command, capture_output=True, text=True, env=os.environ | environment)
        return int(re.search(r"Samples: (\d+)", said.stdout)[1]) / 100, time.perf_counter() - start

    bench.on_cores(2)  # py-spy needs one of its own
    for form in FORMATS if shutil.which("py-spy") else ():
        shares = defaultdict(list)
        for _ in range(bench.rounds):
            for name, environment in versions.items():
                first, whole = (held(form, path, environment) for path in (bench.first, bench.text))
                shares[name].append((whole[0] - first[0]) / (whole[1] - first[1]))
        for name, each in shares.items():
            spread = f"{min(each):.0%} to {max(each):.0%}"
            print(f"{form}, {name}: the GIL is held for {median(each):.0%} ({spread})")


PARTS = {part.__name__: part for part in (speed, jobs, cache, compiling, gil)}


def main() -> None:
    options = argparse.ArgumentParser(description=__doc__)
    options.add_argument("text", type=Path)
    options.add_argument("--beside", type=Path, help="the checkout of another version")
    options.add_argument("--lines", type=int, default=6000)
    options.add_argument("--rounds", type=int, default=5)
    options.add_argument("--parts", nargs="+", choices=PARTS, default=[*PARTS])
    given = options.parse_args()
    versions = {"this": {}} | ({"other": {"PYTHONPATH": str(given.beside)}} if given.beside else {})
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(Path(folder), [*islice(read_lines(given.text), given.lines)], given.rounds)
        for part in given.parts:
            bench.on_cores(1)
            PARTS[part](bench, versions)


if __name__ == "__main__":
    main()
