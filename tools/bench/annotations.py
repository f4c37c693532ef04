"""The speed and memory of a model's annotations on one core, beside english-neural and spaCy's own model.

TEXT is raw prose with a paragraph a line. The last comparison needs en_core_web_sm.
"""

import argparse
import os
import tempfile
from itertools import islice
from pathlib import Path

from timing import best_seconds, run

from derpp.files.reading import read_lines


def commands(model: str, lines: list[str], folder: Path) -> None:
    """Whole commands, each in a new process, with start-up included."""
    (text := folder / "text.txt").write_text("\n".join(lines), "utf-8")
    (first := folder / "first.txt").write_text(lines[0], "utf-8")
    flags = {
        "english-neural": ["-g", "english-neural"],
        "trees": ["-g", model],
        "function tags": ["-g", model, "--functions"],
        "CoNLL-U": ["-g", model, "--format", "conllu"],
    }
    peaks, words = {}, sum(len(line.split()) for line in lines)

    def job(name: str, path: Path):
        def parse() -> None:
            peaks[name, path] = run("parse", *flags[name], "--jobs", 1, path).megabytes

        return parse

    seconds = best_seconds(
        {(name, one): job(name, one) for name in flags for one in (first, text)}, 3
    )
    work = {name: seconds[name, text] - seconds[name, first] for name in flags}
    for name in flags:
        print(
            f"{name}: {seconds['english-neural', text] / seconds[name, text]:.2f} of english-neural;"
            f" start-up of {seconds[name, first]:.2f} s apart, {work['english-neural'] / work[name]:.2f}"
            f" and {words / work[name]:,.0f} words a second; {peaks[name, text]:.0f} MB"
        )


def through_spacy(model: str, lines: list[str], own: str) -> None:
    import spacy

    ours = spacy.blank("en")
    ours.add_pipe("derpp", config={"model": model})
    pipelines = {"derpp": ours, "spaCy": spacy.load(own, exclude=["ner"])}

    def job(nlp):
        nlp(lines[0])
        return lambda: sum(map(len, nlp.pipe(lines)))

    seconds = best_seconds({name: job(nlp) for name, nlp in pipelines.items()}, 2)
    words = sum(len(line.split()) for line in lines)
    rates = ", ".join(f"{name} {words / one:,.0f}" for name, one in seconds.items())
    print(f"words a second in spaCy: {rates}; {seconds['spaCy'] / seconds['derpp']:.2f} times")


def main() -> None:
    options = argparse.ArgumentParser(description=__doc__)
    options.add_argument("text", type=Path)
    options.add_argument("--model", default="english-neural-2")
    options.add_argument("--lines", type=int, default=6000)
    options.add_argument("--spacy", default="en_core_web_sm", help="its name or folder")
    given = options.parse_args()
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    lines = [line.strip() for line in islice(read_lines(given.text, None), given.lines)]
    with tempfile.TemporaryDirectory() as folder:
        commands(given.model, lines, Path(folder))
    through_spacy(given.model, lines[: len(lines) // 4], given.spacy)


if __name__ == "__main__":
    main()
