"""What the cache costs and saves: commands on one core, against --no-cache, with start-up apart.

INPUT has distinct sentences as tokens; with --raw, it is raw prose.
"""

import argparse
import os
import shlex
import shutil
import subprocess
import tempfile
import threading
import time
from functools import partial
from itertools import chain
from pathlib import Path
from statistics import median

from timing import DERPP, read_tokens

from derpp.cache import maintenance

Sentences = list[list[str]]


def as_text(sentences: Sentences) -> bytes:
    return "".join(" ".join(words) + "\n" for words in sentences).encode()


def timed(command: list[object], first: Sentences, sentences: Sentences) -> float:
    """The seconds from when a new process has answered `first` until it has closed its cache."""
    pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
    one_core = partial(os.sched_setaffinity, 0, {max(os.sched_getaffinity(0))})
    command = [*DERPP, *map(str, command)]
    with subprocess.Popen(command, preexec_fn=one_core, **pipes) as process:
        for words in first:
            process.stdin.write(as_text([words]))
            process.stdin.flush()
            process.stdout.readline()
        reader, text = threading.Thread(target=process.stdout.read), as_text(sentences)
        reader.start()
        start = time.perf_counter()
        process.stdin.write(text)
        process.stdin.close()
        next(line for line in process.stderr if b" a second" in line)
        seconds = time.perf_counter() - start
        reader.join()
    return seconds


class Bench:
    """Commands with some flags, whose cache is in a folder."""

    def __init__(self, flags: list[str], folder: Path, first: Sentences) -> None:
        self.cache, self.first = folder / "cache", first
        self.common = [*flags, "--jobs", 1]

    def compare(self, title: str, batches: list[Sentences], cold: bool = False) -> None:
        """Each round takes its own batch, and the two commands take turns."""
        ratios = []
        for sentences in batches:
            if cold:
                shutil.rmtree(self.cache, ignore_errors=True)
            # A new ending, so that the first sentences load every kernel that the rest need.
            first = self.first = [[*words, "and"] for words in self.first]
            plain, cached = (
                timed(["parse", *self.common, *flags], first, sentences)
                for flags in (["--no-cache"], ["--cache", self.cache])
            )
            ratios.append(plain / cached)
        spread = f"{min(ratios):.2f} to {max(ratios):.2f}"
        print(f"{title}: {median(ratios):.2f} times as fast ({spread})", flush=True)


def measure(given: argparse.Namespace, folder: Path) -> None:
    prose, rounds = read_tokens(given.input), given.rounds
    words = [*dict.fromkeys(word for word in chain(*prose) if word.isalpha() and word.islower())]
    flags, spare = (
        [*shlex.split(given.flags), "--input", "text" if given.raw else "tokens"],
        words[:25],
    )
    bench = Bench(flags, folder, [spare, spare[::-1]])
    bench.compare("new prose, cold", [prose] * rounds, cold=True)
    print(f"{maintenance.stats(bench.cache).file_bytes / sum(map(len, prose)):.0f} bytes a word")
    bench.compare("the same in a new process", [prose] * rounds)
    if given.pairs:
        bench.compare("minimal pairs, cold", [read_tokens(given.pairs)] * rounds, cold=True)


def main() -> None:
    options = argparse.ArgumentParser(description=__doc__)
    options.add_argument("input", type=Path)
    options.add_argument(
        "--flags", default="", help="for every command, as in --flags='-g english'"
    )
    options.add_argument("--raw", action="store_true", help="the input is raw prose")
    options.add_argument("--pairs", type=Path, help="minimal pairs, as tokens")
    options.add_argument("--rounds", type=int, default=3)
    with tempfile.TemporaryDirectory() as folder:
        measure(options.parse_args(), Path(folder))


if __name__ == "__main__":
    main()
