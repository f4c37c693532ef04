"""The exact engine on one core: whole sentences, word by word, memory and start-up."""

import argparse
import tempfile
from pathlib import Path

from timing import best_seconds, read_tokens, run

import derpp


def word_by_word(parser: derpp.Parser, words: list[str]) -> derpp.State:
    state = parser.start()
    for word in words:
        state = state.derive(word)
    return state


def main() -> None:
    options = argparse.ArgumentParser(description=__doc__)
    options.add_argument("grammar")
    options.add_argument("tokens", type=Path)
    given = options.parse_args()
    parser, sentences = derpp.Parser(derpp.load(given.grammar), memory=0), read_tokens(given.tokens)
    jobs = {
        "whole": lambda: [result.brackets for result in parser.parse_stream(sentences)],
        "word by word": lambda: [word_by_word(parser, s).best().brackets for s in sentences],
    }
    seconds = best_seconds(jobs, rounds=3)
    for name, taken in seconds.items():
        print(f"{name}: {len(sentences) / taken:,.0f} a second ({seconds['whole'] / taken:.2f})")

    plain = "--input", "tokens", "--format", "jsonl", "--jobs", 1, "--no-cache"
    print(f"peak: {run('parse', '-g', given.grammar, *plain, given.tokens).megabytes:.0f} MB")
    with tempfile.TemporaryDirectory() as folder:
        (text := Path(folder, "text")).write_text("Birds fly.\n")
        first, *later = (
            run("parse", "-g", "english", text, NUMBA_CACHE_DIR=folder).seconds for _ in range(6)
        )
    print(f"start to first tree with english: {min(later):.2f} s; {first:.1f} s with compiling")
    print(f"--help: {min(run('--help').seconds for _ in range(5)):.2f} s")


if __name__ == "__main__":
    main()
