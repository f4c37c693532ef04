"""The accuracy of a neural model on the development sets: trees, functions, dependencies, prefixes.

DATA has the folders treebanks/ and ud/. Scoring dependencies needs the package udtools.
"""

import argparse
import gzip
import io
import subprocess
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path
from random import Random
from statistics import median, quantiles

import derpp
from derpp.trees.dependencies import read_dependencies
from derpp.trees.parseval import Settings, evaluate
from derpp.trees.treebank import bare, clean, function_tags

FUNCTIONS = {*"SBJ PRD LGS DTV TMP LOC DIR MNR PRP ADV NOM VOC EXT".split()}  # noqa: SIM905
INFLECTED = "VBD", "VBN", "VBG", "VBZ", "NNS", "JJR", "JJS"
WRAPPERS = ("TITLE", "HEADING", "CAPTION", "CIT")
UNSCORED = {"mctb": {"NML", "NX", "NAC"}}


def gold_trees(data: Path, name: str, longest: int = 250, functions: bool = False) -> list:
    found = derpp.read_trees(data / "treebanks" / f"{name}-dev.mrg.gz")
    trees = filter(None, (clean(tree, WRAPPERS, functions) for tree in found))
    return [tree for tree in trees if len(tree.leaves()) <= longest]


def f1(gold: list, results: list, name: str = "") -> float:
    scoring = Settings(deleted=Settings().deleted | UNSCORED.get(name, set()))
    pairs = zip(gold, results, strict=True)
    trees = ((one, derpp.Tree.from_outline(result.outline, one.leaves())) for one, result in pairs)
    return evaluate(trees, scoring).f1


def brackets(model, data: Path) -> None:
    """MCTB is scored whole, masc2 both ways, and the rest up to 40 words."""
    parser = derpp.Parser(model, memory=0)
    for name, longest in (
        ("mctb", 250),
        ("masc2", 250),
        ("masc2", 40),
        ("masc", 40),
        ("gum", 40),
        ("craft", 40),
    ):
        gold = gold_trees(data, name, longest)
        score = f1(gold, [*parser.parse_stream([tree.leaves() for tree in gold])], name)
        print(f"{name}, up to {longest} words: F1 {score:.2f}")


def cases(model, data: Path) -> None:
    parser = derpp.Parser(model, memory=0)
    for name in "mctb", "masc2":
        gold = gold_trees(data, name)
        for change in str.upper, str.lower:
            sentences = [[*map(change, tree.leaves())] for tree in gold]
            score = f1(gold, [*parser.parse_stream(sentences)], name)
            print(f"{name} in {change.__name__} case: F1 {score:.2f}")


def labelled(tree) -> dict[tuple[int, int, str], set[str]]:
    """The scored function tags of each bracket."""
    found, opened, word = {}, [], 0
    for item in tree.walk():
        if isinstance(item, derpp.Tree):
            opened.append((item, word))
        elif item is not None:
            word += 1
        elif (node := opened.pop())[0].word is None and opened:
            tags = FUNCTIONS.intersection(function_tags(node[0].label).split("-"))
            found.setdefault((node[1], word, bare(node[0].label)), set()).update(tags)
    return found


def functions(model, data: Path) -> None:
    gold, counts = gold_trees(data, "masc2", functions=True), Counter()
    results = derpp.Parser(model, functions=True).parse_stream([tree.leaves() for tree in gold])
    for tree, result in zip(gold, results, strict=True):
        wanted, found = labelled(tree), labelled(result.tree)
        for bracket in wanted.keys() & found.keys():
            counts.update((tag, "both") for tag in wanted[bracket] & found[bracket])
            counts.update((tag, "all") for tag in [*wanted[bracket], *found[bracket]])

    def score(tags) -> float:
        return (
            200 * sum(counts[t, "both"] for t in tags) / max(sum(counts[t, "all"] for t in tags), 1)
        )

    each = ", ".join(f"{tag} {score([tag]):.0f}" for tag in sorted(FUNCTIONS))
    print(f"function tags of right brackets on masc2: F1 {score(FUNCTIONS):.2f} ({each})")


def crossing(result) -> int:
    """How many words head a subtree that crosses a bracket, punctuation apart."""
    words = [at for at, upos in enumerate(result.upos) if upos != "PUNCT"]
    below = {at: {at} for at in words}
    for at in words:
        above = at
        while (above := result.heads[above] - 1) >= 0:
            below.get(above, set()).add(at)
    phrases = [{at for at in words if one.start <= at < one.end} for one in result.phrases()]
    return sum(
        any(own & phrase and not (own <= phrase or phrase <= own) for phrase in phrases)
        for own in below.values()
    )


