"""Rebuild the bundled models from the training splits of the treebanks, and from prose.

    python tools/build_models.py TREEBANKS english english-collins english-latent
    python tools/build_models.py TREEBANKS english-large --prose FOLDER --work FOLDER
    python tools/build_models.py TREEBANKS english-neural-2 --prose FOLDER --work FOLDER --ud FOLDER
        [--init MODEL]

TREEBANKS is a folder with gum-train.mrg.gz, masc-train.mrg.gz, masc2-train.mrg.gz and
craft-train.mrg.gz, and --ud one with ewt-train.conllu.gz and gum-train.conllu.gz; see
corpora/README.md. The neural model takes hours. It keeps its teacher, the teacher's labels and its
checkpoints in the --work folder, and a run that is cut off goes on from them. So does english-large,
whose prose is labelled by the bundled english-neural. That model is kept as it was released, and its
recipe is this file in commit c8ebe15.

The bundled english-neural-2 is fine-tuned, with --init, from the model of that name in commit 56e1cd1,
whose recipe is this file in that commit. Without --init, a new network is trained for as long as both.
"""

import argparse
from dataclasses import replace
from functools import partial
from itertools import chain
from pathlib import Path

from conventions import agreed, agreed_conllu
from label_prose import label_prose

import derpp
from derpp.files.reading import read_lines
from derpp.models.storage import BUNDLED

