"""Rebuild the sentence splitter's weights.

    python tools/build_splitter.py gum-train.jsonl.gz craft-train.jsonl.gz

Each line of a file is a paragraph, as a JSON list of its sentences. Every file counts equally.
"""

import argparse
import gzip
import json
import re
from collections import Counter
from itertools import accumulate
from pathlib import Path

import numpy as np
from scipy import optimize, sparse, special

from derpp.files.reading import read_lines
from derpp.text.english.gaps import features, gaps, ruled
from derpp.text.english.splitter import WEIGHTS

PENALTY = 0.3  # on half the square of each weight, where the mean gap counts once
LOWER_CASE = 0.15  # what a paragraph counts for again in lower case
LEAST_WEIGHT = 0.02


def common_words(paragraphs: list[list[str]]) -> set[str]:
    """The words that are mostly in lower case where they do not start a sentence."""
    inner = (sentence.partition(" ")[2] for paragraph in paragraphs for sentence in paragraph)
    counts = Counter(word for text in inner for word in re.findall(r"[A-Za-z]+", text))
    lower = (word for word, count in counts.items() if word.islower() and count >= 4)
    return {word for word in lower if counts[word] > 2 * counts[word.title()]}


def examples(paragraphs: list[list[str]], common: set[str]):
    """The features, truth and weight of each gap that no rule decides."""
    for paragraph in paragraphs:
        for sentences, weight in (paragraph, 1.0), ([*map(str.lower, paragraph)], LOWER_CASE):
            text, starts = " ".join(sentences), {0, *accumulate(len(one) + 1 for one in sentences)}
            caseless = text.islower()
            for gap in gaps(text):
                if ruled(gap, gap.start in starts, common) is None:
                    yield features(gap, caseless, common), gap.end + 1 in starts, weight


def fit(corpora: list[list[tuple[list[str], bool, float]]]) -> dict[str, float]:
    """Logistic regression with an L2 penalty."""
    rows, truths, weights = zip(*(row for corpus in corpora for row in corpus), strict=True)
    shares = [len(rows) / len(corpora) / len(corpus) for corpus in corpora]
    weights = np.array(weights) * np.repeat(shares, [*map(len, corpora)])
    names, columns = np.unique(np.concatenate(rows), return_inverse=True)
    starts = np.cumsum([0, *map(len, rows)])
    matrix = sparse.csr_array((np.ones(len(columns)), columns, starts))
    signs = np.where(truths, 1.0, -1.0)

    def loss(x):
        margins = signs * (matrix @ x)
        slope = matrix.T @ (-signs * weights * special.expit(-margins))
        return weights @ np.logaddexp(0, -margins) + PENALTY * x @ x / 2, slope + PENALTY * x

    found = optimize.minimize(loss, np.zeros(len(names)), jac=True, method="L-BFGS-B").x
    pairs = zip(names.tolist(), found.tolist(), strict=True)
    return {name: round(weight, 2) for name, weight in pairs if abs(weight) >= LEAST_WEIGHT}


def main() -> None:
    arguments = argparse.ArgumentParser(description=__doc__)
    arguments.add_argument("files", nargs="+", type=Path)
    corpora = [[*map(json.loads, read_lines(path))] for path in arguments.parse_args().files]
    common = set().union(*map(common_words, corpora))
    weights = fit([[*examples(paragraphs, common)] for paragraphs in corpora])
    stored = json.dumps({"weights": weights, "common": sorted(common)}, separators=(",", ":"))
    WEIGHTS.write_bytes(gzip.compress(stored.encode(), mtime=0))
    print(f"{len(weights):,} weights, {len(common):,} common words")


if __name__ == "__main__":
    main()
