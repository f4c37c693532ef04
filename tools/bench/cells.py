"""The boundary taggers' accuracy, and what each way of closing cells costs and buys on one core."""

import argparse

import numpy as np
from timing import in_turns

import derpp
from derpp.cells.closing import open_cells, within
from derpp.cells.tagging import Tagger
from derpp.cells.training import closed_words
from derpp.trees.parseval import evaluate
from derpp.trees.treebank import clean


def main() -> None:
    options = argparse.ArgumentParser(description=__doc__)
    options.add_argument("model", help="a PCFG with taggers")
    options.add_argument("gold")
    given = options.parse_args()
    model = derpp.load(given.model)
    gold = [tree for tree in map(clean, derpp.read_trees(given.gold)) if len(tree.leaves()) <= 100]
    sentences, truths = [tree.leaves() for tree in gold], [*map(closed_words, gold)]
    odds, truth = [*map(Tagger(model.taggers).odds, sentences)], inner(truths)
    print("accuracy of the start and end taggers:", 100 * ((inner(odds) > 0) == truth).mean(axis=0))

    ways = {"exact": ({}, [o > np.inf for o in odds])}
    ways["--close-cells"] = {"close_cells": True}, [o > model.taggers.thresholds for o in odds]
    for k in 10, 8, 6, 4, 2:
        ways[f"--open-cells {k}"] = {"open_cells": k}, [within(o, k * len(o)) for o in odds]
    parsers = {name: derpp.Parser(model, memory=0, **chosen) for name, (chosen, _) in ways.items()}
    seconds, results = in_turns({name: parser.parse for name, parser in parsers.items()}, sentences)
    cells = sum(len(words) * (len(words) - 1) // 2 for words in sentences)
    for name, (_, closed) in ways.items():
        shut, precision = 1 - sum(map(open_cells, closed)) / cells, truth[inner(closed)]
        figures = evaluate(zip(gold, (r.tree for r in results[name]), strict=True)).figures()
        print(
            f"{name}: {shut:.1%} closed, precision {precision.sum() / max(len(precision), 1):.1%},"
            f" recall {figures['recall']:.1f}, precision {figures['precision']:.1f},"
            f" F1 {figures['f1']:.1f},"
            f" {len(gold) / seconds[name]:.0f} a second ({seconds['exact'] / seconds[name]:.2f})"
        )


def inner(rows: list[np.ndarray]) -> np.ndarray:
    """A sentence's first and last words are known without a tagger."""
    return np.concatenate([row[1:-1] for row in rows])


if __name__ == "__main__":
    main()
