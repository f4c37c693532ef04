"""What the cache costs and saves: commands on one core, against --no-cache, with start-up apart."""

import argparse
import os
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
PREFIXES, ENDINGS = 300, 10


def as_text(sentences: Sentences) -> bytes:
    return "".join(" ".join(words) + "\n" for words in sentences).encode()


def timed(command: list[object], first: Sentences, sentences: Sentences) -> float:
    """The seconds from when a new process has answered `first` until its closing summary."""
    pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
    one_core = partial(os.sched_setaffinity, 0, {max(os.sched_getaffinity(0))})
    with subprocess.Popen([*DERPP, *map(str, command)], preexec_fn=one_core, **pipes) as process:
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
    def __init__(self, grammar: str, folder: Path, first: Sentences) -> None:
        self.folder, self.cache, self.first = folder, folder / "cache", first
        self.common = "-g", grammar, "--input", "tokens", "--jobs", 1

    def warm(self, prefixes: Sentences, *flags: str) -> None:
        """Empty the cache, and let another process store some prefixes."""
        shutil.rmtree(self.cache, ignore_errors=True)
        (self.folder / "prefixes").write_bytes(as_text([self.first[0], *prefixes]))
        run(
            "warm",
            "--prefixes",
            *flags,
            *self.common,
            "--cache",
            self.cache,
            self.folder / "prefixes",
        )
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


def main() -> None:
    options = argparse.ArgumentParser(description=__doc__)
    options.add_argument("grammar")
    options.add_argument("tokens", type=Path, help="distinct sentences of prose")
    options.add_argument("--pairs", type=Path, help="minimal pairs, as tokens")
    options.add_argument("--surprisal", action="store_true", help="time it on the prefixes too")
    options.add_argument("--rounds", type=int, default=3)
    given = options.parse_args()
    prose, rounds = read_tokens(given.tokens), given.rounds
    *prefixes, spare = [words[:-1] for words in prose if len(words) > 25][: PREFIXES + 1]
    words = [*dict.fromkeys(word for word in chain(*prose) if word.isalpha() and word.islower())]
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(given.grammar, Path(folder), [spare, spare[::-1]])
        bench.compare("new prose, cold", [prose] * rounds, cold=True)
        print(f"{maintenance.stats(bench.cache).file_bytes / len(prose) / 1e3:.2f} KB a sentence")
        bench.compare("the same in a new process", [prose] * rounds)
        if given.pairs:
            bench.compare("minimal pairs, cold", [read_tokens(given.pairs)] * rounds, cold=True)
        for command in [("parse",), ("surprisal", "--format", "jsonl")][: 1 + given.surprisal]:
            bench.warm(prefixes, *["--surprisal"] * (command[0] == "surprisal"))
            endings = iter(words)
            for count in 1, ENDINGS:
                chosen = [[next(endings) for _ in range(count)] for _ in range(rounds)]
                batches = [[[*one, end] for end in ends for one in prefixes] for ends in chosen]
                bench.compare(f"{command[0]}, warmed prefixes, {count} each", batches, *command)


if __name__ == "__main__":
    main()
