"""Whatever a public function is given, it works or raises a DerppError."""

import gzip
import math
from contextlib import suppress
from dataclasses import fields, replace
from fractions import Fraction
from functools import partial
from types import GeneratorType

import nltk
import numpy as np
import pytest

import derpp
from derpp import (
    Constraints,
    DerppError,
    FoldedGrammar,
    FoldedRule,
    Grammar,
    InduceOptions,
    Options,
    Parser,
    PcfgOptions,
    Rule,
    Sentence,
    Tree,
    Word,
)
from derpp.nltk import ViterbiParser
from tests.support.places import CORPORA, DATA, SUSHI

ODD = [
    *(None, True, -1, 0, 2.0, 2.5, 10**30, math.inf, math.nan, np.int64(2), Fraction(1, 2)),
    *("", "x", "x\0", b"x", [], [1], ["x"], [["x"]], {"x": 1}, object(), Word("x")),
]
GRAMMAR = derpp.load(SUSHI)
PARSER = Parser(GRAMMAR)
TREES = list(derpp.read_trees(CORPORA / "tiny.mrg"))
INDUCED = derpp.load(DATA / "model-1-induced.derpp")
FOLDED = FoldedGrammar([FoldedRule("S", [derpp.ANY])])
RULE = Rule("S", (Word("x"),))


def parsed(model, **options):
    with Parser(model, **options) as parser:
        return parser.parse("we eat sushi with tuna"), parser.parse("x")


def warmed(sentences=("we eat",), **options):
    with Parser(GRAMMAR, "warm.cache") as parser:
        return parser.warm(sentences, **options)


def each_field(made, use, but=()):
    """A call for each field of a dataclass, which puts its argument there."""
    return {
        f"{type(made).__name__}.{name}": lambda x, name=name: use(replace(made, **{name: x}))
        for name in (field.name for field in fields(made))
        if name not in but
    }


