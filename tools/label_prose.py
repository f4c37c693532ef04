"""Give prose model-labelled trees with `english-neural`, and hold some of it out for perplexity.

    python tools/label_prose.py PROSE WORK

PROSE is a folder of .txt or .txt.gz files with a paragraph a line. WORK gets prose.mrg.gz, and
held-out.txt with a tokenised sentence a line.
"""

import argparse
import gzip
from collections.abc import Iterable
from pathlib import Path
from random import Random

import derpp
from derpp.files.reading import read_lines
from derpp.text.splitting import split_sentences

HELD_OUT = 1 / 200  # the end of each file, so that few documents are on both sides
LONGEST = 80


def sentences(paragraphs: Iterable[str]) -> list[tuple[str, ...]]:
    found = (tuple(one.tokens) for line in paragraphs for one in split_sentences(line))
    return [tokens for tokens in found if len(tokens) <= LONGEST]


def label_prose(prose: Path, work: Path) -> Path:
    """The file of trees for the distinct sentences that are not held out, in a random order."""
    if (labelled := work / "prose.mrg.gz").exists():
        return labelled
    kept, held_out = {}, {}
    for path in sorted(prose.glob("*.txt*")):
        lines = list(read_lines(path, None))
        cut = round(len(lines) * (1 - HELD_OUT))
        kept |= dict.fromkeys(sentences(lines[:cut]))
        held_out |= dict.fromkeys(sentences(lines[cut:]))
    work.mkdir(parents=True, exist_ok=True)
    unseen = (" ".join(tokens) + "\n" for tokens in held_out if tokens not in kept)
    (work / "held-out.txt").write_text("".join(unseen), encoding="utf-8")
    parser = derpp.Parser(derpp.load("english-neural"))
    with gzip.open(partial := work / "prose.partial", "wt", 3, encoding="utf-8") as file:
        for result in parser.parse_stream(Random(0).sample(list(kept), len(kept))):
            if result.status == "ok":
                print(result.tree, file=file)
    return partial.rename(labelled)


if __name__ == "__main__":
    arguments = argparse.ArgumentParser(description=__doc__)
    arguments.add_argument("prose", type=Path)
    arguments.add_argument("work", type=Path)
    label_prose(**vars(arguments.parse_args()))
