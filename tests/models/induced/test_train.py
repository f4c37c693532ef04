import json
import math
import random
import subprocess
import sys

import numpy as np
import pytest

import derpp
from derpp import DerppError, InduceOptions, Parser, induce
from tests.support.places import DATA

TINY = {"nonterminals": 10, "preterminals": 20, "rank": 32, "dimension": 64, "rate": 0.003}


def planted(count):
    """Sentences and their log probabilities: S -> NP v NP | NP v, and NP -> d n | p."""
    draw = random.Random(0)

    def phrase():
        return (
            ([draw.choice("ab"), draw.choice("mn")], 1 / 8)
            if draw.random() < 0.5
            else (["p"], 1 / 2)
        )

    for _ in range(count):
        (subject, p), (rest, q) = phrase(), phrase() if draw.random() < 0.5 else ([], 1)
        yield [*subject, draw.choice("vw"), *rest], math.log(p * q / 4)


TEXT = [words for words, _ in planted(600)]


@pytest.mark.torch
def test_the_rules_are_a_distribution_and_three_engines_agree():
    import torch

    from derpp.models.induced.epochs import as_model
    from derpp.models.induced.network import Network, inside

    torch.manual_seed(0)
    with torch.no_grad():
        rules = Network(3, 5, 4, 6, 16)()
        expected = float(inside(rules, torch.tensor([[1, 4, 2, 2, 5, 3]])))
    model = as_model(rules, ("<unk>", *"abcde"), 0)
    tensor = np.einsum("ar,br,cr->abc", model.parent, model.left, model.right)
    sums = [model.root.sum(), *tensor.sum(axis=(1, 2)), *np.exp(model.log_emission).sum(axis=1)]
    assert sums == pytest.approx([1] * 9, abs=1e-5)
    parser, words = Parser(model), list("adbbec")
    found = parser.marginals(words).logprob, parser.surprisal(words).logprob
    assert found == pytest.approx((expected, expected), abs=1e-4)


@pytest.mark.torch
def test_training_approaches_the_planted_likelihood():
    """Training has local optima, so of three starts the one that fits the training text best is taken."""
    rows = list(planted(2300))
    text, rows = [words for words, _ in rows[300:]], rows[:300]
    starts = (InduceOptions(**TINY, seed=seed, epochs=4, lean=0) for seed in range(3))
    parsers = [Parser(induce(text, options)) for options in starts]
    parser = max(parsers, key=lambda one: sum(map(one.logprob, text[:300])))
    assert np.mean([true - parser.logprob(words) for words, true in rows]) < 0.15


@pytest.mark.torch
def test_a_nan_keeps_the_last_good_model_and_the_run_resumes(cli, write, tmp_path, monkeypatch):
    from derpp.models.induced import epochs

    path, inside = tmp_path / "m.derpp", epochs.inside
    sizes = [part for name, value in TINY.items() for part in (f"--{name}", value)]
    command = (
        "induce",
        write("text", "\n".join(map(" ".join, TEXT))),
        "-o",
        path,
        *sizes,
        "--epochs",
        2,
    )
    with monkeypatch.context() as patch:
        patch.setattr(
            epochs, "inside", lambda *given: inside(*given) * (math.nan if path.exists() else 1)
        )
        ran = cli(*command)
    assert (ran.status, "epoch 1 is kept" in ran.err) == (2, True)
    assert derpp.load(path).digest == induce(TEXT, InduceOptions(**TINY, epochs=1)).digest
    assert "resuming after epoch 1" in cli(*command).err
    assert derpp.load(path).digest == induce(TEXT, InduceOptions(**TINY, epochs=2)).digest


@pytest.mark.torch
def test_too_little_text_and_a_wrong_device_are_refused():
    with pytest.raises(DerppError, match="too little text: 3 sentences"):
        induce(TEXT[:3])
    with pytest.raises(DerppError, match="cannot use the device 'abacus'"):
        induce(TEXT, InduceOptions(device="abacus"))


def test_without_pytorch_a_model_parses_and_induce_says_what_to_install():
    def run(*arguments):
        code = "import sys; sys.modules['torch'] = None; from derpp.cli import main; main()"
        return subprocess.run(
            [sys.executable, "-c", code, *arguments], input=b"a m v p", capture_output=True
        )

    assert (
        run("induce", "-o", "unused").stderr
        == b"derpp: error: induction needs PyTorch: run pip install '.[induce]' in the folder of "
        b"derpp's source\n"
    )
    assert run("parse", "-g", DATA / "model-1-induced.derpp").stdout.count(b"(T") == 4


def test_mbr_and_viterbi_give_labelled_trees():
    model = derpp.load(DATA / "model-1-induced.derpp")
    mbr, best = (Parser(model, decode=way).parse("a m v b n") for way in ("mbr", "viterbi"))
    assert {node.label[0] for result in (mbr, best) for node in result.tree.subtrees()} == set(
        "RNT"
    )
    assert max(mbr.logprob, best.logprob) <= Parser(model).logprob("a m v b n") + 1e-6


def test_unlabelled_scores_and_baselines(cli, write):
    gold = write(
        "gold",
        "(S (NP (D The) (N dog)) (VP (V saw) (NP (D a) (N cat))) (. .))\n(S (A x) (B (C y) (D z)))",
    )
    test = write(
        "test", "(X (X (T the) (T dog)) (X (X (T saw) (T a)) (T cat)))\n(X (X (T x) (T y)) (T z))"
    )
    found = json.loads(cli("eval", gold, test, "--unlabelled", "--json").out)
    expected = {"sentence_f1": 100 / 3, "corpus_f1": 50, "right_branching_sentence_f1": 250 / 3}
    assert {name: found[name] for name in expected} == pytest.approx(expected)
    assert found["left_branching_corpus_f1"] == pytest.approx(25)
