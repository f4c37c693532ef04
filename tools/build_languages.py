"""Rebuild the nine bundled dependency models from Universal Dependencies and from prose.

    python tools/build_languages.py DATA WORK [NAME...]

DATA has ud/, with files such as de_gsd-train.conllu.gz and de_gsd-dev.conllu.gz, and prose/, with a
folder such as de/ for each language; derpp/models/CREDITS.md lists the sources. One teacher learns all
the treebanks, and labels prose for each student. Most students start from that of a related language,
which is built first. All takes some hours on two cores. The teacher, its labels, the checkpoints and
the students are kept in WORK, and a run that is cut off goes on from them.
"""

import argparse
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

import derpp
from derpp.models.neural.weights import Dense
from derpp.models.storage import BUNDLED


class Recipe(NamedTuple):
    code: str
    own: dict[str, float]  # the treebanks whose conventions are learnt, with the teacher's weights
    related: dict[str, float]
    prose: str  # the names of its files
    sentences: int  # of prose, which the teacher labels
    epochs: int
    init: str | None = None


RECIPES = {
    "portuguese": Recipe(
        "pt",
        {"bosque": 1},
        {"petrogold": 0.2, "porttinari": 0.7},
        "news-gsd news-ntrex fiction-eltec questions-faquad sentences-commonvoice",
        12_000,
        3,
    ),
    "spanish": Recipe(
        "es",
        {"gsd": 3},
        {"pud": 2, "coser": 1},
        "news-ancora news-ntrex wiki-xquad parliament-congreso fiction-eltec guide-opensource"
        " questions-mintaka sentences-commonvoice",
        18_000,
        3,
        "portuguese",
    ),
    "italian": Recipe(
        "it",
        {"markit": 3.5},
        {"parlamint": 2, "pud": 2, "twittiro": 1, "valico": 2},
        "news-ntrex news-wikinews wiki-simpitiki fiction-kind fiction-eltec sentences-commonvoice"
        " questions-mintaka",
        11_000,
        3,
        "spanish",
    ),
    "french": Recipe(
        "fr",
        {"gsd": 3},
        {"sequoia": 1.3, "pud": 1, "fqb": 0.25, "rhapsodie": 0.25},
        "wiki-wikipedia news-ntrex fiction-framabook government-travail parliament-assemblee",
        17_000,
        3,
        "italian",
    ),
    "dutch": Recipe(
        "nl",
        {"lassysmall": 3.5},
        {"alpino": 4},
        "wiki-lassysmall news-ntrex sentences-commonvoice fiction-openboek",
        26_000,
        3,
        "portuguese",
    ),
    "german": Recipe(
        "de",
        {"gsd": 5},
        {"pud": 3},
        "wiki-wikipedia wiki-klexikon wiki-xquad news-ntrex blog-codefor sentences-commonvoice"
        " fiction-eltec guide-opensource questions-mintaka",
        26_000,
        3,
        "dutch",
    ),
    "russian": Recipe(
        "ru",
        {"gsd": 5},
        {"pud": 3, "taiga": 1.2, "poetry": 0.7},
        "news-nerel news-ntrex wiki-xquad sentences-commonvoice guide-tlroadmap questions-rubq"
        " fiction-ruslit",
        20_000,
        3,
        "german",
    ),
    "japanese": Recipe(
        "ja",
        {"gsd": 1},
        {},
        "news-wikinews news-ntrex wiki-jaquad wiki-jsquad sentences-commonvoice guide-opensource",
        6_000,
        3,
    ),
    "chinese": Recipe(
        "zh",
        {"gsdsimp": 3, "gsd": 2},
        {"pud": 3, "hk": 2, "cfl": 2},
        "wiki-cmrc wiki-drcd-traditional wiki-wikipedia-mixed wiki-xquad news-ntrex"
        " sentences-commonvoice",
        10_000,
        3,
        "japanese",
    ),
}
MOST_BYTES = 6_000_000
ABOUT = (
    "A dependency model for {}. Trained on the treebanks {} of Universal Dependencies, and on"
    " model-labelled prose. derpp's models/CREDITS.md lists their makers and their terms."
)

train = partial(derpp.train_dependencies, report=partial(print, flush=True))


def treebanks(data: Path, code: str, names: dict[str, float], split: str = "train") -> dict:
    """The path of each treebank, with its weight."""
    return {data / "ud" / f"{code}_{name}-{split}.conllu.gz": one for name, one in names.items()}


def build_teacher(data: Path, work: Path) -> derpp.DependencyModel:
    if (path := work / "teacher.derpp").exists():
        return derpp.load(path)
    own, related, dev = {}, {}, {}
    for recipe in RECIPES.values():
        own |= treebanks(data, recipe.code, recipe.own)
        related |= treebanks(data, recipe.code, recipe.related)
        dev |= treebanks(data, recipe.code, recipe.own, "dev")
    options = derpp.DependencyOptions(
        related=[*related],
        dev=[*dev],
        encoder="FacebookAI/xlm-roberta-base",
        encoder_layers=9,
        epochs=1,
        checkpoint=work / "teacher.checkpoint",
    )
    derpp.save(teacher := train([*own], options, weights=own | related), path)
    return teacher


def build_student(name: str, teacher, data: Path, work: Path, jobs: int) -> derpp.DependencyModel:
    if (path := work / f"{name}.derpp").exists():
        return derpp.load(path)
    code, own, related, prose, sentences, epochs, init = RECIPES[name]
    options = derpp.DependencyOptions(
        related=[*treebanks(data, code, related)],
        dev=[*treebanks(data, code, own, "dev")][:1],
        teacher=teacher,
        text=[data / "prose" / code / f"{file}.txt.gz" for file in prose.split()],
        most_sentences=sentences,
        epochs=epochs,
        jobs=jobs,
        checkpoint=work / f"{name}.checkpoint",
        init=init and build_student(init, teacher, data, work, jobs),
    )
    # A related treebank that is far from the language's own is drawn as seldom as for the teacher.
    weights = {path: min(weight, 1) for path, weight in treebanks(data, code, related).items()}
    model = train([*treebanks(data, code, own)], options, weights=weights)
    about = ABOUT.format(name.title(), ", ".join(f"{code}_{one}" for one in own | related))
    derpp.save(model := replace(model, about=about), path)
    return model


def bundle(model: derpp.DependencyModel, path: Path) -> None:
    """Save a model, with its embeddings rounded as coarsely as it takes to fit in MOST_BYTES."""
    network = model.network
    table = network.embeddings.matrix * network.embeddings.scales[:, None]
    derpp.save(model, path)
    for limit in 19, 15, 13, 11, 9, 7:
        if path.stat().st_size < MOST_BYTES:
            return
        rounded = Dense.of(table, limit=limit)
        rounded = replace(rounded, scales=rounded.scales.astype(np.float16).astype(np.float32))
        derpp.save(replace(model, network=replace(network, embeddings=rounded)), path)
    assert path.stat().st_size < MOST_BYTES


def main() -> None:
    arguments = argparse.ArgumentParser(description=__doc__)
    arguments.add_argument("data", type=Path)
    arguments.add_argument("work", type=Path)
    arguments.add_argument("names", nargs="*", help="by default, all")
    arguments.add_argument("--jobs", type=int, default=2)
    given = arguments.parse_args()
    given.work.mkdir(parents=True, exist_ok=True)
    teacher = build_teacher(given.data, given.work)
    for name in given.names or RECIPES:
        model = build_student(name, teacher, given.data, given.work, given.jobs)
        bundle(model, BUNDLED / f"{name}.derpp")
        print(model)


if __name__ == "__main__":
    main()
