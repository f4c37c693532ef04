"""A neural model gives the same results however it is asked, and refuses what is malformed."""

import json
import math
import pickle
import random
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import derpp
from derpp.derive.derivative import HEADER, Run
from derpp.models import modelfile
from derpp.reuse.layers import Lifetime
from tests.support.batches import batched_by
from tests.support.neural import RANK, WIDTH, WORDS, random_model
from tests.support.places import DATA

PRUNED = random_model(margin=3.0)
PREFIX = WORDS[:7]


@settings(max_examples=max(settings().max_examples // 6, 1))
@given(
    model=st.builds(random_model, st.integers(0, 3), st.sampled_from([0, 2, None]), st.just(3.0)),
    corpus=st.lists(
        st.lists(st.sampled_from(WORDS), min_size=1, max_size=9), min_size=1, max_size=9
    ),
)
def test_results_are_the_same_word_by_word_batched_threaded_and_cached(
    model, corpus, tmp_path_factory
):
    corpus += [corpus[0] + more for more in corpus]
    plain, cache = derpp.Parser(model, memory=0), tmp_path_factory.mktemp("cache")
    expected = [plain.parse(words) for words in corpus]
    assert [*plain.parse_stream(corpus)] == [*plain.parse_stream(corpus, jobs=3)] == expected
    state = plain.start()
    for word in corpus[0]:
        state = state.derive(word)
        assert state.best() == plain.parse(state.tokens)
    with derpp.Parser(model, cache) as warming:
        warming.state(corpus[0])
    for _ in "layers", "results":
        with derpp.Parser(model, cache) as cached:
            assert [*cached.parse_stream(corpus, jobs=2)] == expected


def test_a_batch_of_more_sentences_than_lanes_gives_each_its_own_result():
    draw, parser = random.Random(0), derpp.Parser(PRUNED, memory=0)
    corpus = [draw.choices(WORDS, k=draw.randint(1, 12)) for _ in range(70)]
    batched = batched_by(parser, corpus)
    assert batched == dict(enumerate(map(parser.parse, corpus)))


def test_a_later_parser_resumes_from_the_layers_on_disk(tmp_path):
    with derpp.Parser(PRUNED, tmp_path) as parser:
        parser.state(PREFIX)
    endings = [[*PREFIX, word] for word in WORDS[:3]]
    with derpp.Parser(PRUNED, tmp_path) as parser:
        results = [*parser.parse_stream(endings)]
    assert [result.reused for result in results] == [7, 7, 7]
    assert results == [*derpp.Parser(PRUNED, memory=0).parse_stream(endings)]


def test_neighbours_in_a_batch_read_a_shared_prefix_once():
    corpus = [[*PREFIX, first, second] for first in WORDS[:4] for second in WORDS[:4]]
    results = batched_by(derpp.Parser(PRUNED), corpus)
    assert sorted(result.reused for result in results.values()) == [0] + [7] * 3 + [8] * 12


def test_a_long_prefix_that_recurs_in_later_batches_comes_to_be_cached():
    parser = derpp.Parser(PRUNED)
    found = [one for word in WORDS[:8] for one in parser.parse_stream([[*PREFIX * 6, word]])]
    assert (found[0].reused, found[-1].reused) == (0, 42)
    assert batched_by(parser, [[*PREFIX * 6, "a", "b"]])[0].reused == 42


@given(
    lookahead=st.sampled_from([0, 2]),
    corpus=st.lists(st.lists(st.sampled_from(WORDS[:3]), min_size=1, max_size=7), max_size=40),
    warmed=st.integers(0, 5),
)
@settings(max_examples=max(settings().max_examples // 5, 1))
def test_a_batch_with_any_shared_and_cached_prefixes_gives_the_same(lookahead, corpus, warmed):
    model = random_model(0, lookahead, 3.0)
    parser, plain = derpp.Parser(model), derpp.Parser(model, memory=0)
    for words in corpus[:warmed]:
        parser.state(words)
    batched = batched_by(parser, corpus)
    assert batched == dict(enumerate(map(plain.parse, corpus)))


def test_results_on_disk_keep_their_scores(tmp_path):
    with derpp.Parser(PRUNED, tmp_path) as parser:
        parser.warm([PREFIX])
    with derpp.Parser(PRUNED, tmp_path) as parser:
        result = parser.parse(PREFIX)
    assert result.reused == 7 and result.score == derpp.Parser(PRUNED).parse(PREFIX).score


def test_models_that_differ_in_any_setting_share_no_cache_entries():
    settings = [{}, {"bonus": 0.1}, {"margin": 4.0}, {"grammar_weight": 0.5}]
    assert len({replace(PRUNED, **one).digest for one in settings} | {random_model(1).digest}) == 5
    assert replace(PRUNED, about="credits").digest == PRUNED.digest


def test_an_unknown_given_tag_is_named(tmp_path):
    sentence = derpp.Sentence(("dogs", "bark", "cats"), ("N", "ADV", None))
    for _ in "written", "read":
        with derpp.Parser(PRUNED, tmp_path) as parser:
            (result,) = parser.parse_stream([sentence])
            parser.warm([sentence], prefixes=True)
            assert (result.status, result.reason) == (
                "no_parse",
                "word 2, 'bark', has the unknown tag 'ADV'; the known tags are N, V",
            )
            assert parser.marginals(sentence).reason == result.reason
            assert not parser.start().derive("dogs", "ADV").derive("bark").viable


def test_a_state_gives_what_only_the_pcfg_can():
    state, plain = derpp.Parser(PRUNED).state(["dogs"]), derpp.Parser(PRUNED.pcfg).state(["dogs"])
    assert state.surprisal == plain.surprisal and state.partial() == plain.partial()
    assert derpp.Parser(PRUNED).start().best().status == "empty"
    assert derpp.Parser(PRUNED).logprob(["dogs"]) == pytest.approx(plain.sentence_logprob)


def test_a_stored_layer_is_checked_before_a_kernel_reads_it():
    backends = derpp.Parser(PRUNED)._backends
    trees, engine = backends.incremental, backends.runtime.engine
    words, layers, _ = trees.derive(
        trees.start, trees.encode(derpp.Sentence(tuple(PREFIX))), Lifetime.OWNED
    ).derivative
    engine.check(Run.of(layers[-1]), words)
    first_edge = HEADER + (WIDTH + RANK) // 2
    for at, value in (0, 0), (2, 1000), (first_edge, 5), (first_edge + 1, 2), (first_edge + 5, 99):
        damaged = layers[-1].copy()
        damaged[at] = value
        with pytest.raises(ValueError, match="does not fit"):
            engine.check(Run.of(damaged), words)
    with pytest.raises(ValueError, match="does not fit"):
        engine.check(Run.of(layers[-1][:-1]), words)


def test_a_model_survives_its_file_and_pickling(tmp_path):
    derpp.save(PRUNED, tmp_path / "m.derpp")
    loaded, parser = derpp.load(tmp_path / "m.derpp"), derpp.Parser(PRUNED)
    assert loaded.digest == PRUNED.digest
    assert derpp.Parser(loaded).parse(WORDS) == parser.parse(WORDS)
    assert pickle.loads(pickle.dumps(parser)).parse(WORDS) == parser.parse(WORDS)


def test_a_file_of_the_first_version_still_gives_its_tree():
    result = derpp.Parser(derpp.load(DATA / "model-1-neural.derpp")).parse(WORDS[:4])
    expected = json.loads((DATA / "model-1-neural.json").read_text())
    assert [result.brackets, result.score] == expected


def _arrays(part, path=()):
    """The path of attributes and indices to each array of a model."""
    if isinstance(part, np.ndarray):
        yield path
    elif isinstance(part, tuple):
        for at, item in enumerate(part):
            yield from _arrays(item, (*path, at))
    elif type(part) in (derpp.NeuralModel, *derpp.NeuralModel.stored_parts.values()):
        for name in part.__dataclass_fields__:
            yield from _arrays(getattr(part, name), (*path, name))


@pytest.mark.parametrize("damage", ["a row is missing", "another type"])
def test_a_file_with_any_misshapen_array_is_refused(damage):
    paths = [*_arrays(PRUNED)]
    assert len(paths) > 30
    for *parents, name in paths:
        if (damage, name) == ("a row is missing", "lengths"):
            continue  # any number of lengths is sound
        owner = model = pickle.loads(pickle.dumps(PRUNED))
        for step in parents:
            owner = owner[step] if isinstance(step, int) else getattr(owner, step)
        array = getattr(owner, name)
        vars(owner)[name] = array.astype("<i8") if damage == "another type" else array[1:]
        with pytest.raises(derpp.DerppError, match="malformed"):
            modelfile.decode(modelfile.encode(model), "file")


@pytest.mark.parametrize("setting", [{"margin": 0}, {"bonus": math.nan}, {"chains": (("X",),)}])
def test_a_file_with_a_wrong_setting_is_refused(setting):
    model = pickle.loads(pickle.dumps(PRUNED))
    vars(model).update(setting)
    with pytest.raises(derpp.DerppError, match="malformed"):
        modelfile.decode(modelfile.encode(model), "file")


def test_any_token_gets_a_tree_with_the_token_at_its_leaf():
    draw, signs = random.Random(0), "aZ9-()\\ \t\u200b\ud800İß’😀"
    corpus = [
        ["".join(draw.choices(signs, k=draw.randint(0, 6))) for _ in range(4)] for _ in range(80)
    ]
    for words, result in zip(corpus, derpp.Parser(PRUNED).parse_stream(corpus), strict=True):
        assert result.tree.leaves() == words and math.isfinite(result.logprob)
