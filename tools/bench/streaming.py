"""How `derpp parse` scales with jobs, and its memory as a corpus grows."""

import argparse
import random
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from timing import best_seconds, read_tokens, run


def spliced(sentences: list[list[str]], count: int) -> str:
    """Many distinct lines: the start of one sentence, and the end of another."""
    draw = random.Random(0)
    pairs = (draw.sample(sentences, 2) for _ in range(count))
    return "".join(" ".join(a[: len(a) // 2] + b[len(b) // 2 :]) + "\n" for a, b in pairs)


def main() -> None:
    options = argparse.ArgumentParser(description=__doc__)
    options.add_argument("grammar")
    options.add_argument("tokens", type=Path)
    options.add_argument("--memory", type=int, nargs="*", default=[], metavar="SENTENCES")
    options.add_argument("--rounds", type=int, default=2)
    given = options.parse_args()
    sentences = read_tokens(given.tokens)
    with tempfile.TemporaryDirectory() as folder:
        corpus = Path(folder, "corpus")
        parse = "parse", "-g", given.grammar, "--input", "tokens", corpus
        for count in given.memory:
            corpus.write_text(spliced(sentences, count), "utf-8")
            cost = run(*parse, "--jobs", 2, "--cache", Path(folder, str(count)))
            print(f"{count:,} sentences: {cost.megabytes:.0f} MB at the peak, {cost.seconds:.0f} s")
        if given.memory:
            return
        corpus.write_text(spliced(sentences, 10_000), "utf-8")
        ways = {
            "one job": ["--jobs", 1],
            "two jobs": ["--jobs", 2],
            "two local Dask workers": ["--jobs", 2, "--scheduler", "local"],
        }
        jobs = {name: lambda more=more: run(*parse, *more) for name, more in ways.items()}
        jobs["two processes, each on all of it"] = lambda: list(
            ThreadPoolExecutor(2).map(lambda _: run(*parse, "--jobs", 1), range(2))
        )
        seconds = best_seconds(jobs, rounds=given.rounds)
        for name, taken in seconds.items():
            print(f"{name}: {10_000 / taken:,.0f} a second ({seconds['one job'] / taken:.2f})")


if __name__ == "__main__":
    main()
