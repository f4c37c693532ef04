"""The bundled models keep their accuracy.

The trees in everyday.mrg are model-labelled, in the Penn Treebank's style, and in no training set.
"""

import json

import pytest

import derpp
from derpp.trees.dependencies import read_dependencies
from derpp.trees.parseval import evaluate
from derpp.trees.treebank import clean
from tests.support.places import DATA


def f1(name, trees):
    gold = [tree for tree in map(clean, trees) if len(tree.leaves()) <= 40]
    results = derpp.Parser(derpp.load(name)).parse_stream([tree.leaves() for tree in gold])
    return evaluate(zip(gold, (result.tree for result in results), strict=True)).f1


@pytest.mark.parametrize(
    ("name", "floor"),
    [
        ("english", 95),
        ("english-collins", 92),
        ("english-latent", 96),
        ("english-neural", 96),
        ("english-neural-2", 96),
    ],
)
def test_everyday_sentences_are_parsed_well(name, floor):
    assert f1(name, derpp.read_trees(DATA / "everyday.mrg")) > floor


@pytest.mark.parametrize(
    ("name", "floor"),
    [
        ("english", 75),
        ("english-collins", 79),
        ("english-latent", 82),
        ("english-neural", 87),
        ("english-neural-2", 87),
    ],
)
def test_a_sample_of_a_treebank_is_parsed_well(shared, name, floor):
    trees = list(derpp.read_trees(shared / "treebanks" / "gum-dev.mrg.gz"))
    assert f1(name, trees[:: len(trees) // 80]) > floor


@pytest.fixture(scope="module")
def large():
    return derpp.Parser(derpp.load("english-large"))


@pytest.mark.parametrize(
    ("start", "good", "bad"),
    [
        ("The key to the cabinets", "is", "are"),
        ("The pilots that the guard likes", "are", "is"),
        ("The pilots near the guard hurt", "themselves", "himself"),
        ("We bought a", "harmonica", "glarmonica"),
    ],
)
def test_the_large_model_expects_agreement_and_real_words(large, start, good, bad):
    expected, other = (large.surprisal(f"{start} {word}").surprisals[-1] for word in (good, bad))
    assert expected + 1 < other


def test_the_large_model_parses_everyday_sentences_well():
    assert f1("english-large", derpp.read_trees(DATA / "everyday.mrg")) > 95


@pytest.mark.parametrize(
    "written",
    [
        "`` We went to a well - known inn , '' she said .",
        "“ We went to a well-known inn , ” she said .",
        '" we went to a well-known inn , " she said',
    ],
)
@pytest.mark.parametrize("name", ["english-neural", "english-neural-2"])
def test_a_neural_model_parses_each_convention_alike(name, written):
    tree = derpp.Parser(derpp.load(name)).parse(written.split()).tree
    phrases = {(node.label, "".join(node.leaves()).lower()) for node in tree.subtrees()}
    assert phrases >= {
        ("S", "wewenttoawell-knowninn"),
        ("PP", "toawell-knowninn"),
        ("NP", "awell-knowninn"),
        ("VP", "said"),
    }


@pytest.mark.parametrize(
    "flags",
    [
        [],
        ["--kbest", 3],
        ["--decode", "mbr"],
        ["--decode", "viterbi", "--beam", "inf"],
        ["--close-cells", "--open-cells", 4],
        ["--input", "tagged"],
    ],
)
def test_the_default_model_takes_the_flags_of_a_pcfg_and_gives_its_fields(cli, flags):
    line = "We/PRP went/VBD to/TO town/NN" if "tagged" in flags else "We went to town"
    record, plain = (
        json.loads(cli("parse", "--format", "jsonl", *flags, *model, stdin=line).out)
        for model in ([], ["-g", "english"])
    )
    assert record.keys() == plain.keys() | {"score"} and record["status"] == "ok"
    assert -100 < record["logprob"] < 0 and len(record.get("kbest", ())) == len(
        plain.get("kbest", ())
    )


def test_warming_without_a_model_serves_the_defaults_of_parse_and_of_surprisal(cli, tmp_path):
    start = "We went with all of our friends from the old school by the river to"
    for command, flags in ("parse", ["--prefixes"]), ("surprisal", ["--prefixes", "--surprisal"]):
        cli("warm", "--cache", tmp_path, *flags, stdin=start)
        ran = cli(command, "--cache", tmp_path, "--format", "jsonl", stdin=f"{start} town")
        assert json.loads(ran.out)["reused"] == len(start.split())


@pytest.fixture(scope="module")
def annotating():
    return derpp.Parser(derpp.load("english-neural-2"), functions=True, dependencies=True)


@pytest.mark.parametrize(
    ("text", "subjects", "verbs"),
    [
        ("I cant tell if hes leaving", ["I", "he"], ["tell", "leave"]),
        ("They were singin' 'cause we won", ["They", "we"], ["sing", "win"]),
        ("@cityferry the boat never left 😤 #stranded", ["boat"], ["leave"]),
        ("THE PILOT SAID THAT WE COULD LAND", ["PILOT", "WE"], ["say", "land"]),
    ],
)
def test_the_default_model_reads_english_as_people_type_it(annotating, text, subjects, verbs):
    result = annotating.parse(text)
    words = [*zip(result.tokens, result.lemmas, result.upos, result.deprels, strict=True)]
    assert [word for word, *_, deprel in words if deprel == "nsubj"] == subjects
    assert [one.head for one in result.phrases() if one.function == "SBJ"] == subjects
    assert [lemma for _, lemma, upos, _ in words if upos == "VERB"] == verbs
    assert result.tokens == derpp.sentences(text)[0].tokens


def test_the_default_model_has_one_convention_for_tags(annotating):
    tagged = annotating.parse("We went to town to eat.").tree.tagged()
    assert [tag for word, tag in tagged if word == "to"] == ["IN", "TO"]
    assert not {"NNS-4", "SU", "-LSB-"} & {*annotating.grammar.grammar.tags}


def test_the_default_model_keeps_the_accuracy_of_its_dependencies(shared, annotating):
    gold = [*read_dependencies([shared / "ud" / "ewt-dev.conllu.gz"])][::10]
    results = annotating.parse_stream([tree.words for tree in gold])
    right = [
        ours == theirs
        for tree, result in zip(gold, results, strict=True)
        for ours, theirs in zip(
            zip(result.heads, result.deprels, result.lemmas, strict=True),
            zip(tree.heads, tree.deprels, tree.lemmas, strict=True),
            strict=True,
        )
    ]
    assert sum(right) > 0.83 * len(right)
