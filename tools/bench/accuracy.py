"""F1 and one-core speed of a model on gold trees, from their words alone."""

import argparse
import json
import resource
import time
from collections import Counter

import derpp
from derpp.trees.parseval import Settings, evaluate
from derpp.trees.treebank import clean


def main() -> None:
    options = argparse.ArgumentParser(description=__doc__)
    options.add_argument("model")
    options.add_argument("gold")
    options.add_argument("settings", nargs="*", help="a parser's keywords in JSON, for each run")
    options.add_argument("--max-length", type=int, default=40)
    options.add_argument("--unwrap", nargs="*", default=(), help="labels that the model lacks")
    options.add_argument("--ignore", nargs="*", default=(), help="labels that are not scored")
    given = options.parse_args()
    cleaned = (clean(tree, given.unwrap) for tree in derpp.read_trees(given.gold))
    gold = [tree for tree in cleaned if len(tree.leaves()) <= given.max_length]
    sentences = [tree.leaves() for tree in gold]

    scoring = Settings(deleted=Settings().deleted | {*given.ignore})
    model = derpp.load(given.model)
    for setting in given.settings or ["{}"]:
        chosen = json.loads(setting)
        parser = derpp.Parser(model, max_length=given.max_length, memory=0, **chosen)
        parser.parse(sentences[0])
        start = time.perf_counter()
        results = list(parser.parse_stream(sentences))
        rate = len(gold) / (time.perf_counter() - start)
        score = evaluate(zip(gold, (result.tree for result in results), strict=True), scoring)
        statuses = Counter(result.status for result in results)
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3
        print(f"{setting}: F1 {score.f1:.2f}, {rate:.0f} a second, {peak:.0f} MB, {dict(statuses)}")


if __name__ == "__main__":
    main()