# CRAFT has six times the words of GUM. At this weight it is about a third of the evidence.
CRAFT_WEIGHT = 0.1
# Without rules rarer than this, the model is four times as fast and 0.2 F1 worse on gum-dev.
MIN_COUNT = 0.4
# Stricter than the default, as these models meet text that is unlike their held-out trees.
PRECISION = 0.995
# CRAFT's labels for parts of a document, which general English has no use for.
WRAPPERS = ("TITLE", "HEADING", "CAPTION", "CIT")
GUM = (
    "GUM (Amir Zeldes and annotators at Georgetown University, CC BY 4.0,"
    " https://gucorpling.org/gum/)"
)
CRAFT = "CRAFT (University of Colorado, CC BY 3.0)"
MASC = "MASC (Nancy Ide and the American National Corpus project)"
GRAMMARS = {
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

UD = "UD English-EWT (Silveira et al. 2014, Stanford University, CC BY-SA 4.0)"
TEACHER = derpp.NeuralOptions(
    encoder="FacebookAI/roberta-base", epochs=2, unwrap=WRAPPERS, functions=True
)
TEACHER_DECODING = {"grammar_weight": 0.2, "bonus": 0.5}  # tuned on the development sets
# How often a tree of each treebank is drawn in an epoch. The student's silver trees count once.
TEACHER_WEIGHTS = {"gum": 1.0, "masc": 1.0, "masc2": 1.0, "craft": 0.06}
STUDENT_WEIGHTS = {"gum": 2.5, "masc": 2.0, "masc2": 2.0, "craft": 0.7}
STUDENT = derpp.NeuralOptions(epochs=8, unwrap=WRAPPERS, functions=True)
TUNING_EPOCHS = 2  # under --init
STUDENT_DECODING = {"grammar_weight": 0.15, "bonus": 0.0}  # likewise

LARGE_WEIGHTS = {"gum": 2.0, "masc": 2.0, "craft": 0.2}  # a model-labelled tree counts once
LARGE = derpp.LatentOptions(
    cycles=8, states=2600, splits=True, min_count=8, spelling=True, unwrap=WRAPPERS
)
WITH_PROSE = (
    f"Trained on {GUM}, {MASC} and {CRAFT}, and on model-labelled trees of openly licensed prose,"
    " whose sources derpp's models/CREDITS.md lists."
)


def read(treebanks: Path, weights: dict[str, float]) -> tuple[list[derpp.Tree], list[float]]:
    """The training trees of some treebanks, and each tree's weight."""
    trees, repeated = [], []
    for name, weight in weights.items():
        trees += derpp.read_trees(treebanks / f"{name}-train.mrg.gz")
        repeated += [weight] * (len(trees) - len(repeated))
    return trees, repeated


def build_grammar(name: str, treebanks: Path):
    kind, train, options = GRAMMARS[name]
    trees, weights = read(treebanks, {"gum": 1.0, "craft": CRAFT_WEIGHT})
    gum = weights.count(1.0)
    model = train(trees, options, weights=weights)
    model = derpp.with_taggers(
        model, trees[:gum] + trees[gum::2], unwrap=WRAPPERS, precision=PRECISION
    )
    return replace(model, about=f"{kind} for general English. Trained on {GUM} and {CRAFT}.")


train_neural = partial(derpp.train_neural, report=partial(print, flush=True))


def agreed_dependencies(ud: Path, work: Path) -> list[Path]:
    """Copies of the training splits of Universal Dependencies, with the tags that the trees have."""
    work.mkdir(parents=True, exist_ok=True)
    copies = [work / "ewt.conllu", work / "gum.conllu"]
    for copy in copies:
        lines = read_lines(ud / f"{copy.stem}-train.conllu.gz", None)
        copy.write_text("".join(agreed_conllu(line.rstrip("\n")) + "\n" for line in lines), "utf-8")
    return copies


def build_neural(given: argparse.Namespace) -> derpp.NeuralModel:
    dependencies = agreed_dependencies(given.ud, given.work)

    def train(options: derpp.NeuralOptions, repeats: dict[str, float], name: str):
        trees, weights = read(given.treebanks, repeats)
        checkpoint = given.work / f"{name}.checkpoint"
        options = replace(options, dependencies=dependencies, checkpoint=checkpoint)
        return train_neural(map(agreed, trees), options, weights=weights)

    if not (teacher := given.work / "teacher.derpp").exists():
        derpp.save(replace(train(TEACHER, TEACHER_WEIGHTS, "teacher"), **TEACHER_DECODING), teacher)
    options = replace(STUDENT, teacher=teacher, text=sorted(given.prose.glob("*.txt*")))
    if given.init:
        options = replace(options, init=given.init, epochs=TUNING_EPOCHS)
    about = (
        f"A neural model for general English. {WITH_PROSE} Its dependencies are from {UD} and GUM."
    )
    return replace(train(options, STUDENT_WEIGHTS, "student"), about=about, **STUDENT_DECODING)


def build_large(given: argparse.Namespace) -> derpp.LatentModel:
    treebanks, prose, work = given.treebanks, given.prose, given.work
    labelled = label_prose(prose, work)
    trees, weights = read(treebanks, LARGE_WEIGHTS)
    model = derpp.train_latent(
        chain(trees, derpp.read_trees(labelled)),
        replace(LARGE, checkpoint=work / "large.checkpoint"),
        weights=chain(weights, (1.0 for _ in read_lines(labelled, None))),
        report=partial(print, flush=True),
    )
    model = model.with_taggers(derpp.load("english-latent").taggers)
    return replace(model, about=f"A large latent PCFG for general English. {WITH_PROSE}")


FROM_PROSE = {"english-neural-2": build_neural, "english-large": build_large}


def main() -> None:
    arguments = argparse.ArgumentParser(description=__doc__)
    arguments.add_argument("treebanks", type=Path)
    arguments.add_argument("names", nargs="*", help="by default, those that need no prose")
    arguments.add_argument("--prose", type=Path, help="a folder of .txt or .txt.gz files")
    arguments.add_argument("--work", type=Path, help="a folder for labelled prose and checkpoints")
    arguments.add_argument("--ud", type=Path, help="a folder of Universal Dependencies")
    arguments.add_argument("--init", type=Path, help="a neural model for the student to start from")
    given = arguments.parse_args()
    for name in given.names or GRAMMARS:
        if name not in FROM_PROSE:
            model = build_grammar(name, given.treebanks)
        elif given.prose and given.work and (given.ud or name == "english-large"):
            model = FROM_PROSE[name](given)
        else:
            arguments.error(f"{name} needs --prose and --work, and a neural model --ud too")
        derpp.save(model, BUNDLED / f"{name}.derpp")
        print(model)


if __name__ == "__main__":
    main()
