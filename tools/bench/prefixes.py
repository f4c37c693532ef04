"""What warmed prefixes gain, each time in a new process on one core, beside no cache.

TOKENS has distinct sentences. Those of 28 words or more are warmed, but for their last three words.
`parse_stream` or `surprisal` is timed after five first sentences, and so is the whole command.
"""

import argparse
import json
import os
import shutil
import subprocess
import sys
import tempfile
from collections import Counter
from itertools import chain, cycle
from pathlib import Path
from random import Random
from statistics import median

from timing import read_tokens, run

import derpp
from derpp.cache import maintenance

Sentences = list[list[str]]
FIRST, CUT = 5, 3
# Prints the seconds that a job takes, and for how many sentences it reuses twelve words or more.
CHILD = """
import json, sys, time, derpp
job, model, path, *cache = sys.argv[1:]
sentences = [line.split() for line in open(path, encoding="utf-8")]
with derpp.Parser(derpp.load(model), *cache) as parser:
    work = {
        "parse": lambda some: list(parser.parse_stream(some)),
        "surprisal": lambda some: [parser.surprisal(one) for one in some],
        "warm": lambda some: [parser.warm(some, prefixes=True)][:0],
    }[job]
    work(sentences[:5])
    start = time.perf_counter()
    found = work(sentences[5:])
print(json.dumps([time.perf_counter() - start, sum(one.reused >= 12 for one in found)]))
"""


class Bench:
    def __init__(self, given: argparse.Namespace, folder: Path) -> None:
        self.model, self.rounds, self.folder = given.model, given.rounds, folder
        self.job = "surprisal" if given.surprisal else "parse"
        self.warmed, self.cache, self.text = folder / "warmed", folder / "cache", folder / "text"
        self.flags = "-g", self.model, "--input", "tokens", "--jobs", 1

    def write(self, sentences: Sentences) -> None:
        self.text.write_text("".join(" ".join(words) + "\n" for words in sentences), "utf-8")

    def child(self, job: str, *cache: Path) -> list:
        command = [sys.executable, "-P", "-c", CHILD, job, self.model, self.text, *cache]
        return json.loads(subprocess.check_output(command))

    def warm(self, prefixes: Sentences, sentences: Sentences) -> None:
        self.write(prefixes)
        more = ["--surprisal"] * (self.job == "surprisal")
        run("warm", "--prefixes", *more, *self.flags, "--cache", self.warmed, self.text)
        size = maintenance.stats(self.warmed).file_bytes
        print(f"warmed: {size / 1e6:,.0f} MB, or {size / 1e3 / len(prefixes):,.0f} KB a prefix")
        if not more:
            streams, commands = zip(
                *(self.warming(prefixes, sentences) for _ in range(self.rounds)), strict=True
            )
            print(
                f"warming over parsing: {median(streams):.1f}; the commands {median(commands):.1f}"
            )

    def warming(self, prefixes: Sentences, sentences: Sentences) -> tuple[float, float]:
        """How many times as long as parsing it takes, with start-up apart and with it."""
        self.write(sentences)
        stream, whole = self.child("parse")[0], run("parse", *self.flags, self.text).seconds
        self.write(prefixes)
        with tempfile.TemporaryDirectory() as one, tempfile.TemporaryDirectory() as other:
            command = run("warm", "--prefixes", *self.flags, "--cache", one, self.text)
            return self.child("warm", Path(other))[0] / stream, command.seconds / whole

    def renew(self, *, dropped: bool) -> None:
        """Make the cache as it was after warming, with or without its files in the page cache."""
        shutil.rmtree(self.cache, ignore_errors=True)
        shutil.copytree(self.warmed, self.cache, copy_function=link_or_copy)
        with derpp.Parser(derpp.Grammar.from_string("S -> 'a'"), self.cache) as parser:
            parser.parse("a")  # a write, after which the copy is not walked for faults
        os.sync()
        for path in filter(Path.is_file, self.cache.rglob("*") if dropped else ()):
            with path.open("rb") as file:
                os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)

    def compare(
        self, title: str, sentences: Sentences, dropped: bool = False, whole: bool = False
    ) -> None:
        self.write(sentences)
        ratios, commands = [], []
        for _ in range(self.rounds):
            self.renew(dropped=dropped)
            plain, (seconds, resumed) = self.child(self.job)[0], self.child(self.job, self.cache)
            ratios.append(plain / seconds)
            if whole:
                self.renew(dropped=dropped)
                command = self.job, *self.flags, self.text
                cached = run(*command, "--cache", self.cache).seconds
                commands.append(run(*command, "--no-cache").seconds / cached)
        said = f"{median(ratios):.2f} times as fast ({min(ratios):.2f} to {max(ratios):.2f})"
        said += f"; {resumed / (len(sentences) - FIRST):.0%} go on from their prefix"
        print(
            f"{title}: {said}" + (f"; the command {median(commands):.2f}" if whole else ""),
            flush=True,
        )


def link_or_copy(source: str, target: str) -> None:
    """Files of layers never change, and may take gigabytes."""
    (os.link if Path(source).parent.name == "layers" else shutil.copy)(source, target)


def measure(given: argparse.Namespace, bench: Bench) -> None:
    prose, random = read_tokens(given.tokens), Random(0)
    long = [words for words in prose if len(words) >= 28][: given.prefixes + FIRST]
    prefixes, every = [words[:-CUT] for words in long], [*chain(*prose)]
    common = [word for word, _ in Counter(filter(str.islower, every)).most_common(100)]
    bench.warm(prefixes, long)

    def ended(endings: object) -> Sentences:
        return [[*prefix, *ending] for prefix, ending in zip(prefixes, endings, strict=False)]

    if "short" in given.parts:
        bench.compare("their own endings", long, whole=True)
        bench.compare("a common word and a stop", ended([word, "."] for word in cycle(common)))
        bench.compare("their own, from the disk", long, dropped=True)
    if "losses" in given.parts:
        bench.compare("15 words of another", ended(words[-15:] for words in reversed(long)))
        bench.compare("4 words at random", ended(random.sample(every, 4) for _ in long))
        bench.compare("new prose", [words for words in prose if words not in long][: 4 * len(long)])
    for length in given.lengths:
        bench.compare(f"{length} words of another", ended(one[-length:] for one in reversed(long)))


def main() -> None:
    options = argparse.ArgumentParser(description=__doc__)
    options.add_argument("model")
    options.add_argument("tokens", type=Path)
    options.add_argument("--surprisal", action="store_true")
    options.add_argument("--prefixes", type=int, default=300)
    options.add_argument("--parts", nargs="*", default=["short", "losses"])
    options.add_argument("--lengths", type=int, nargs="*", default=[], help="of further endings")
    options.add_argument("--rounds", type=int, default=3)
    given = options.parse_args()
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    with tempfile.TemporaryDirectory() as folder:
        measure(given, Bench(given, Path(folder)))


if __name__ == "__main__":
    main()
