"""Training a neural model, alone, from a teacher, and on a pretrained encoder."""

import math
import sys

import numpy as np
import pytest

import derpp
from derpp.trees.treebank import clean
from tests.support.neural import described
from tests.support.places import CORPORA

TINY = CORPORA / "tiny.mrg"
TREES = [*map(clean, derpp.read_trees(TINY))]


def needs_torch(test):
    return pytest.mark.torch(pytest.mark.usefixtures("torch")(test))


@pytest.fixture(scope="module")
def torch():
    reason = "needs the extra `neural`"
    pytest.importorskip("transformers", reason=reason)
    return pytest.importorskip("torch", reason=reason)


def train(report=lambda _: None, **options):
    return derpp.train_neural(TREES, derpp.NeuralOptions(**{"epochs": 3} | options), report=report)


def recalled(model):
    results = derpp.Parser(model).parse_stream([tree.leaves() for tree in TREES])
    return sum(result.tree == tree for result, tree in zip(results, TREES, strict=True))


def test_without_the_extra_training_says_what_to_install(cli, monkeypatch, tmp_path):
    monkeypatch.setitem(sys.modules, "torch", None)
    ran = cli("train", TINY, "--model", "neural", "-o", tmp_path / "m.derpp")
    assert (ran.status, ran.err.count("\n")) == (2, 1) and "[neural]" in ran.err


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--lookahead", "soon"], "a number of words"),
        (["--lookahead", "99"], "0 to 16"),
        (["--lookahead", "2", "--encoder", "x"], "whole sentence"),
        (["--teacher", "english"], "both a teacher and text"),
        (["--encoder-layers", "2"], "needs an encoder"),
        (["--cycles", "2"], "not for --model neural"),
    ],
)
def test_flags_that_do_not_go_together_are_refused(cli, tmp_path, flags, cause):
    ran = cli("train", TINY, "--model", "neural", *flags, "-o", tmp_path / "m.derpp")
    assert ran.status == 2 and cause in ran.err


def trained_network(monkeypatch, **options):
    """A small model, and its network in PyTorch."""
    from derpp.models.neural.learn.recurrent import RecurrentNetwork

    networks, export = [], RecurrentNetwork.export
    monkeypatch.setattr(RecurrentNetwork, "export", lambda *a: networks.append(a[0]) or export(*a))
    return train(**options), *networks


def assert_agrees(model, network, words):
    import torch

    with torch.no_grad():
        starts, ends, tags = (part[0] for part in network([words]))
    scaling = network.head.scaling()
    expected = torch.cat([starts * scaling, ends * scaling, tags], -1).numpy()
    assert np.abs(described(model, words) - expected).max() < 0.15 * expected.std()


@needs_torch
@pytest.mark.parametrize("lookahead", [2, "all"])
def test_the_compiled_network_learns_its_trees_and_agrees_with_pytorch(monkeypatch, lookahead):
    model, network = trained_network(monkeypatch, epochs=50, lookahead=lookahead)
    assert recalled(model) >= len(TREES) - 1
    assert_agrees(model, network, [*TREES[0].leaves(), "Unseen", "walked", "4"])


@needs_torch
def test_a_seed_fixes_the_model_whatever_the_threads():
    assert train(jobs=1).digest == train(jobs=2).digest != train(seed=1).digest


@needs_torch
def test_a_run_that_is_cut_off_resumes_to_the_same_model(monkeypatch, tmp_path):
    def cut_off(line):
        if line.startswith("step 2 "):
            raise KeyboardInterrupt

    monkeypatch.setattr("derpp.models.neural.learn.loop.CHECKPOINT_SECONDS", 0)
    checkpoint, lines = tmp_path / "checkpoint", []
    with pytest.raises(KeyboardInterrupt):
        train(cut_off, checkpoint=checkpoint)
    assert train(lines.append, checkpoint=checkpoint).digest == train().digest
    assert lines[0].startswith("resuming after step 2 ")
    with pytest.warns(derpp.DerppWarning, match="another run"):
        train(checkpoint=checkpoint, seed=1)
    checkpoint.write_bytes(checkpoint.read_bytes()[:1000])
    with pytest.warns(derpp.DerppWarning, match="damaged"):
        train(checkpoint=checkpoint, seed=1)


@needs_torch
def test_a_loss_that_turns_nan_keeps_the_last_good_checkpoint(monkeypatch, tmp_path):
    from derpp.models.neural.learn.head import SpanHead

    def spoil(line):
        if line.startswith("step 2 "):
            patch.setattr(SpanHead, "loss", lambda *given: loss(*given) * math.nan)

    monkeypatch.setattr("derpp.models.neural.learn.loop.CHECKPOINT_SECONDS", 0)
    loss, checkpoint, lines = SpanHead.loss, tmp_path / "checkpoint", []
    with monkeypatch.context() as patch, pytest.raises(derpp.DerppError, match="last good"):
        train(spoil, checkpoint=checkpoint, epochs=6)
    assert train(lines.append, checkpoint=checkpoint, epochs=6).digest == train(epochs=6).digest
    assert lines[0].startswith("resuming after step 2 ")


