import json
import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import derpp
from derpp import DerppError, Grammar, Parser, decompose
from derpp.grammar.lexicon import Lexicon
from derpp.models.lowrank.cp import fibres
from derpp.tensor.form import TensorForm
from tests.support.places import CORPORA, DATA, SUSHI
from tests.support.strategies import grammars, sentences

METHODS = ["cp", "tucker", "tt"]
MEAL = "we eat sushi with tuna"


@settings(max_examples=60)
@given(grammars(leak=0.9), sentences(), st.sampled_from(METHODS))
def test_at_full_rank_marginals_are_exact(grammar, words, method):
    form = TensorForm(Lexicon(grammar))
    assume(len(form.tensor.p))
    model = decompose(grammar, method, form.size ** (2 if method == "cp" else 1))
    found, exact = Parser(model).marginals(words), Parser(grammar).marginals(words)
    assert (model.error, found.logprob) == (0, pytest.approx(exact.logprob))
    assert {s[:3]: s.p for s in found.spans} == pytest.approx({s[:3]: s.p for s in exact.spans})


@pytest.mark.parametrize("method", METHODS)
def test_a_low_rank_parses_as_its_dense_tensor_would(tiny, method):
    model, form = decompose(tiny, method, 12, seed=1), TensorForm(Lexicon(tiny))
    u, v, w, core = vars(model.factors).values()
    parts = ("ar,br,cr", u, v, w) if core is None else ("ai,bj,ck,ijk", u, v, w, core)
    dense, exact = np.einsum(*parts, optimize=True), np.zeros((form.size,) * 3)
    exact[form.tensor[:3]] = form.tensor.p
    assert model.error == pytest.approx(np.linalg.norm(dense - exact))

    words, lexical = ["The", "dog", "chased", "a", "cat", "."], form.binary.lexical

    def inside(i, j):
        if j == i + 1:
            mine = lexical.word == tiny.words.index(words[i])
            return form.chains @ np.bincount(
                lexical.symbol[mine], np.exp(lexical.logprob[mine]), form.size
            )
        return form.chains @ sum(dense @ inside(k, j) @ inside(i, k) for k in range(i + 1, j))

    parser, expected = Parser(model), math.log(inside(0, len(words))[0])
    assert (parser.logprob(words), parser.marginals(words).logprob) == pytest.approx(
        (expected,) * 2
    )


def test_one_seed_gives_one_model_and_cp_is_never_negative(tiny):
    first, again = (decompose(tiny, "cp", 8, seed=3) for _ in range(2))
    assert first.digest == again.digest
    assert min(first.factors.parent.min(), first.factors.left.min(), first.factors.right.min()) == 0


@pytest.mark.parametrize("sign", [0.0, -1.0])
def test_a_sum_that_is_not_positive_is_reported(sushi, sign):
    model = decompose(sushi, "cp", 20)
    parser = Parser(replace(model, factors=replace(model.factors, left=sign * model.factors.left)))
    result = parser.parse("we eat")
    assert (result.status, result.tree) == ("fallback", Parser(sushi).parse("we eat").tree)
    assert "approximation" in result.reason
    assert (parser.marginals("we eat").status, parser.logprob("we eat")) == ("no_parse", -math.inf)


def test_a_rank_out_of_range_or_beyond_memory_is_refused(sushi, english, monkeypatch):
    for method, rank in ("cp", 0), ("cp", 10**6), ("tt", 50):
        with pytest.raises(DerppError, match="must be from 1 to"):
            decompose(sushi, method, rank)
    monkeypatch.setattr("os.sysconf", lambda _: 1 << 13)
    with pytest.raises(DerppError, match="GB of memory"):
        decompose(english.grammar, "tucker", 500)


def test_a_model_file_of_format_1_opens(sushi):
    model = derpp.load(DATA / "model-1-decomposed.derpp")
    assert Parser(model).logprob(MEAL) == pytest.approx(Parser(sushi).logprob(MEAL))


def test_the_commands(cli, tmp_path, tiny):
    low, plot = tmp_path / "low.derpp", tmp_path / "plot.png"
    assert "vacuous" in cli("decompose", "-g", SUSHI, "--rank", 2, "-o", low).err
    assert derpp.load(low).rescored
    cli("decompose", "-g", SUSHI, "--rank", 2, "--no-rescore", "-o", low)
    assert not derpp.load(low).rescored
    record = json.loads(cli("marginals", "-g", SUSHI, stdin=MEAL).out)
    assert {"label": "VP", "start": 1, "end": 3, "p": pytest.approx(0.6)} in record["spans"]
    derpp.save(tiny, low)
    ran = cli(
        "compare", CORPORA / "tiny.mrg", "-g", low, "--ranks", "5,400", "--json", "--plot", plot
    )
    rows = {(row["method"], row["rank"]): row for row in json.loads(ran.out)["rows"]}
    assert rows["cp", 400]["marginal_error"] == pytest.approx(0, abs=1e-6)
    assert rows["cp", 5]["marginal_error"] > 0.1
    assert (rows["viterbi", None]["agreement"], plot.read_bytes()[1:4]) == (100, b"PNG")


def test_cp_finds_blocks_of_states_and_keeps_their_rare_rules():
    draw, rules = np.random.default_rng(0), ["S -> A0 [0.9999] | B0 [0.0001]"]
    for block in "AB":  # each is of rank 1, and has nine pairs of children
        left, right = draw.dirichlet(np.ones(3), 2)
        for a, b, c in np.ndindex(3, 3, 3):
            rules.append(f"{block}{a} -> {block}{b} {block}{c} [{0.25 * left[b] * right[c]}]")
        rules += [f"{block}{a} -> '{block}' [0.75]" for a in range(3)]
    model = decompose(Grammar.from_string("\n".join(rules)), "cp", 2)
    assert model.error < 1e-4


@pytest.mark.parametrize("rank", [1, 8, 40])
def test_cp_leaves_no_rule_without_weight(tiny, rank):
    (u, v, w, _), form = (
        vars(decompose(tiny, "cp", rank).factors).values(),
        TensorForm(Lexicon(tiny)),
    )
    a, b, c, _ = form.tensor
    assert (u[a] * v[b] * w[c]).sum(axis=1).min() > 0


def test_compare_picks_ranks_and_leaves_out_what_cannot_finish(cli, tmp_path, tiny, monkeypatch):
    derpp.save(tiny, path := tmp_path / "tiny.derpp")
    clock, parse = [0.0], Parser.parse

    def timed(parser, words):
        method = getattr(parser.grammar, "method", "exact")
        clock[0] += {"cp": 9, "exact": 10, "tt": 11}[method]
        return parse(parser, words)

    monkeypatch.setattr(Parser, "parse", timed)
    monkeypatch.setattr("time.thread_time", lambda: clock[0])
    command = "compare", CORPORA / "tiny.mrg", "-g", path, "--json", "--methods", "cp,tt"
    ran = cli(*command, "--plot", tmp_path / "plot.svg")
    low = [(row["method"], row["rank"]) for row in json.loads(ran.out)["rows"][2:]]
    full = fibres(TensorForm(Lexicon(tiny)).tensor)[1].max() + 1
    assert [(method, rank < full) for method, rank in low] == [("cp", True)] * 3
    assert ran.err.count("tt of rank") == 2
    assert ">cp</text>" in (tmp_path / "plot.svg").read_text("utf-8")
    assert '"tt"' in cli(*command, "--ranks", 5, "--patience", 1000).out