def dependencies(model, data: Path) -> None:
    from udtools import udeval

    parser = derpp.Parser(model, dependencies=True, confidence=True)
    for name in "ewt", "gum":
        text = gzip.decompress(
            (path := data / "ud" / f"{name}-dev.conllu.gz").read_bytes()
        ).decode()
        lines = [line[9:] for line in text.splitlines() if line.startswith("# text = ")]
        given = [*parser.parse_stream([tree.words for tree in read_dependencies([path])])]
        sources = {
            "given words": given,
            "raw sentences": [*parser.parse_stream(lines)],
            "raw text": [*parser.parse_text(" ".join(lines))],
        }
        for source, results in sources.items():
            output = "".join(result.to_conllu(at) for at, result in enumerate(results))
            # Given words lack the gold file's multiword tokens, which must then be left out of it.
            gold = text if results is not given else without_ranges(text)
            scores = udeval.evaluate(
                *(udeval.load_conllu(io.StringIO(one), name, {}) for one in (gold, output))
            )
            shown = "Sentences", "Words", "UPOS", "XPOS", "UFeats", "Lemmas", "UAS", "LAS"
            figures = ", ".join(f"{key} {100 * scores[key].f1:.2f}" for key in shown)
            print(f"{name} from {source}: {figures}; {validated(output)}")
        crossed, words = sum(map(crossing, given)), sum(u != "PUNCT" for r in given for u in r.upos)
        print(f"{name}: {crossed / words:.1%} of the subtrees cross a bracket")


def unseen_lemmas(model, data: Path) -> None:
    """The lemmas of inflected words that the training files lack, without case and without typos."""
    train, dev = (
        [*read_dependencies(data / "ud" / f"{name}-{split}.conllu.gz" for name in ("ewt", "gum"))]
        for split in ("train", "dev")
    )
    seen, right = {word.lower() for tree in train for word in tree.words}, []
    results = derpp.Parser(model, dependencies=True).parse_stream([tree.words for tree in dev])
    for tree, result in zip(dev, results, strict=True):
        for word, tag, feats, *lemmas in zip(
            tree.words, tree.xpos, tree.feats, tree.lemmas, result.lemmas, strict=True
        ):
            if (
                tag in INFLECTED
                and word.isalpha()
                and word.lower() not in seen
                and "Typo" not in feats
            ):
                right.append(lemmas[0].lower() == lemmas[1].lower())
    print(f"lemmas of {len(right)} unseen inflected words: {sum(right) / len(right):.1%}")


def without_ranges(conllu: str) -> str:
    lines = conllu.splitlines(keepends=True)
    return "".join(line for line in lines if line[0] == "#" or "-" not in line.split("\t")[0])


def validated(conllu: str, language: str = "en") -> str:
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "out.conllu")).write_text(conllu, "utf-8")
        command = [
            Path(sys.executable).with_name("udvalidate"),
            "--lang",
            language,
            "--level",
            "2",
            path,
        ]
        ran = subprocess.run(command, capture_output=True, text=True, check=False)
    return (
        "valid at level 2"
        if ran.returncode == 0
        else f"INVALID\n{(ran.stderr + ran.stdout)[:1500]}"
    )


def cut(tree, length: int):
    """The part of a tree that holds its first words."""
    steps, leaves = tree.outline(), 0
    for at, step in enumerate(steps):
        if (leaves := leaves + (step == "")) == length:
            begun = steps[: at + 1]
            unclosed = sum(one.startswith("(") for one in begun) - begun.count(")")
            return derpp.Tree.from_outline((*begun, *[")"] * unclosed), tree.leaves()[:length])
    return tree


def prefixes(model, data: Path) -> None:
    parser, random = derpp.Parser(model, memory=0), Random(0)
    gold = [cut(tree, random.randint(1, len(tree.leaves()))) for tree in gold_trees(data, "masc2")]
    states, results, seconds = [parser.state(tree.leaves()) for tree in gold], [], []
    states[0].partial()
    for state in states:
        start = time.perf_counter()
        results.append(state.partial())
        seconds.append(time.perf_counter() - start)
    finished = f1(gold, [state.best() for state in states])
    print(f"prefixes of masc2: F1 {f1(gold, results):.2f} by partial(), {finished:.2f} by best()")
    slowest = quantiles(seconds, n=100)[-1]
    print(
        f"partial(): median {1e3 * median(seconds):.2f} ms, 99th percentile {1e3 * slowest:.2f} ms"
    )


MEASURES = {
    one.__name__: one for one in (brackets, cases, functions, dependencies, unseen_lemmas, prefixes)
}


def main() -> None:
    options = argparse.ArgumentParser(description=__doc__)
    options.add_argument("model")
    options.add_argument("data", type=Path)
    options.add_argument("measures", nargs="*", help=f"of {', '.join(MEASURES)}; by default all")
    given = options.parse_args()
    model = derpp.load(given.model)
    for name in given.measures or MEASURES:
        MEASURES[name](model, given.data)


if __name__ == "__main__":
    main()
