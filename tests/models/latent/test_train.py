import math
import random
from itertools import pairwise

import numpy as np
import pytest

import derpp
from derpp import DerppError, DerppWarning, LatentOptions, Parser, Tree, train_latent
from derpp.models.latent import train
from derpp.models.latent.counts import Counts
from derpp.models.latent.em import EM
from derpp.models.latent.finish import dense
from derpp.models.latent.states import split
from derpp.models.latent.treebank import Treebank
from derpp.trees.examples import cleaned
from tests.support.places import CORPORA, DATA


def planted(count=400):
    """The planted split: subjects and objects have different words under one tag."""
    draw, slots = random.Random(0), [("N", ["he", "she"]), ("V", ["saw"]), ("N", ["him", "her"])]
    rows = ([Tree(tag, (draw.choice(words),)) for tag, words in slots] for _ in range(count))
    return [Tree("S", tuple(row)) for row in rows]


def test_an_unsmoothed_step_never_lowers_the_likelihood():
    treebank = Treebank(cleaned(derpp.read_trees(CORPORA / "tiny.mrg"), None, ()))
    draw = np.random.default_rng(0)
    counts = Counts.unsplit(treebank.grammar.table, len(treebank.plain), treebank.counts)
    for _ in range(5):  # past sixteen states, so a row takes several vectors
        counts = split(counts, draw)
    em, every = EM(treebank, counts, smooth=False), np.arange(len(treebank.trees.share))
    likelihoods = [em.step(every) for _ in range(20)]
    assert all(after >= before - 1e-3 for before, after in pairwise(likelihoods))
    assert likelihoods[-1] > likelihoods[1] + 10


@pytest.mark.parametrize("batch", [10**6, 500], ids=["at once", "in batches"])
def test_em_recovers_a_planted_split(batch, monkeypatch):
    monkeypatch.setattr(train, "_BATCH", batch)
    parser = Parser(train_latent(planted(), LatentOptions(cycles=2)))
    assert math.exp(parser.parse("he saw her").logprob) == pytest.approx(1 / 4, abs=0.05)
    assert math.exp(parser.parse("her saw he").logprob) < 0.005  # unsplit, both are 1/16


def test_a_sparse_model_is_smaller_and_scores_as_it_does_with_its_zeros():
    whole = train_latent(planted(), LatentOptions(cycles=3, states=12))
    model = train_latent(planted(), LatentOptions(cycles=3, states=12, min_count=5))
    assert 6 < model.states.sum() <= 12 and len(model.pcfg.rules) < len(whole.pcfg.rules)
    assert dense(model).pcfg.rules == model.pcfg.rules
    logprob = Parser(model).parse("he saw her").logprob
    assert logprob == Parser(dense(model)).parse("he saw her").logprob
    assert math.exp(logprob) == pytest.approx(1 / 4, abs=0.05)


@pytest.mark.parametrize("name", ["latent", "sparse"])
@pytest.mark.parametrize("text", ["he saw her", "him saw he", "she saw gnus"])
def test_the_model_and_its_pcfg_agree(name, text):
    parser = Parser(derpp.load(DATA / f"model-1-{name}.derpp"))
    found = parser.parse(text)  # the grammar allows one tree for three words
    assert found.tree == parser.state(text).best().tree
    assert found.tree == Parser(parser.grammar, decode="viterbi").parse(text).tree
    assert found.logprob == pytest.approx(parser.surprisal(text).logprob, abs=1e-3)


def test_one_seed_gives_one_model_with_or_without_an_interruption(tmp_path):
    def stop(message):
        if message.startswith("cycle 2"):
            raise KeyboardInterrupt

    options, said = LatentOptions(2, 7, checkpoint=tmp_path / "checkpoint"), []
    with pytest.raises(KeyboardInterrupt):
        train_latent(planted(), options, report=stop)
    resumed = train_latent(planted(), options, report=said.append)
    assert said[0] == "resuming after cycle 1"
    assert resumed.digest == train_latent(planted(), LatentOptions(2, 7)).digest
    assert resumed.digest != train_latent(planted(), LatentOptions(2, 8)).digest
    with pytest.raises(DerppError, match="another training"):
        train_latent(planted(300), options)
    options.checkpoint.write_bytes(options.checkpoint.read_bytes()[:-50])
    with pytest.raises(DerppError, match="damaged"):
        train_latent(planted(), options)


def test_a_tiny_treebank_trains_with_a_warning_and_decomposes():
    with pytest.warns(DerppWarning, match="too few"):
        model = train_latent(derpp.read_trees(CORPORA / "tiny.mrg"), LatentOptions(cycles=1))
    for one in model, derpp.decompose(model, "cp", 60):
        assert (
            Parser(one).parse("Birds fly.").brackets
            == "(ROOT (S (NP (NNS Birds)) (VP (VBP fly)) (. .)))"
        )


def test_the_command_leaves_a_model_and_no_checkpoint(cli, write, tmp_path):
    trees = write("trees.mrg", "\n".join(map(str, planted())))
    flags = "--cycles", 1, "--states", 8, "--splits", "--min-count", 1, "--spelling", "--no-taggers"
    ran = cli("train", trees, "--model", "latent", *flags, "-o", tmp_path / "m")
    assert derpp.load(tmp_path / "m").pcfg.speller
    assert (ran.status, sorted(path.name for path in tmp_path.iterdir())) == (0, ["m", "trees.mrg"])
