"""The spaCy component on one core, beside spaCy's own model, en_core_web_sm.

TEXT is raw prose with a paragraph a line.
"""

import argparse
import os
from itertools import islice
from pathlib import Path

from timing import best_seconds

from derpp.files.reading import read_lines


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
    options.add_argument("--lines", type=int, default=1000)
    options.add_argument("--spacy", default="en_core_web_sm", help="its name or folder")
    given = options.parse_args()
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    lines = [line.strip() for line in islice(read_lines(given.text, None), given.lines)]
    through_spacy(given.model, lines, given.spacy)


if __name__ == "__main__":
    main()
