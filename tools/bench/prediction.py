"""Surprisal, next words and k-best trees on one core, each beside the best parse."""

import argparse
from functools import reduce
from pathlib import Path

from timing import best_seconds, read_tokens

import derpp


def main() -> None:
    options = argparse.ArgumentParser(description=__doc__)
    options.add_argument("grammar")
    options.add_argument("tokens", type=Path)
    given = options.parse_args()
    grammar, sentences = derpp.load(given.grammar), read_tokens(given.tokens)[:500]
    parser, lister = derpp.Parser(grammar, memory=0), derpp.Parser(grammar, memory=0, kbest=50)

    def stepped(words: list[str]) -> derpp.State:
        return reduce(derpp.State.derive, words, parser.start())

    long = [words for words in sentences if len(words) > 20]
    best, sums = ([(parser.state(words[:20]), words[20]) for words in long] for _ in range(2))
    groups = [
        {
            "parse": lambda: [parser.parse(words) for words in sentences],
            "surprisal": lambda: [parser.surprisal(words) for words in sentences],
            "50-best": lambda: [lister.parse(words) for words in sentences],
        },
        {
            "word by word, best": lambda: [stepped(words).best() for words in sentences],
            "word by word, 50-best": lambda: [stepped(words).kbest(50) for words in sentences],
        },
        {
            "derive at word 20": lambda: [state.derive(word) for state, word in best],
            "distribution": lambda: [state.distribution() for state, _ in sums],
            "next_words(10)": lambda: [state.next_words(10) for state, _ in sums],
            "next_words()": lambda: [state.next_words() for state, _ in sums],
        },
    ]
    for jobs in groups:
        seconds = best_seconds(jobs, rounds=4)
        for name, taken in seconds.items():
            print(f"{name}: {taken:.3f} s ({taken / next(iter(seconds.values())):.2f})")


if __name__ == "__main__":
    main()
