"""A whole kind of model in one file: it knows some words, and puts them all under one phrase."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np
import pytest
from pytest import approx

import derpp
from derpp import DerppError, Grammar, Marginals, Parser, Rule, Span, Word
from derpp.backends.trees import Trees
from derpp.cache.node import root_key
from derpp.derive.derivative import START
from derpp.grammar.checks import digest_of, require_array
from derpp.grammar.lexicon import NO_WORD, WORD, Lexicon
from derpp.models import registry
from derpp.models.backends import Backends
from derpp.results.columns import failure
from derpp.reuse.layers import Prefix, Reuse
from derpp.reuse.tiers import as_array
from derpp.trees.linearised import CLOSE, LEAF, OPEN, Scored


@dataclass(frozen=True, eq=False)
class Counts:
    of_words: np.ndarray


@dataclass(frozen=True, eq=False)
class Bag:
    kind: ClassVar = "bag"
    description: ClassVar = "a bag of words"
    stored_parts: ClassVar = {"counts": Counts}
    gives: ClassVar = frozenset(["tree"])
    taggers: ClassVar = None

    words: tuple[str, ...]
    counts: Counts

    def __post_init__(self):
        require_array(self.counts.of_words, np.int8, (len(self.words),), 128, 1)

    @property
    def digest(self):
        return digest_of(ascii(self.words).encode(), self.counts.of_words)

    @property
    def logprobs(self):
        """Of each word, and then of going on or of stopping, which are equally likely."""
        return np.log(self.counts.of_words / self.counts.of_words.sum() / 2)

    @cached_property
    def pcfg(self):
        words = zip(map(Word, self.words), self.logprobs.tolist(), strict=True)
        return Grammar.from_rules(Rule("S", rhs, p) for w, p in words for rhs in [(w,), (w, "S")])


class BagTrees(Trees):
    name, version, has_layers = Bag.description, 1, False

    def __init__(self, bag, tiers):
        self._bag, self.lexicon = bag, Lexicon(bag.pcfg)
        self.reuse = Reuse(None, root_key(bag.digest, "flat", self.version), tiers)

    def derive(self, prefix, encoded, lifetime):
        return Prefix(START._replace(words=as_array(prefix.derivative.words, encoded)))

    def best(self, prefix):
        if NO_WORD in (words := prefix.derivative.words[:, WORD]):
            return None
        flat = OPEN + "BAG", *[LEAF] * len(words), CLOSE
        return Scored(flat, float(self._bag.logprobs[words].sum()))

    def fallback(self, sentence, prefix):
        return failure("no_parse", "a word is not in the bag")

    def marginals(self, sentence, least):
        spans = (Span("BAG", 0, len(sentence.tokens), 1.0),)
        return Marginals(sentence.tokens, "ok", spans, self.logprob(sentence))

    def logprob(self, sentence):
        return self.answer(sentence)["logprob"]

    def _together(self, sentences):
        """It takes those of one word, and marks them, so that a test can tell."""
        return [
            (at, failure("no_parse", "batched"))
            for at, s in enumerate(sentences)
            if len(s.tokens) < 2
        ]


class BagBackends(Backends):
    needs_taggers = False

    @cached_property
    def incremental(self):
        return BagTrees(self.model, self.tiers)

    @cached_property
    def posteriors(self):
        return self.incremental


BAG = registry.Kind(f"{__name__}:Bag", f"{__name__}:BagBackends")


@pytest.fixture
def path(tmp_path):
    registry.register("bag", BAG)
    derpp.save(Bag(("a", "b"), Counts(np.array([3, 1], np.int8))), tmp_path / "bag.derpp")
    yield tmp_path / "bag.derpp"
    registry.KINDS.pop("bag", None)


def test_a_registered_kind_is_saved_loaded_parsed_with_and_cached(path, tmp_path):
    for reused in 0, 3:
        with Parser(derpp.load(path), tmp_path / "cache", close_cells=True) as parser:
            result = parser.parse("a b a")
        assert (str(result.tree), result.reused) == ("(BAG a b a)", reused)
        assert math.exp(result.logprob) == approx(3 / 8 * 1 / 8 * 3 / 8)


def test_a_kind_has_its_own_posteriors_and_the_sums_of_its_pcfg(path):
    parser = Parser(derpp.load(path))
    assert parser.marginals("a b").spans == (("BAG", 0, 2, 1.0),)
    assert parser.surprisal("b a").surprisals == approx((2, -math.log2(3 / 8)))
    assert str(parser.state("a").derive("b").best().tree) == "(BAG a b)"


def test_a_kind_may_parse_part_of_a_batch_together(path, cli):
    results = Parser(derpp.load(path)).parse_stream(["a b", "", "b", "c c"])
    assert [r.reason for r in results] == [None, "no words", "batched", "a word is not in the bag"]
    ran = cli("parse", "-g", path, "--input", "tokens", stdin="a b\nb\n")
    assert (ran.out.splitlines()[0], "batched" in ran.err) == ("(BAG a b)", True)


class Chains(BagTrees):
    """Arcs alone: each word depends on the one before."""

    wanted = ("heads", "deprels")

    def best(self, prefix):
        words = len(prefix.derivative.words)
        return {"heads": tuple(range(words)), "deprels": ("root", *["list"] * (words - 1))}


def test_a_kind_may_give_arcs_and_no_tree(path, cli, tmp_path, monkeypatch):
    monkeypatch.setattr(Bag, "gives", frozenset(["dependencies"]))
    monkeypatch.setitem(globals(), "BagTrees", Chains)
    for reused in 0, 2:
        with Parser(derpp.load(path), tmp_path / "cache", dependencies=True) as parser:
            result = parser.parse("a b")
        assert (result.status, result.tree, result.heads, result.reused) == (
            "ok",
            None,
            (0, 1),
            reused,
        )
    lines = (
        "# sent_id = 0",
        "# text = a b",
        "1 a _ X _ _ 0 root _ _",
        "2 b _ X _ _ 1 list _ _",
        "",
        "",
    )
    ran = cli("parse", "-g", path, "--format", "conllu", stdin="a b")
    assert ran.out == result.to_conllu() and ran.out.replace("\t", " ") == "\n".join(lines)
    assert "cannot give trees" in cli("parse", "-g", path, stdin="a b").err


def test_commands_reach_a_kind_through_the_protocol(path, cli):
    assert '"rules": 4' in cli("grammar", "info", path, "--json").out


def test_an_unregistered_kind_is_refused(path):
    bag = derpp.load(path)
    del registry.KINDS["bag"]
    with pytest.raises(DerppError, match="unknown kind of model"):
        derpp.load(path)
    with pytest.raises(DerppError, match="not Bag"):
        Parser(bag)


def test_a_name_is_registered_once():
    with pytest.raises(DerppError, match="already a kind"):
        registry.register("pcfg", BAG)


@pytest.mark.parametrize("name", registry.KINDS)
def test_each_line_of_the_registry_leads_to_its_kind(name):
    kind = registry.KINDS[name]
    assert (kind.model_class().kind, issubclass(kind.backends_class(), Backends)) == (name, True)
