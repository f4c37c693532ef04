"""The speed and memory of a neural model beside `english`, on the words of a treebank."""

import argparse
import os
import tempfile
from contextlib import contextmanager
from itertools import chain
from pathlib import Path

from timing import best_seconds, run

import derpp
from derpp.trees.treebank import clean

COPIES = 10  # of the corpus, for the peak of memory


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

    def parse(grammar: str, name: str):
        flags = "--input", "tokens", "--no-cache", "--jobs", 1
        return lambda: run("parse", "-g", grammar, *flags, folder / name)

    with one_core():
        jobs = {name: parse(name, "corpus") for name in (model, "english")}
        seconds = best_seconds(jobs | {"first": parse(model, "one")}, 3)
        peak = parse(model, "copies")().megabytes
    for name in jobs:
        print(f"{name}: {len(sentences) / seconds[name]:.0f} sentences a second, start-up included")
    print(f"ratio {seconds['english'] / seconds[model]:.2f}; {peak:.0f} MB at the peak")
    print(f"start to first tree: {seconds['first']:.2f} s")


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


if __name__ == "__main__":
    main()
