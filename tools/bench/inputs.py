"""What `derpp parse` keeps of a text in each form that it may be saved in, with no option.

DATA is as for analyses.py. The files are written as the tests write theirs, so run this in their
environment, with the repository on PYTHONPATH. A PDF needs a --font that has Greek letters.

    inputs.py DATA --font FILE     trees kept from each form, lines kept apart, and rows kept
    inputs.py DATA --growth        each reader's time and memory at one and at ten times a size
"""

import argparse
import json
import re
import subprocess
import sys
import tempfile
from collections import Counter
from functools import partial
from itertools import chain, islice
from pathlib import Path

from timing import DERPP

import derpp
from derpp.files.reading import read_lines
from derpp.trees.reading import read_trees
from derpp.trees.treebank import tagged_words
from tests.support.documents import WRITERS, pdf, table, wrapped

# Prints the seconds that reading a file's sentences takes, and the peak of memory in megabytes.
READ = r"""
import re, sys, time, derpp
derpp.sentences("One. Two.")
start = time.perf_counter()
for _ in derpp.read_sentences(sys.argv[1]): pass
peak = re.search(r"VmHWM:\s*(\d+)", open("/proc/self/status").read())[1]
print(time.perf_counter() - start, int(peak) / 1e3)
"""
BRACKETS = {"-LRB-": "(", "-RRB-": ")", "-LSB-": "[", "-RSB-": "]", "``": '"', "''": '"'}


def trees(path: Path) -> Counter[str]:
    command = [*DERPP, "parse", "--jobs", "1", path]
    return Counter(subprocess.run(command, capture_output=True, check=True).stdout.splitlines())


def forms(paragraphs: list[str], font: Path, folder: Path) -> None:
    writers = WRITERS | {"paper.pdf": partial(pdf, font=font)}
    writers |= {f"wrapped-{width}.txt": partial(wrapped, width=width) for width in (60, 100)}
    wanted = None
    for name, write in writers.items():
        write(folder / name, paragraphs)
        found = trees(folder / name)
        wanted = wanted or found
        kept = (found & wanted).total()
        print(f"{name}: {kept:,} of {wanted.total():,} trees, {kept / wanted.total():.1%}")


def spaced(words: list[str]) -> str:
    """A treebank's words as people type them."""
    text = " ".join(BRACKETS.get(word, word) for word in words)
    return re.sub(r"(?i) (?=[,.;:!?%)\]]|n't\b|'(?:s|m|d|ll|re|ve)\b)|(?<=[(\[$]) ", "", text)


def lines_apart(treebank: Path, path: Path) -> None:
    lines = [spaced([word for word, _ in tagged_words(tree)]) for tree in read_trees(treebank)]
    path.write_text("\n".join(lines) + "\n", "utf-8")
    joined = set()
    for one in derpp.read_sentences(path):
        first, last = (
            one.text.count("\n", 0, at) for at in (one.offsets[0][0], one.offsets[-1][1])
        )
        joined.update(range(one.line + first, one.line + last + 1) if last > first else ())
    print(f"{treebank.name}: {1 - len(joined) / len(lines):.2%} of {len(lines):,} lines stay apart")


def rows_kept(fiction: Path, path: Path) -> None:
    each = chain.from_iterable(map(derpp.sentences, read_lines(fiction)))
    texts = [one.text[one.offsets[0][0] : one.offsets[-1][1]] for one in islice(each, 2000)]
    for quoting in "with", "without":
        table(path, texts)
        if quoting == "without":
            rows = ("n", "text"), *enumerate(texts)
            path.write_text("".join(f"{n}\t{text}\n" for n, text in rows), "utf-8")
        found = {int(one.fields["n"]): one.text for one in derpp.read_sentences(path)}
        kept = sum(found.get(n) == text for n, text in enumerate(texts))
        print(f"TSV {quoting} quoting: {kept:,} of {len(texts):,} rows come as they were typed")


def growth(paragraphs: list[str], folder: Path) -> None:
    paragraphs = [one.encode("latin-1", "ignore").decode("latin-1") for one in paragraphs]
    for name, write in WRITERS.items():
        costs = []
        for times in 1, 10:
            write(folder / name, paragraphs * times)
            printed = subprocess.check_output([sys.executable, "-c", READ, folder / name])
            costs.append([*map(float, printed.split())])
        (seconds, peak), (more, higher) = costs
        print(
            f"{name}: {seconds:.2f} s, and {more / seconds:.1f} times; {peak:.0f} and {higher:.0f} MB"
        )


def main() -> None:
    arguments = argparse.ArgumentParser(description=__doc__)
    arguments.add_argument("data", type=Path)
    arguments.add_argument("--font", type=Path)
    arguments.add_argument("--growth", action="store_true")
    given = arguments.parse_args()
    files = sorted(given.data.glob("text/paragraphs/*-dev.jsonl.gz"))
    paragraphs = [" ".join(json.loads(line)) for file in files for line in read_lines(file)]
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        if given.growth:
            growth(paragraphs, folder)
            return
        forms(paragraphs, given.font, folder)
        lines_apart(given.data / "treebanks/masc2-dev.mrg.gz", folder / "lines.txt")
        rows_kept(given.data / "text/prose/fiction-piper.txt.gz", folder / "fiction.tsv")


if __name__ == "__main__":
    main()