@needs_torch
def test_a_student_learns_the_words_of_the_text_that_its_teacher_labels(cli, write, tiny, tmp_path):
    derpp.save(tiny, teacher := tmp_path / "teacher.derpp")
    texts = (
        write("a.txt", "The yak slept. A yak slept."),
        write("b.txt", "The гну chased a гну.".encode("cp1251")),
    )
    flags = (
        "--teacher",
        teacher,
        "--text",
        *texts,
        "--encoding",
        "cp1251",
        "--epochs",
        2,
        "-o",
        tmp_path / "m.derpp",
    )
    ran = cli("train", TINY, "--model", "neural", *flags)
    assert ran.status == 0 and "labelled 3 of 3" in ran.err
    assert {"yak", "гну"} <= set(derpp.load(tmp_path / "m.derpp").network.vocabulary.words)
    assert not [*tmp_path.glob("*checkpoint*")]


def test_saved_labels_are_read_again_past_a_line_that_was_cut(tiny, tmp_path):
    from derpp.models.neural.learn.labelling import label

    sentences, journal, lines = [tuple(tree.leaves()) for tree in TREES], tmp_path / "labels", []
    journal.write_text('\n["a key",[[["cut')
    first = label(tiny, sentences, journal, 2, lines.append)
    assert sorted(tree.words for tree in first) == sorted(sentences)
    assert label(tiny, sentences, journal, 2, lines.append) == first and len(lines) == 1


def test_a_sample_of_text_is_seeded_and_begins_every_larger_one():
    from derpp.models.neural.learn.labelling import sample

    text = [(str(number),) for number in range(30_000)]
    whole = sample(text, 10**6, seed=0)
    assert sorted(whole) == sorted(text) and whole != sample(text, 10**6, seed=1)
    assert sample(text, 5000, seed=0) == whole[:5000] != text[:5000]


@pytest.fixture(scope="module")
def encoder(torch, tmp_path_factory):
    """A folder with a tiny untrained BERT that reads 24 pieces at once."""
    import transformers

    folder = tmp_path_factory.mktemp("encoder")
    words = sorted({word.lower() for tree in TREES for word in tree.leaves()})
    pieces = ["[PAD]", "[UNK]", "[CLS]", "[SEP]", "[MASK]", "##s", *words]
    vocabulary = {piece: at for at, piece in enumerate(pieces)}
    transformers.BertTokenizer(vocab=vocabulary, model_max_length=24).save_pretrained(folder)
    sizes = {"hidden_size": 32, "intermediate_size": 48, "num_attention_heads": 2}
    config = transformers.BertConfig(vocab_size=len(pieces), num_hidden_layers=3, **sizes)
    torch.manual_seed(0)
    transformers.BertModel(config).save_pretrained(folder)
    return str(folder)


@needs_torch
def test_a_model_on_an_encoder_learns_and_needs_only_its_own_file(encoder, tmp_path):
    derpp.save(train(encoder=encoder, encoder_layers=2, epochs=400, jobs=1), tmp_path / "m.derpp")
    model = derpp.load(tmp_path / "m.derpp")
    assert model.lookahead is None and recalled(model) >= len(TREES) - 2

    parser, corpus = derpp.Parser(model, memory=0), [tree.leaves() for tree in TREES]
    assert [*parser.parse_stream(corpus, jobs=2)] == [parser.parse(words) for words in corpus]
    assert parser.state(corpus[0]).best() == parser.parse(corpus[0])
    long = [*corpus[0] * 9, "\u200b", "[MASK]", "." * 40]
    with pytest.warns(derpp.DerppWarning, match="reads 24 word pieces at once"):
        assert parser.parse(long).tree.leaves() == long


@needs_torch
def test_a_teacher_on_an_encoder_lends_its_student_the_words_of_unlabelled_text(
    encoder, monkeypatch, write
):
    teacher = train(encoder=encoder, encoder_layers=1, jobs=1)
    text = write("text.txt", "Yaks yaks slept.\nGnus gnus slept.")
    model, network = trained_network(monkeypatch, teacher=teacher, text=text, most_sentences=1)
    vocabulary = model.network.vocabulary
    own = network.embedding.weight[[vocabulary.rows(word).word for word in ("yaks", "gnus")]]
    assert {"yaks", "gnus"} <= set(vocabulary.words) and not own.any(1).all()
    assert_agrees(model, network, ["Yaks", "saw", "the", "gnus"])


@needs_torch
def test_an_encoder_that_cannot_be_loaded_is_named(cli, tmp_path):
    ran = cli("train", TINY, "--model", "neural", "--encoder", tmp_path, "-o", tmp_path / "m.derpp")
    assert (ran.status, ran.err.count("\n")) == (2, 1)
    assert f"the encoder {tmp_path} cannot be loaded" in ran.err
