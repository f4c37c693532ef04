"""`derpp search` and `Treebank` beside Tregex, and their time and memory as a corpus grows."""

import argparse
import gzip
import re
import subprocess
import tempfile
from functools import partial
from pathlib import Path
from statistics import median

from timing import best_seconds, run

FINITE = "MD|VBZ|VBP|VBD"
PATTERNS = [
    "NP < PP",
    "VP < (/^VB/=verb $+ (NP $+ NP))",
    f"S|SINV|SQ [> ROOT <, (VP <# VB) | <# {FINITE} | < (VP [<# {FINITE} | < CC < (VP <# {FINITE})])]",
    "NP !> NP [<< JJ|POS|PP|S|VBG | << (NP $++ NP !$+ CC)]",
    "VP < (/^VB/ < /^(is|are|was|were|be|been|being)$/) < (VP < VBN)",
    "@NP !<< /^NN/",
    "MD .. VBN",
    "VBN >+(VP) S",
    "__ < which",
    "NP < (NP=a $++ (CC $++ ~a))",
    "NP < (NP < /^(NNS?)$/#1%tag) < (PP < (NP < /^(NNS?)$/#1%tag))",
]
COMMANDS = PATTERNS[0], PATTERNS[2]  # these are also timed as whole commands
TREGEX = "edu.stanford.nlp.trees.tregex.TregexPattern"


def write_sample(trees: Path, words: int, sample: Path) -> None:
    """Copy the first trees of a file that has one on each line."""
    opened = gzip.open if trees.suffix == ".gz" else open
    with opened(trees, "rb") as lines, sample.open("wb") as out:
        count = 0
        while count < words and (line := lines.readline()):
            count += len(re.findall(rb"[^\s()]\)", line))
            out.write(line)
    print(f"{count:,} words")


def commands(java: list[str], sample: Path, rounds: int) -> None:
    quietly = partial(
        subprocess.run, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, check=True
    )
    ways = {"count": (["-C"], ["--count"]), "subtrees": (["-s"], ["--format", "trees"])}
    ways["table"] = ["-t"], []  # Tregex writes only each match's words
    for pattern in COMMANDS:
        for way, (theirs, ours) in ways.items():
            jobs = {
                "Tregex": partial(quietly, [*java, TREGEX, "-o", *theirs, pattern, sample]),
                "derpp": partial(run, "search", pattern, sample, *ours),
            }
            tregex, own = best_seconds(jobs, rounds).values()
            print(
                f"{way}: Tregex {tregex:.2f} s, derpp {own:.2f} s, {tregex / own:.1f} times: {pattern:.40}"
            )


def growth(sample: Path) -> None:
    larger = sample.with_name("larger.mrg")
    with larger.open("wb") as out:
        for _ in range(10):
            out.write(sample.read_bytes())
    tiny = sample.with_name("tiny.mrg")
    tiny.write_text("(ROOT (NP (NP (NN a)) (PP (IN b))))\n")
    for command in ["search", PATTERNS[0]], ["complexity"]:
        start, once, tenfold = (run(*command, corpus) for corpus in (tiny, sample, larger))
        print(
            f"{command[0]}: start-up {start.seconds:.2f} s; once {once.seconds:.2f} s and"
            f" {once.megabytes:.0f} MB; tenfold {tenfold.seconds:.2f} s and {tenfold.megabytes:.0f} MB"
        )


def queries(java: list[str], sample: Path, rounds: int, peer: str, patterns: list[str]) -> None:
    import derpp

    driver = Path(__file__).with_name(f"{peer}Queries.java")
    theirs = subprocess.check_output([*java, driver, sample, str(rounds), *patterns], text=True)
    treebank, ratios = derpp.Treebank(sample), []
    print(f"loading: {best_seconds({'': partial(derpp.Treebank, sample)}, 1)['']:.2f} s")
    for pattern, line in zip(patterns, theirs.splitlines(), strict=True):
        count, tregex = map(float, line.split())
        jobs = {
            "count": partial(treebank.count, pattern),
            "search": lambda pattern=pattern: sum(1 for _ in treebank.search(pattern)),
        }
        if (found := jobs["count"]()) != count:
            print(f"DIFFERENT: {peer} has {count:.0f} matches, and derpp {found}")
        counting, searching = best_seconds(jobs, rounds).values()
        ratios.append((tregex / counting, tregex / searching))
        print(
            f"{peer} {tregex * 1000:.0f} ms,"
            f" count {counting * 1000:.1f} ms ({tregex / counting:.0f} times),"
            f" search {searching * 1000:.1f} ms ({tregex / searching:.0f} times): {pattern:.40}"
        )
    for name, column in zip(("count", "search"), zip(*ratios, strict=True), strict=True):
        print(f"{name}: {min(column):.0f} to {max(column):.0f} times, median {median(column):.0f}")


def main() -> None:
    options = argparse.ArgumentParser(description=__doc__)
    options.add_argument("trees", type=Path, help="a tree on each line, under ROOT")
    options.add_argument("classpath", help="where java finds Tregex")
    options.add_argument("--words", type=int, default=1_000_000)
    options.add_argument("--rounds", type=int, default=3)
    given = options.parse_args()
    java = ["java", "-cp", given.classpath]
    with tempfile.TemporaryDirectory() as folder:
        write_sample(given.trees, given.words, sample := Path(folder, "sample.mrg"))
        run("search", PATTERNS[-1], sample, "--count")  # compiles the kernels
        commands(java, sample, given.rounds)
        # A child's peak memory starts from this process's, so no treebank is loaded before this.
        growth(sample)
        queries(java, sample, given.rounds, "Tregex", PATTERNS)


if __name__ == "__main__":
    main()
