"""Questions of dependencies: `clauses` against gold roles, and searches beside Semgrex's and our Tregex's.

DATA is as for analyses.py. The million words are EWT's and GUM's training sets, repeated.
"""

import argparse
import csv
import gzip
import subprocess
import tempfile
from functools import partial
from itertools import cycle, islice
from pathlib import Path

from search import queries
from search import write_sample as write_trees
from timing import best_seconds, run

from derpp.files.reading import read_lines

PATTERNS = [
    "{lemma:give}",
    "{pos:/VB.*/} >nsubj {}",
    "{cpos:VERB} >obj {}=what >iobj {}=whom",
    "{cpos:VERB} [>obj {} | >ccomp {}] !>/nsubj.*/ {}",
    "{lemma:think} >> {lemma:not}",
    "{morphofeatures:{Number:Plur}} >amod {morphofeatures:{Degree:Sup}}",
    "{lemma:if} .. {word:/(?i)then/}",
    "{$} 2,3>> {cpos:NUM}",
    "{} >amod {}=a >amod ({} !== {}=a)",
]
LIKE = "{cpos:NOUN} >nmod {}", "NP < PP"  # one question, of arcs and of phrases


def roles(data: Path, folder: Path) -> None:
    def read(path: Path) -> list[dict[str, str]]:
        return [*csv.DictReader(path.read_text("utf-8").splitlines(), delimiter="\t")]

    gold = {(*row.values(),) for row in read(data / "ud/ewt-dev-roles.tsv")}
    for name, options in {"gold arcs": [], "given words": ["-g", "english-neural-2"]}.items():
        run("clauses", data / "ud/ewt-dev.conllu.gz", *options, "-o", folder / "clauses")
        found = {
            (row["id"], row["verb_at"], role, row[f"{role}_at"])
            for row in read(folder / "clauses")
            for role in ("subject", "object", "indirect")
            if row[f"{role}_at"]
        }
        print(f"clauses from {name}: F1 {200 * len(found & gold) / (len(found) + len(gold)):.1f}")


def from_text(data: Path, folder: Path, rounds: int) -> None:
    lines = islice(read_lines(data / "text/prose/news-wikinews2019.txt.gz"), 2000)
    (text := folder / "news.txt").write_text("\n".join(lines), "utf-8")
    commands = {"clauses": ["clauses"], "conllu": ["parse", "--format", "conllu"]}
    jobs = {name: partial(run, *command, text) for name, command in commands.items()}
    clauses, conllu = best_seconds(jobs, rounds).values()
    print(
        f"from raw text: clauses {clauses:.2f} s, CoNLL-U {conllu:.2f} s, {clauses / conllu:.2f} times"
    )


def write_sample(data: Path, words: int, arcs: Path, trees: Path) -> None:
    """So many words in CoNLL-U, and as many in brackets."""
    files = (data / f"ud/{name}-train.conllu.gz" for name in ("ewt", "gum"))
    sentences = "".join(gzip.decompress(path.read_bytes()).decode() for path in files).split("\n\n")
    with arcs.open("w", encoding="utf-8") as out:
        left = words
        for sentence in cycle(filter(None, sentences)):
            out.write(f"{sentence}\n\n")
            if (
                left := left - sum(line.split("\t")[0].isdigit() for line in sentence.split("\n"))
            ) <= 0:
                break
    write_trees(data / "treebanks/silver.mrg.gz", words, trees)


def commands(arcs: Path, trees: Path, rounds: int) -> None:
    for name, options in {"count": ["--count"], "table": []}.items():
        each = zip(LIKE, (arcs, trees), strict=True)
        jobs = {pattern: partial(run, "search", pattern, path, *options) for pattern, path in each}
        ours, tregex = best_seconds(jobs, rounds).values()
        print(f"{name}: CoNLL-U {ours:.2f} s, brackets {tregex:.2f} s, {ours / tregex:.2f} times")
    with (larger := arcs.with_name("larger.conllu")).open("wb") as out:
        for _ in range(10):
            subprocess.run(["cat", arcs], stdout=out, check=True)
    for cost in (run("search", LIKE[0], path) for path in (arcs, larger)):
        print(f"once, then tenfold: {cost.seconds:.2f} s and {cost.megabytes:.0f} MB")


def main() -> None:
    options = argparse.ArgumentParser(description=__doc__)
    options.add_argument("data", type=Path)
    options.add_argument("classpath", help="where java finds Semgrex")
    options.add_argument("--words", type=int, default=1_000_000)
    options.add_argument("--rounds", type=int, default=3)
    given = options.parse_args()
    with tempfile.TemporaryDirectory() as name:
        arcs, trees = (folder := Path(name)) / "sample.conllu", folder / "sample.mrg"
        roles(given.data, folder)
        from_text(given.data, folder, given.rounds)
        write_sample(given.data, given.words, arcs, trees)
        commands(arcs, trees, given.rounds)
        queries(["java", "-cp", given.classpath], arcs, given.rounds, "Semgrex", PATTERNS)


if __name__ == "__main__":
    main()
