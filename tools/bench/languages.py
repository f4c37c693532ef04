"""The accuracy, speed and memory of the bundled dependency models.

DATA is as for tools/build_languages.py. Scoring and validating need the package udtools.

    languages.py DATA                     scores from raw text, and from given words
    languages.py DATA --speed ENGLISH     words a second beside English, whose raw text is the file ENGLISH
    languages.py DATA --small fr_gsd ...  trains on the first 15,000 words of each treebank, and scores it
"""

import argparse
import gzip
import io
import os
import subprocess
import tempfile
from itertools import accumulate
from pathlib import Path
from statistics import median

from analyses import validated
from timing import DERPP, run

import derpp
from derpp.files.reading import read_lines
from derpp.models.neural.dependency.scoring import paragraphs_of
from derpp.trees.dependencies import read_dependencies

DEV = {
    "german": "de_gsd",
    "french": "fr_gsd",
    "spanish": "es_gsd",
    "portuguese": "pt_bosque",
    "italian": "it_markit",
    "dutch": "nl_lassysmall",
    "russian": "ru_gsd",
    "japanese": "ja_gsd",
    "chinese": "zh_gsdsimp",
}
METRICS = "Words", "Sentences", "UPOS", "UFeats", "Lemmas", "LAS"
ROUNDS = 2
WORDS = 100_000  # of each text that is timed
SPACY = """
import spacy, sys, time
nlp, lines = spacy.load("de_core_news_sm", exclude=["ner"]), open(sys.argv[1]).read().splitlines()
start = time.perf_counter()
for _ in nlp.pipe(lines): pass
print(time.perf_counter() - start)
"""


def parsed(model: object, text: str, *options: str) -> str:
    command = [*DERPP, "parse", "-g", str(model), "--format", "conllu", *options]
    return subprocess.run(command, input=text, capture_output=True, text=True, check=True).stdout


def scores(gold: str, found: str) -> dict[str, float]:
    from udtools import udeval

    sides = (udeval.load_conllu(io.StringIO(text), "", {}) for text in (gold, found))
    return {name: 100 * one.f1 for name, one in udeval.evaluate(*sides).items()}


def row(model: object, path: Path) -> str:
    """The scores on a file of CoNLL-U, with 50 sentences joined to a paragraph."""
    data = path.read_bytes()
    gold = (gzip.decompress(data) if path.suffix == ".gz" else data).decode()
    found = parsed(model, "\n\n".join(paragraphs_of([*read_dependencies([path])])))
    raw, given = scores(gold, found), scores(gold, parsed(model, gold, "--input", "conllu"))
    cells = [f"{raw[name]:.1f}" for name in METRICS] + [f"{given['LAS']:.1f}"]
    return " | ".join([*cells, validated(found, path.name[:2])])


def speed(data: Path, english: Path, names: list[str], spacy: str, folder: Path) -> None:
    """Whole commands on one core, in turns, less the time that each takes for one line."""
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    texts, words = {"english-neural-2": english}, {}
    texts |= {name: data / "prose" / DEV[name][:2] / "news-ntrex.txt.gz" for name in names}
    for name, path in texts.items():
        more = sorted(path.parent.glob("[nw]*.txt.gz")) if name in DEV else []
        lines = [line for one in dict.fromkeys([path, *more]) for line in read_lines(one)]
        language, kept, words[name] = derpp.load(name).language, [], 0
        for line in lines:
            if words[name] < WORDS:
                kept.append(line)
                words[name] += sum(len(one.tokens) for one in derpp.sentences(line, language))
        (folder / name).write_text("\n".join(kept))
        (folder / f"{name}.first").write_text(kept[0][:100])
    rates, starts, peaks = ({name: [] for name in [*texts, "spaCy"]} for _ in range(3))
    for _ in range(ROUNDS):
        for name in texts:
            command = "parse", "-g", name, "--format", "conllu", "--jobs", 1
            start, whole = run(*command, folder / f"{name}.first"), run(*command, folder / name)
            rates[name].append(words[name] / (whole.seconds - start.seconds))
            starts[name].append(start.seconds)
            peaks[name].append(whole.megabytes)
        if spacy:
            seconds = subprocess.check_output([spacy, "-c", SPACY, folder / "german"])
            rates["spaCy"].append(words["german"] / float(seconds))
    for name in texts:
        ratio = median(a / b for a, b in zip(rates[name], rates["english-neural-2"], strict=True))
        figures = f"{median(rates[name]):,.0f} words a second, {ratio:.2f} of English's"
        print(f"{name}: {figures}; {min(starts[name]):.2f} s to start; {max(peaks[name]):.0f} MB")
    if spacy:
        ratio = median(a / b for a, b in zip(rates["german"], rates["spaCy"], strict=True))
        print(f"german beside de_core_news_sm: {ratio:.1f} times")


def small(data: Path, treebank: str, folder: Path) -> None:
    text = gzip.decompress((data / "ud" / f"{treebank}-train.conllu.gz").read_bytes()).decode()
    sentences = [one + "\n\n" for one in text.strip().split("\n\n")]
    lines = (one.splitlines() for one in sentences)
    ends = [*accumulate(sum(line.partition("\t")[0].isdigit() for line in one) for one in lines)]
    train, model = folder / f"{treebank}.conllu", folder / f"{treebank}.derpp"
    train.write_text(
        "".join(one for one, end in zip(sentences, ends, strict=True) if end <= 15_000)
    )
    dev = data / "ud" / f"{treebank}-dev.conllu.gz"
    before = sum(os.times()[2:4])
    run("train", train, "-o", model)
    seconds = sum(os.times()[2:4]) - before  # of the processor, on all its threads
    print(f"| {treebank} | {seconds:.0f} s | {row(model, dev)} |", flush=True)


def main() -> None:
    arguments = argparse.ArgumentParser(description=__doc__)
    arguments.add_argument("data", type=Path)
    arguments.add_argument("names", nargs="*", default=[*DEV])
    arguments.add_argument("--speed", type=Path, metavar="ENGLISH")
    arguments.add_argument("--spacy", metavar="PYTHON", help="one that has de_core_news_sm")
    arguments.add_argument("--small", nargs="+", metavar="TREEBANK")
    given = arguments.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        if given.speed:
            speed(given.data, given.speed, given.names, given.spacy, Path(folder))
        for treebank in given.small or ():
            small(given.data, treebank, Path(folder))
    for name in () if given.speed or given.small else given.names:
        print(
            f"| {name} | {row(name, given.data / 'ud' / f'{DEV[name]}-dev.conllu.gz')} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
