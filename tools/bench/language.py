"""Grammars as language models: agreement, BLiMP accuracy, held-out perplexity and surprisal's speed.

A pair is right if its grammatical sentence is the likelier. A grammar without a speller gives an unknown
word only the probability of its class. So that perplexities are over the same events, such a grammar
borrows the first speller among the models.
"""

import argparse
import math
import time
from collections import defaultdict
from dataclasses import replace
from pathlib import Path
from statistics import fmean

from agreement import WORDS, pairs
from timing import read_tokens

import derpp
from derpp.files.reading import read_lines


def prefers(parser: derpp.Parser, good: str, bad: str) -> bool:
    first, second = (parser.surprisal(text).logprob or -math.inf for text in (good, bad))
    return first > second


def agreement(parser: derpp.Parser, part: str) -> None:
    right = defaultdict(list)
    for pair in pairs(part):
        groups = ["all", pair.construction, *["with an attractor"] * pair.attractor]
        found = prefers(parser, pair.good, pair.bad)
        for group in groups:
            right[pair.kind, group].append(found)
    for (kind, group), found in sorted(right.items()):
        print(f"  {kind}, {group}: {fmean(found):.1%} of {len(found)}")


def blimp(parser: derpp.Parser, path: Path, block: int) -> None:
    lines = [line.strip() for line in read_lines(path, None)]
    right = [prefers(parser, *pair) for pair in zip(lines[::2], lines[1::2], strict=True)]
    blocks = (f"{fmean(right[at : at + block]):.1%}" for at in range(0, len(right), block))
    print(f"  BLiMP: {fmean(right):.1%} of {len(right)}; by paradigm {', '.join(blocks)}")


def perplexity(parser: derpp.Parser, sentences: list[list[str]]) -> None:
    """Over the sentences that have a probability, with the end of each as one more token."""
    start = time.process_time()
    every = [parser.surprisal(words) for words in sentences]
    rate = sum(map(len, sentences)) / (time.process_time() - start)
    found = [one for one in every if one.logprob is not None]
    tokens = sum(len(one.tokens) + 1 for one in found)
    unknown = sum(sum(one.unknown) for one in found) / tokens
    print(
        f"  perplexity {math.exp(-sum(one.logprob for one in found) / tokens):.1f} on {len(found)} of"
        f" {len(every)} sentences, {unknown:.1%} of tokens unknown, {rate:.0f} words a second"
    )


def main() -> None:
    options = argparse.ArgumentParser(description=__doc__)
    options.add_argument("models", nargs="+")
    options.add_argument("--pairs", choices=WORDS, help="which agreement pairs")
    options.add_argument("--blimp", type=Path, help="lines in pairs, the grammatical one first")
    options.add_argument("--paradigm", type=int, default=1000, help="BLiMP's pairs in each")
    options.add_argument("--tokens", type=Path, nargs="*", default=(), help="a sentence a line")
    given = options.parse_args()
    grammars = {name: derpp.load(name).pcfg for name in given.models}
    speller = next((one.speller for one in grammars.values() if one.speller), None)
    for name, grammar in grammars.items():
        print(name)
        parser = derpp.Parser(replace(grammar, speller=grammar.speller or speller))
        parser.surprisal("Ready.")
        if given.pairs:
            agreement(parser, given.pairs)
        if given.blimp:
            blimp(parser, given.blimp, given.paradigm)
        for path in given.tokens:
            perplexity(parser, read_tokens(path))


if __name__ == "__main__":
    main()
