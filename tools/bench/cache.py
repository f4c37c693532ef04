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

from timing import DERPP, read_tokens, run

from derpp.cache import maintenance

Sentences = list[list[str]]
WORKLOADS = "prose", "prefixes", "surprisal"
ENDINGS = 10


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
        self.folder, self.cache, self.first = folder, folder / "cache", first
        self.common = [*flags, "--jobs", 1]

    def warm(self, prefixes: Sentences, *flags: str) -> None:
        """Empty the cache, and let another process store some prefixes."""
        shutil.rmtree(self.cache, ignore_errors=True)
        (path := self.folder / "prefixes").write_bytes(as_text([self.first[0], *prefixes]))
        command = "warm", "--prefixes", *flags, *self.common, "--cache", self.cache, path
        run(*command)
        os.sync()  # so that no timing waits for the disk
        size = maintenance.stats(self.cache).file_bytes
        print(f"warmed: {size / 1e6:,.0f} MB, {size / 1e3 / sum(map(len, prefixes)):.1f} KB a word")

    def compare(
        self, title: str, batches: list[Sentences], *command: str, cold: bool = False
    ) -> None:
        """Each round takes its own batch, and the two commands take turns."""
        ratios, command = [], command or ("parse",)
        for sentences in batches:
            if cold:
                shutil.rmtree(self.cache, ignore_errors=True)
            # A new ending, so that the first sentences load every kernel that the rest need.
            first = self.first = [[*words, "and"] for words in self.first]
            plain, cached = (
                timed([*command, *self.common, *flags], first, sentences)
                for flags in (["--no-cache"], ["--cache", self.cache])
            )
            ratios.append(plain / cached)
        spread = f"{min(ratios):.2f} to {max(ratios):.2f}"
        print(f"{title}: {median(ratios):.2f} times as fast ({spread})", flush=True)


def measure(given: argparse.Namespace, folder: Path) -> None:
    prose, rounds = read_tokens(given.input), given.rounds
    *prefixes, spare = [words[:-1] for words in prose if len(words) > 25][: given.prefixes + 1]
    words = [*dict.fromkeys(word for word in chain(*prose) if word.isalpha() and word.islower())]
    flags = [*shlex.split(given.flags), "--input", "text" if given.raw else "tokens"]
    spare = words[:25] if given.raw else spare  # which must be one sentence
    bench = Bench(flags, folder, [spare, spare[::-1]])
    if "prose" in given.workloads:
        bench.compare("new prose, cold", [prose] * rounds, cold=True)
        print(
            f"{maintenance.stats(bench.cache).file_bytes / sum(map(len, prose)):.0f} bytes a word"
        )
        bench.compare("the same in a new process", [prose] * rounds)
    if given.pairs:
        bench.compare("minimal pairs, cold", [read_tokens(given.pairs)] * rounds, cold=True)
    commands = {"prefixes": ("parse",), "surprisal": ("surprisal", "--format", "jsonl")}
    for command in (commands[name] for name in commands if name in given.workloads):
        bench.warm(prefixes, *["--surprisal"] * (command[0] == "surprisal"))
        endings = iter(words)
        for count in given.endings:
            chosen = [[next(endings) for _ in range(count)] for _ in range(rounds)]
            batches = [[[*one, end] for end in ends for one in prefixes] for ends in chosen]
            bench.compare(f"{command[0]}, warmed prefixes, {count} each", batches, *command)


def main() -> None:
    options = argparse.ArgumentParser(description=__doc__)
    options.add_argument("input", type=Path)
    options.add_argument(
        "--flags", default="", help="for every command, as in --flags='-g english'"
    )
    options.add_argument("--raw", action="store_true", help="the input is raw prose")
    options.add_argument("--workloads", nargs="*", choices=WORKLOADS, default=WORKLOADS[:2])
    options.add_argument("--pairs", type=Path, help="minimal pairs, as tokens")
    options.add_argument("--prefixes", type=int, default=300)
    options.add_argument("--endings", type=int, nargs="+", default=[1, ENDINGS])
    options.add_argument("--rounds", type=int, default=3)
    with tempfile.TemporaryDirectory() as folder:
        measure(options.parse_args(), Path(folder))


if __name__ == "__main__":
    main()
