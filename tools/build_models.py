"""Rebuild the bundled models from the training splits of GUM and CRAFT.

    python tools/build_models.py TREEBANKS

TREEBANKS is a folder with gum-train.mrg.gz and craft-train.mrg.gz; see corpora/README.md.
"""

import argparse
from dataclasses import replace
from pathlib import Path

import derpp
from derpp.grammar.storage import BUNDLED

# CRAFT has six times the words of GUM. At this weight it is about a third of the evidence.
CRAFT_WEIGHT = 0.1
# Without rules rarer than this, the model is four times as fast and 0.2 F1 worse on gum-dev.
MIN_COUNT = 0.4
# CRAFT's labels for parts of a document, which general English has no use for.
WRAPPERS = ("TITLE", "HEADING", "CAPTION", "CIT")
CREDITS = (
    "Trained on GUM (Amir Zeldes and annotators at Georgetown University, CC BY 4.0,"
    " https://gucorpling.org/gum/) and CRAFT (University of Colorado, CC BY 3.0)."
)


def english(treebanks: Path) -> derpp.Grammar:
    gum = list(derpp.read_trees(treebanks / "gum-train.mrg.gz"))
    craft = list(derpp.read_trees(treebanks / "craft-train.mrg.gz"))
    weights = [1.0] * len(gum) + [CRAFT_WEIGHT] * len(craft)
    options = derpp.PcfgOptions(unwrap=WRAPPERS, min_count=MIN_COUNT)
    grammar = derpp.train_pcfg(gum + craft, options, weights=weights)
    return replace(grammar, about=f"A treebank PCFG for general English. {CREDITS}")


def main() -> None:
    arguments = argparse.ArgumentParser(description=__doc__)
    arguments.add_argument("treebanks", type=Path)
    grammar = english(arguments.parse_args().treebanks)
    derpp.save(grammar, BUNDLED / "english.derpp")
    print(grammar)


if __name__ == "__main__":
    main()
