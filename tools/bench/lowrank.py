"""`derpp parse` under decompositions of a grammar, beside its exact MBR: speed on one core, and F1."""

import argparse
import tempfile
from functools import partial
from pathlib import Path

from timing import best_seconds, run

from derpp.trees.parseval import evaluate
from derpp.trees.reading import read_training_trees
from derpp.trees.treebank import clean


def main() -> None:
    options = argparse.ArgumentParser(description=__doc__)
    options.add_argument("gold")
    options.add_argument("grammar")
    options.add_argument("models", nargs="+", help="what `derpp decompose` made of the grammar")
    options.add_argument("--rounds", type=int, default=2)
    given = options.parse_args()
    gold = [*filter(None, map(clean, read_training_trees([given.gold], None)))]
    lines = [" ".join(tree.leaves()) + "\n" for tree in gold]
    models = [given.grammar, *given.models]
    with tempfile.TemporaryDirectory() as folder:
        inputs = {"first": min(lines, key=len), "all": "".join(lines)}
        jobs = {}
        for name, text in inputs.items():
            Path(folder, name).write_text(text, "utf-8")
            for number, model in enumerate(models):
                parse = "parse", Path(folder, name), "-g", model, "-o", Path(folder, str(number))
                flags = "--input", "tokens", "--decode", "mbr", "--jobs", 1, "--no-cache"
                jobs[f"{name} {number}"] = partial(run, *parse, *flags)
        seconds = best_seconds(jobs, given.rounds)
        exact, exact_start = seconds["all 0"], seconds["first 0"]
        for number, model in enumerate(models):
            trees = map(clean, read_training_trees([Path(folder, str(number))], None))
            pairs = [*zip(gold, trees, strict=True)]
            short = [pair for pair in pairs if len(pair[0].leaves()) <= 40]
            whole, start = seconds[f"all {number}"], seconds[f"first {number}"]
            print(
                f"{model}: F1 {evaluate(pairs).f1:.2f}, and {evaluate(short).f1:.2f} up to 40 words; "
                f"{whole:.1f} s, of which {start:.1f} s start-up; {exact / whole:.1f} times as fast, "
                f"and {(exact - exact_start) / (whole - start):.1f} start-up apart"
            )


if __name__ == "__main__":
    main()
