"""The sentence splitter's boundary F1 and speed, on paragraphs that are JSON lists of sentences."""

import argparse
import json
from itertools import accumulate

from timing import best_seconds

import derpp
from derpp.files.reading import read_lines
from derpp.text.english.splitter import bundled
from derpp.text.splitting import split_sentences


def f1(paragraphs: list[list[str]], with_last: bool) -> float:
    right = total = 0
    for sentences in paragraphs:
        gold = [end - 1 for end in accumulate(len(sentence) + 1 for sentence in sentences)]
        found = [sentence.offsets[-1][1] for sentence in split_sentences(" ".join(sentences))]
        gold, found = (set(ends if with_last else ends[:-1]) for ends in (gold, found))
        right, total = right + len(gold & found), total + len(gold) + len(found)
    return 200 * right / total


def speed(texts: list[str]) -> None:
    parser = derpp.Parser(derpp.load("english-neural-2"), memory=0)
    sentences = [sentence for text in texts for sentence in split_sentences(text)]
    line = " ".join(texts)
    line *= 10**7 // len(line) + 1
    jobs = {
        "split": lambda: [[*bundled().odds(text)] for text in texts],
        "parse": lambda: [*parser.parse_stream(sentences)],
    }
    seconds = best_seconds(jobs, 3)
    print(f"finding boundaries: {seconds['split'] / seconds['parse']:.1%} of the time of parsing")
    sizes = {
        size: lambda size=size: sum(1 for _ in split_sentences(line[:size]))
        for size in (10**6, 10**7)
    }
    short, long = best_seconds(sizes, 1).values()
    print(
        f"with tokenising, a line of 10 MB: {long:.1f} s, or {long / short:.1f} times one of 1 MB"
    )


def main() -> None:
    options = argparse.ArgumentParser(description=__doc__)
    options.add_argument("files", nargs="+")
    options.add_argument("--speed", action="store_true", help="time the last file too")
    given = options.parse_args()
    for path in given.files:
        paragraphs = [*map(json.loads, read_lines(path))]
        inner, every = f1(paragraphs, False), f1(paragraphs, True)
        print(f"{path}: F1 {inner:.1f} inside paragraphs, and {every:.1f} with their ends")
    if given.speed:
        speed([*map(" ".join, paragraphs)])


if __name__ == "__main__":
    main()
