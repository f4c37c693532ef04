"""The speed and memory of a neural model beside `english`, on the words of a treebank."""

import argparse
import os
import tempfile
import time
from contextlib import contextmanager
from itertools import chain
from pathlib import Path

from timing import best_seconds, run

import derpp
from derpp import cli
from derpp.models.neural import engine
from derpp.models.neural.network import reader
from derpp.trees.treebank import clean

COPIES = 10  # of the corpus, for rates in which start-up counts for little


@contextmanager
def one_core():
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(cores)})
    yield
    os.sched_setaffinity(0, cores)


def commands(model: str, sentences: list[list[str]], folder: Path) -> None:
    """Whole commands, each in a new process and without a cache."""
    files = {"one": sentences[:1], "corpus": sentences, "copies": sentences * COPIES}
    for name, lines in files.items():
        (folder / name).write_text("".join(" ".join(words) + "\n" for words in lines), "utf-8")

    def parse(grammar: str, name: str, jobs: int = 1):
        flags = "--input", "tokens", "--no-cache", "--jobs", jobs
        return lambda: run("parse", "-g", grammar, *flags, folder / name)

    with one_core():
        jobs = {name: parse(name, "corpus") for name in (model, "english")}
        seconds = best_seconds(jobs | {"first": parse(model, "one")}, 3)
        peak = parse(model, "copies")().megabytes
    for name in jobs:
        print(f"{name}: {len(sentences) / seconds[name]:.0f} sentences a second, start-up included")
    print(f"ratio {seconds['english'] / seconds[model]:.2f}; {peak:.0f} MB at the peak")
    print(f"start to first tree: {seconds['first']:.2f} s")
    threads = best_seconds({jobs: parse(model, "copies", jobs) for jobs in (1, 2)}, 3)
    one, two = (threads[jobs] - seconds["first"] for jobs in (1, 2))
    print(
        f"start-up apart: {COPIES * len(sentences) / one:.0f} a second; two jobs {one / two:.2f} times"
    )
    print(f"start-up included: two jobs {threads[1] / threads[2]:.2f} times")


def outside_kernels(model: str, corpus: Path) -> float:
    """The share of a command's processor time that is not in kernels, and so may hold the GIL."""
    inside, starts = [], []

    def timed(kernel):
        def call(*arguments):
            starts.append(time.process_time())
            start = time.thread_time()
            kernel(*arguments)
            inside.append(time.thread_time() - start)

        return call

    engine.best_trees, reader.describe = timed(engine.best_trees), timed(reader.describe)
    flags = ["--input", "tokens", "--no-cache", "--jobs", "1", "-o", os.devnull]
    cli.run(["parse", "-g", model, *flags, str(corpus)])
    return 1 - sum(inside[2:]) / (time.process_time() - starts[2])  # the first two load the kernels


def library(model: str, sentences: list[list[str]]) -> None:
    parser, words = derpp.Parser(derpp.load(model), memory=0), [*chain(*sentences[:200])]

    def word_by_word() -> None:
        for sentence in sentences[:200]:
            state = parser.start()
            for word in sentence:
                state = state.derive(word)

    seconds = best_seconds({"derive": word_by_word, "long": lambda: parser.parse(words[:250])}, 3)
    print(f"derive: {1e3 * seconds['derive'] / len(words):.3f} ms a word")
    print(f"a sentence of 250 words: {seconds['long']:.3f} s")


def main() -> None:
    options = argparse.ArgumentParser(description=__doc__)
    options.add_argument("treebank")
    options.add_argument("--model", default="english-neural-2")
    given = options.parse_args()
    sentences = [tree.leaves() for tree in map(clean, derpp.read_trees(given.treebank)) if tree]
    library(given.model, sentences)
    with tempfile.TemporaryDirectory() as folder:
        commands(given.model, sentences, Path(folder))
        share = outside_kernels(given.model, Path(folder, "copies"))
    print(f"outside the kernels: {share:.1%} of the time")


if __name__ == "__main__":
    main()
