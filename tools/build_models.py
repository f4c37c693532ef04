"""Rebuild the bundled models from the training splits of GUM and CRAFT.

    python tools/build_models.py TREEBANKS

TREEBANKS is a folder with gum-train.mrg.gz and craft-train.mrg.gz; see corpora/README.md.
"""

import argparse
from dataclasses import replace
from pathlib import Path

import derpp
from derpp.models.storage import BUNDLED

# CRAFT has six times the words of GUM. At this weight it is about a third of the evidence.
CRAFT_WEIGHT = 0.1
# Without rules rarer than this, the model is four times as fast and 0.2 F1 worse on gum-dev.
MIN_COUNT = 0.4
# Stricter than the default, as these models meet text that is unlike their held-out trees.
PRECISION = 0.995
# CRAFT's labels for parts of a document, which general English has no use for.
WRAPPERS = ("TITLE", "HEADING", "CAPTION", "CIT")
CREDITS = (
    "Trained on GUM (Amir Zeldes and annotators at Georgetown University, CC BY 4.0,"
    " https://gucorpling.org/gum/) and CRAFT (University of Colorado, CC BY 3.0)."
)
MODELS = {
    "english": (
        "A treebank PCFG",
        derpp.train_pcfg,
        derpp.PcfgOptions(unwrap=WRAPPERS, min_count=MIN_COUNT),
    ),
    "english-collins": (
        "A Collins model",
        derpp.train_collins,
        derpp.CollinsOptions(unwrap=WRAPPERS),
    ),
    "english-latent": ("A latent PCFG", derpp.train_latent, derpp.LatentOptions(unwrap=WRAPPERS)),
}


def main() -> None:
    arguments = argparse.ArgumentParser(description=__doc__)
    arguments.add_argument("treebanks", type=Path)
    arguments.add_argument("names", nargs="*", help="by default, all")
    given = arguments.parse_args()
    treebanks = given.treebanks
    gum = list(derpp.read_trees(treebanks / "gum-train.mrg.gz"))
    craft = list(derpp.read_trees(treebanks / "craft-train.mrg.gz"))
    weights = [1.0] * len(gum) + [CRAFT_WEIGHT] * len(craft)
    for name in given.names or MODELS:
        kind, train, options = MODELS[name]
        model = train(gum + craft, options, weights=weights)
        model = derpp.with_taggers(model, gum + craft[::2], unwrap=WRAPPERS, precision=PRECISION)
        model = replace(model, about=f"{kind} for general English. {CREDITS}")
        derpp.save(model, BUNDLED / f"{name}.derpp")
        print(model)


if __name__ == "__main__":
    main()
