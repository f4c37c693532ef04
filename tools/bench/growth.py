"""Time and memory of whole commands at ten times a corpus, a grammar and a treebank."""

import argparse
import tempfile
from pathlib import Path

from timing import run

import derpp


def copies(grammar: derpp.Grammar, count: int) -> derpp.Grammar:
    """So many copies of a grammar under one start symbol. Every copy parses every sentence."""
    rules = [derpp.Rule("TOP", (f"{grammar.start}/{n}",), -3.0) for n in range(count)]
    for n in range(count):
        for lhs, rhs, logprob in grammar.rules:
            items = tuple(f"{item}/{n}" if isinstance(item, str) else item for item in rhs)
            rules.append(derpp.Rule(f"{lhs}/{n}", items, logprob))
    return derpp.Grammar.from_rules(rules)


def main() -> None:
    options = argparse.ArgumentParser(description=__doc__)
    for name in "treebank", "grammar", "tokens":
        options.add_argument(name)
    given = options.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        model, text = Path(folder, "model.derpp"), Path(folder, "grammar.pcfg")
        parse = "parse", "--input", "tokens", "--jobs", 1, "--no-cache", "-g"
        for count in 1, 10:
            derpp.save(copies(derpp.load(given.grammar), count), text)
            jobs = {
                "corpus": (*parse, given.grammar, *[given.tokens] * count),
                "grammar": (*parse, text, given.tokens),
                "treebank": ("train", *[given.treebank] * count, "-o", model),
            }
            for name, arguments in jobs.items():
                cost = run(*arguments)
                print(f"{name} at {count} times: {cost.seconds:.1f} s, {cost.megabytes:.0f} MB")


if __name__ == "__main__":
    main()
