"""Time derpp and NLTK's ViterbiParser on one grammar, and check that their scores agree.

With no arguments, the grammar is read off corpora/tiny.mrg and parses its own sentences.
"""

import argparse
import math
import time
from pathlib import Path

import nltk
from timing import best_seconds, read_tokens

import derpp
from derpp.trees.treebank import clean


def tiny() -> tuple[nltk.PCFG, list[list[str]]]:
    path = Path(__file__).parents[2] / "corpora" / "tiny.mrg"
    trees = [clean(tree).to_nltk() for tree in derpp.read_trees(path)]
    rules = [rule for tree in trees for rule in tree.productions()]
    return nltk.induce_pcfg(nltk.Nonterminal("ROOT"), rules), [tree.leaves() for tree in trees]


def main() -> None:
    options = argparse.ArgumentParser(description=__doc__)
    options.add_argument("files", nargs="*", type=Path, metavar="GRAMMAR.pcfg TOKENS.txt")
    options.add_argument("--max-length", type=int, default=10, help="NLTK is slow beyond this")
    options.add_argument("--sentences", type=int, default=12)
    given = options.parse_args()
    if len(given.files) == 2:
        pcfg = nltk.PCFG.fromstring(given.files[0].read_text("utf-8"))
        sentences = read_tokens(given.files[1])
    elif not given.files:
        pcfg, sentences = tiny()
    else:
        options.error("give a grammar and its sentences, or neither")
    sentences = [words for words in sentences if len(words) <= given.max_length][: given.sentences]

    ours = derpp.Parser(derpp.Grammar.from_nltk(pcfg), memory=0)
    theirs = nltk.ViterbiParser(pcfg, max_time=None)
    start = time.perf_counter()
    trees = [next(theirs.parse(words), None) for words in sentences]
    slow = time.perf_counter() - start
    fast = best_seconds({"": lambda: [ours.state(words).best().tree for words in sentences]})[""]

    scores = zip(trees, (ours.parse(words).logprob for words in sentences), strict=True)
    agree = sum(abs(math.log(t.prob()) - p) < 1e-3 if t and p else not (t or p) for t, p in scores)
    print(f"{len(sentences)} sentences, {sum(map(len, sentences))} words; {agree} scores agree")
    print(f"NLTK {len(sentences) / slow:,.2f} a second, derpp {len(sentences) / fast:,.0f}")
    print(f"derpp is {slow / fast:,.0f} times as fast")


if __name__ == "__main__":
    main()