CALLS = {
    "Parser": parsed,
    "Parser cache": lambda x: parsed(GRAMMAR, cache=x),
    "Parser max_size": lambda x: parsed(GRAMMAR, cache="sized.cache", max_size=x),
    **each_field(Options(), lambda options: parsed(GRAMMAR, **vars(options)), ["decode"]),
    "Options.decode": lambda x: Options(decode=x),
    **each_field(Sentence(("x",)), lambda s: (PARSER.parse(s), PARSER.state(s), [*s.tagged()])),
    "Sentence +": lambda x: Sentence(["x"]) + x,
    "parse": PARSER.parse,
    "parse constraints": lambda x: PARSER.parse("we eat", x),
    **each_field(Constraints(), lambda constraints: PARSER.parse("we eat tuna", constraints)),
    "parse_stream": PARSER.parse_stream,
    "parse_stream jobs": lambda x: PARSER.parse_stream(["we eat"], x),
    "surprisal": PARSER.surprisal,
    "marginals": PARSER.marginals,
    "marginals least": lambda x: PARSER.marginals("we eat", x),
    "logprob": PARSER.logprob,
    "state": PARSER.state,
    "complete": PARSER.complete,
    "complete k": lambda x: PARSER.complete("we e", x),
    "Regex": lambda x: parsed(Grammar.from_rules([Rule("S", [derpp.Regex(x)])])),
    "warm": warmed,
    "warm jobs": lambda x: warmed(jobs=x),
    "warm watch": lambda x: warmed(watch=x),
    "derive": lambda x: PARSER.start().derive(x).best(),
    "derive tag": lambda x: PARSER.start().derive("we", x).best(),
    "kbest": lambda x: PARSER.state("we eat sushi with tuna").kbest(x),
    "next_words": lambda x: PARSER.state("we").next_words(x),
    "from_string": Grammar.from_string,
    "from_nltk": Grammar.from_nltk,
    "from_draft": Grammar.from_draft,
    "from_rules": Grammar.from_rules,
    "from_rules start": lambda x: parsed(Grammar.from_rules([RULE], x)),
    "from_rules labels": lambda x: parsed(Grammar.from_rules([RULE], labels=x)),
    "from_rules label": lambda x: parsed(Grammar.from_rules([RULE], labels={"S": x})),
    "Rule.lhs": lambda x: parsed(Grammar.from_rules([RULE._replace(lhs=x)])),
    "Rule.rhs": lambda x: parsed(Grammar.from_rules([RULE._replace(rhs=x)])),
    "Rule.logprob": lambda x: parsed(Grammar.from_rules([RULE._replace(logprob=x)])),
    "Word": lambda x: parsed(Grammar.from_rules([Rule("S", [Word(x)])])),
    **each_field(Grammar.from_rules([RULE]), lambda g: (derpp.save(g, "g.derpp"), parsed(g))),
    **each_field(INDUCED, lambda model: derpp.save(model, "m.derpp")),
    "FoldedGrammar": FoldedGrammar,
    "FoldedGrammar start": lambda x: parsed(FoldedGrammar(FOLDED.rules, x)),
    "FoldedGrammar label": lambda x: parsed(FoldedGrammar(FOLDED.rules, label=x)),
    "FoldedGrammar name": lambda x: parsed(FoldedGrammar(FOLDED.rules, name=x, version=x)),
    **each_field(FOLDED.rules[0], lambda rule: parsed(FoldedGrammar([rule]))),
    **each_field(Tree("S", ("x",)), lambda tree: (str(tree), hash(tree), tree.to_svg())),
    "Tree.from_nltk": Tree.from_nltk,
    "Tree.from_outline": lambda x: Tree.from_outline(x, ["x"]),
    "Tree.from_outline words": lambda x: Tree.from_outline(("(S", "", ")"), x),
    "Result.outline": lambda x: derpp.Result(("x",), "ok", x).brackets,
    "Result.phrases": PARSER.parse("we eat").phrases,
    "Surprisals.of": lambda x: derpp.Surprisals.of(("x",), x, (False,), 0),
    "Tree.fold": TREES[0].fold,
    "load": derpp.load,
    "load encoding": lambda x: derpp.load(SUSHI, encoding=x),
    "save": lambda x: derpp.save(x, "g.pcfg"),
    "save path": lambda x: derpp.save(GRAMMAR, x),
    "read_trees": lambda x: list(derpp.read_trees(x)),
    "read_trees encoding": lambda x: list(derpp.read_trees(CORPORA / "tiny.mrg", encoding=x)),
    "Treebank": derpp.Treebank,
    "Treebank encoding": lambda x: derpp.Treebank(CORPORA / "tiny.mrg", encoding=x),
    "Treebank.search": lambda x: [*derpp.Treebank(TREES).search(x)],
    "Treebank.count": lambda x: derpp.Treebank(TREES).count(x),
    "train_pcfg": derpp.train_pcfg,
    "train_pcfg options": lambda x: derpp.train_pcfg(TREES[:1], x),
    "train_pcfg weights": lambda x: derpp.train_pcfg(TREES[:1], weights=x),
    "train_pcfg weight": lambda x: derpp.train_pcfg(TREES[:2], weights=[1, x]),
    **each_field(PcfgOptions(), lambda options: derpp.train_pcfg(TREES[:1], options)),
    "train_collins": derpp.train_collins,
    "train_collins weight": lambda x: derpp.train_collins(TREES[:2], weights=[1, x]),
    "train_latent": derpp.train_latent,
    **each_field(InduceOptions(), repr),
    "induce": derpp.induce,
    "induce options": lambda x: derpp.induce([], x),
    "with_taggers": lambda x: derpp.with_taggers(x, TREES),
    "with_taggers trees": lambda x: derpp.with_taggers(GRAMMAR, x),
    **{
        f"with_taggers {name}": lambda x, name=name: derpp.with_taggers(
            GRAMMAR, TREES[:1], **{name: x}
        )
        for name in ("unwrap", "seed", "precision", "watch")
    },
    "decompose": lambda x: derpp.decompose(x, "cp", 1),
    "decompose method": lambda x: derpp.decompose(GRAMMAR, x, 1),
    "decompose rank": lambda x: derpp.save(derpp.decompose(GRAMMAR, "tt", x), "m.derpp"),
    "decompose seed": lambda x: derpp.decompose(GRAMMAR, "cp", 1, seed=x),
    "decompose watch": lambda x: derpp.decompose(GRAMMAR, "cp", 1, watch=x),
    **each_field(derpp.CollinsOptions(), partial(derpp.train_collins, TREES[:2])),
    **each_field(derpp.LatentOptions(0), partial(derpp.train_latent, TREES[:2])),
    **each_field(derpp.NeuralOptions(), repr),
    **each_field(derpp.load(DATA / "model-1-collins.derpp"), repr),
    **each_field(derpp.load(DATA / "model-1-latent.derpp"), repr),
    **each_field(derpp.load(DATA / "model-1-neural.derpp"), repr),
    "train_collins options": partial(derpp.train_collins, TREES[:2]),
    "train_latent options": lambda x: x and derpp.train_latent(TREES[:2], x),
    "Constraints.closed": lambda x: derpp.Constraints(x).closed(3),
    "ViterbiParser": ViterbiParser,
}


@pytest.mark.filterwarnings("ignore::derpp.DerppWarning", "error::RuntimeWarning")
@pytest.mark.parametrize("name", CALLS)
def test_an_odd_argument_works_or_raises_a_derpp_error(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    escaped = []
    for value in ODD:
        try:
            with suppress(DerppError):
                if isinstance(found := CALLS[name](value), GeneratorType):
                    list(found)
        except Exception as error:
            escaped.append((value, error))
    assert escaped == []


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: Parser(GRAMMAR, memory=-1), "memory must be at least 0, not -1"),
        (lambda: Parser(GRAMMAR, kbest=1.5), "kbest must be a whole number, not 1.5"),
        (lambda: Parser(GRAMMAR, max_length="40"), "max_length must be a number, not '40'"),
        (lambda: Parser(GRAMMAR, k_best=2), "unknown option 'k_best'; choose from .*kbest"),
        (lambda: PARSER.parse_stream(["we eat"], jobs=0), "jobs must be at least 1"),
        (lambda: derpp.with_taggers(INDUCED, TREES), "an induced model takes no boundary taggers"),
        (lambda: derpp.with_taggers(FOLDED, TREES), "a folded grammar takes no boundary taggers"),
        (lambda: derpp.train_pcfg("tiny.mrg"), "see derpp.read_trees"),
        (lambda: derpp.train_pcfg(TREES[0].to_nltk()), "not one; put it in a list"),
        (lambda: derpp.train_pcfg(TREES, weights=[1]), "fewer weights than trees"),
        (lambda: derpp.train_pcfg(TREES[:1], weights=[1, 1]), "more weights than trees"),
        (lambda: replace(GRAMMAR, words=()), "no such symbol or word"),
    ],
)
def test_an_error_says_what_is_wrong(call, cause):
    with pytest.raises(DerppError, match=cause):
        call()


@pytest.mark.parametrize("name", ["g.derpp", "g.pcfg", "g.rules", "g.dot"])
def test_saving_a_folded_grammar_is_refused_and_leaves_no_file(name, tmp_path):
    with pytest.raises(DerppError, match="a folded grammar"):
        derpp.save(FOLDED, tmp_path / name)
    assert [*tmp_path.iterdir()] == []


@pytest.mark.parametrize("name", ["g.derpp.gz", "G.DERPP.GZ", "g.pcfg.gz", "g.rules.GZ"])
def test_a_name_in_gz_is_gzipped_and_reads_back(name, tmp_path):
    derpp.save(GRAMMAR, tmp_path / name)
    assert all(gzip.decompress(file.read_bytes()) for file in tmp_path.iterdir())
    assert parsed(derpp.load(tmp_path / name))[0].status == "ok"


def test_a_model_file_that_is_not_gzipped_opens_under_a_name_in_gz(write):
    path = write("m.derpp.gz", (DATA / "model-1-induced.derpp").read_bytes())
    assert derpp.load(path).digest == INDUCED.digest


def test_lists_and_arrays_serve_for_tuples():
    assert Sentence(["we"], ["NP"]) == Sentence(("we",), ("NP",))
    assert PARSER.state(Sentence(["we"], ["NP"])).derive("eat").best().status == "ok"
    assert PARSER.parse(np.array(["we", "eat"])).status == "ok"
    assert Tree("S", ["x"]).children == ("x",)
    assert hash(PcfgOptions(unwrap=["NP"])) == hash(PcfgOptions(unwrap=("NP",)))


@pytest.mark.parametrize("memory", [None, 0, 1e6, math.inf, np.int32(1000)])
def test_any_number_of_bytes_serves_for_memory(memory):
    assert parsed(GRAMMAR, memory=memory, max_length=40.0, kbest=np.int8(2))[0].status == "ok"


def test_a_string_to_unwrap_is_one_label():
    tree = Tree("S", [Tree("SBAR", [Tree("N", ["x"])])])
    assert set(derpp.train_pcfg([tree], PcfgOptions(unwrap="SBAR")).labels) == {"ROOT", "S", "N"}


@pytest.mark.parametrize("weight", [5e-324, 1e-200, 1e300])
def test_an_extreme_weight_still_gives_a_distribution(weight):
    assert derpp.train_pcfg(TREES[:3], weights=[1, 1, weight]).normalised


@pytest.mark.filterwarnings("ignore::derpp.DerppWarning")
@pytest.mark.parametrize(
    "learn",
    [
        lambda trees: derpp.train_pcfg(trees).digest,
        lambda trees: derpp.train_collins(trees).digest,
        lambda trees: derpp.train_latent(trees, derpp.LatentOptions(cycles=0)).digest,
        lambda trees: derpp.with_taggers(GRAMMAR, trees).taggers.scores.tobytes(),
    ],
    ids=["pcfg", "collins", "latent", "taggers"],
)
def test_nltk_trees_teach_what_derpp_trees_do(learn):
    lines = (CORPORA / "tiny.mrg").read_text("utf-8").splitlines()
    assert learn(map(nltk.ParentedTree.fromstring, lines)) == learn(TREES)


def test_a_deep_nltk_tree_is_converted_and_a_cyclic_one_refused():
    top = bottom = nltk.Tree("S", ["x"])
    for _ in range(3000):
        top = nltk.Tree("S", [top])
    assert str(Tree.from_nltk(top)) == "(S " * 3001 + "x" + ")" * 3001
    bottom.append(top)
    with pytest.raises(DerppError, match="levels in a tree"):
        Tree.from_nltk(top)
