"""Training a neural model, alone, from a teacher, and on a pretrained encoder."""

import json
import math
import re
import shutil
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import derpp
from derpp.models.neural.learn.labelling import Teacher, shuffled
from derpp.trees.dependencies import read_dependencies
from derpp.trees.treebank import clean
from tests.support.neural import described
from tests.support.places import CORPORA, DATA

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
        (["--init", "english-neural", "--lookahead", "2"], "its own network and lookahead"),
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
        starts, ends, tags, _ = (part[0] for part in network([words]))
    scaling = network.head.scaling()
    expected = torch.cat([starts * scaling, ends * scaling, tags], -1).numpy()
    assert np.abs(described(model, words) - expected).max() < 0.15 * expected.std()


@needs_torch
@pytest.mark.parametrize("lookahead", [2, "all"])
def test_the_compiled_network_learns_its_trees_and_agrees_with_pytorch(monkeypatch, lookahead):
    model, network = trained_network(monkeypatch, epochs=50, lookahead=lookahead)
    assert recalled(model) >= len(TREES) - 1
    assert_agrees(model, network, [*TREES[0].leaves(), "Unseen", "walked", "4"])


TAGGED = """
(S (NP-SBJ (NNS Dogs)) (VP (VBD chased) (NP (NNS cats)) (NP-TMP (NN today))))
(S (NP-TMP-1 (NN Today)) (NP-SBJ (NNS cats)) (VP (VBD were) (NP-PRD (NNS pets))))
"""
ARCS = [
    "Dogs dog NOUN NNS Number=Plur 2 nsubj, chased chase VERB VBD Tense=Past 0 root,"
    " cats cat NOUN NNS Number=Plur 2 obj, today today NOUN NN Number=Sing 2 obl:unmarked",
    "Pets pet NOUN NNS Number=Plur 2 nsubj, slept sleep VERB VBD Tense=Past 0 root",
]


@pytest.fixture
def treebanks(write):
    """A file of trees with function tags, and one of CoNLL-U that shares a sentence with it."""
    blocks = (
        "".join(
            "\t".join([str(at), *row.split(), "_", "_\n"])
            for at, row in enumerate(rows.split(","), 1)
        )
        for rows in ARCS
    )
    return write("tagged.mrg", TAGGED), write("arcs.conllu", "\n".join(blocks))


def assert_recalls_annotations(model, trees, arcs):
    parser = derpp.Parser(model, functions=True, dependencies=True)
    for tree in derpp.read_trees(trees):
        assert parser.parse(tree.leaves()).brackets == f"(ROOT {tree})".replace("-1", "")
    for gold in read_dependencies([arcs]):
        found = parser.parse(gold.words)
        columns = found.lemmas, found.upos, found.feats, found.heads, found.deprels
        assert columns == (*gold[1:3], *gold[4:7])


@needs_torch
def test_function_tags_and_dependencies_are_learnt_and_taught(
    cli, treebanks, write, tmp_path, monkeypatch
):
    monkeypatch.setattr("derpp.models.neural.learn.augment._CUT", 0.5)
    trees, arcs = treebanks
    flags = "--model", "neural", "--functions", "--dependencies", arcs, "--epochs", 150
    teacher = tmp_path / "m.derpp"
    assert cli("train", *flags, trees, "-o", teacher).status == 0
    assert_recalls_annotations(model := derpp.load(teacher), trees, arcs)
    assert derpp.Parser(model).state(["Dogs"]).partial().brackets == "(ROOT (S (NP (NNS Dogs))))"

    taught = Teacher(model, ["functions", "dependencies"], tmp_path / "labels", 1)
    (example,) = taught.label([("Dogs", "chased", "cats", "today")], print)
    assert (example.spans[0].functions, example.arcs.heads) == (("SBJ",), (2, 0, 2, 2))
    again = Teacher(model, ["dependencies", "functions"], tmp_path / "labels", 1)
    assert again.label([example.words], pytest.fail) == [example]
    more = "--teacher", teacher, "--text", write("text.txt", "Cats chased dogs")
    ran = cli("train", trees, *flags[:-1], 2, *more, "-o", tmp_path / "student.derpp")
    assert ran.status == 0 and "1 of 1 sentences of CoNLL-U" in ran.err


@needs_torch
def test_trees_without_function_tags_cannot_teach_them():
    with pytest.raises(derpp.DerppError, match="no label of these trees has a function tag"):
        train(functions=True)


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
    sentences, journal, lines = [tuple(tree.leaves()) for tree in TREES], tmp_path / "labels", []
    journal.write_text('\n["a key",[[["cut')
    first = Teacher(tiny, (), journal, 2).label(sentences, lines.append)
    assert sorted(tree.words for tree in first) == sorted(sentences)
    assert Teacher(tiny, (), journal, 2).label(sentences, lines.append) == first and len(lines) == 1


def test_text_is_sampled_in_a_seeded_order():
    text = [(str(number),) for number in range(100)]
    assert sorted(shuffled(text, 0)) == sorted(text)
    assert text != shuffled(text, 0) == shuffled(text, 0) != shuffled(text, 1)


@pytest.fixture(scope="module")
def encoder(torch, tmp_path_factory):
    """A folder with a tiny untrained BERT that reads 24 pieces at once."""
    import transformers

    folder = tmp_path_factory.mktemp("encoder")
    words = sorted({word.lower() for tree in TREES for word in tree.leaves()})
    words += sorted({"dogs", "cats", "chased", "today", "were", "pets", "slept"} - {*words})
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


@needs_torch
def test_a_model_on_an_encoder_learns_annotations(encoder, treebanks):
    trees, arcs = treebanks
    options = derpp.NeuralOptions(encoder=encoder, epochs=500, functions=True, dependencies=arcs)
    model = derpp.train_neural(derpp.read_trees(trees), replace(options, encoder_layers=1))
    assert_recalls_annotations(model, trees, arcs)


@needs_torch
def test_a_folder_without_tokenizer_files_is_refused(encoder, tmp_path):
    for name in "config.json", "model.safetensors":
        shutil.copy(Path(encoder, name), tmp_path)
    with pytest.raises(derpp.DerppError, match="tokenizer"):
        train(encoder=tmp_path)


def byte_level(folder, splits=False):
    """Save a generic tokenizer of bytes, in which " d" is one piece."""
    import transformers
    from tokenizers import Tokenizer, models, pre_tokenizers, processors

    pieces = ["<pad>", "<s>", "</s>", "Ġd", *sorted(pre_tokenizers.ByteLevel.alphabet())]
    tokenizer = Tokenizer(models.BPE({one: at for at, one in enumerate(pieces)}, [("Ġ", "d")]))
    steps = [pre_tokenizers.Digits()] * splits + [pre_tokenizers.ByteLevel(add_prefix_space=False)]
    tokenizer.pre_tokenizer = pre_tokenizers.Sequence(steps)
    tokenizer.post_processor = processors.TemplateProcessing(
        "<s> $A </s>", special_tokens=[("<s>", 1), ("</s>", 2)]
    )
    transformers.PreTrainedTokenizerFast(tokenizer_object=tokenizer).save_pretrained(folder)
    return len(pieces)


@needs_torch
@pytest.mark.parametrize("family", ["ModernBert", "XLNet"])
def test_other_encoders_can_be_cut_down_and_read_each_word_after_a_space(family, tmp_path):
    import transformers

    from derpp.models.neural.learn.pretrained import load_encoder

    sizes = {"hidden_size": 32, "num_attention_heads": 2, "intermediate_size": 48}
    sizes = sizes if family == "ModernBert" else {"d_model": 32, "n_head": 2, "d_inner": 48}
    marks = dict.fromkeys(["bos_token_id", "eos_token_id", "cls_token_id", "sep_token_id"], 1)
    config = getattr(transformers, f"{family}Config")(
        vocab_size=byte_level(tmp_path, family == "XLNet"),
        pad_token_id=0,
        num_hidden_layers=3,
        **sizes,
        **marks,
    )
    transformers.AutoModel.from_config(config).save_pretrained(tmp_path)
    _, pieces = load_encoder(str(tmp_path), 2)
    assert pieces.of_word("d") == [3] and len(pieces.of_word("d1")) == 2 and pieces.most > 100
    derpp.save(train(encoder=tmp_path, encoder_layers=2, epochs=1), tmp_path / "m.derpp")
    assert derpp.Parser(derpp.load(tmp_path / "m.derpp")).parse("The dog slept.").status == "ok"


@needs_torch
def test_a_model_that_would_not_parse_is_not_trained(encoder, monkeypatch):
    monkeypatch.setattr("derpp.models.neural.network.transformer.rebuilt", lambda *_: 1 / 0)
    with pytest.raises(derpp.DerppError, match="would not work, so none is trained"):
        train(pytest.fail, encoder=encoder)


@needs_torch
def test_a_released_model_on_an_encoder_opens_and_gives_its_trees():
    parser = derpp.Parser(derpp.load(DATA / "model-1-encoder.derpp"))
    for tree, score in json.loads((DATA / "model-1-encoder.json").read_text("utf-8")):
        result = parser.parse(re.findall(r"([^ ()]+)\)", tree))
        assert (result.brackets, result.score) == (tree, pytest.approx(score, abs=0.1))


@needs_torch
def test_words_with_the_same_hash_do_not_share_an_answer_on_disk(tmp_path):
    model, reused = derpp.load(DATA / "model-1-encoder.derpp"), []
    for word in "zcsuhing", "zewdling", "zcsuhing":
        with derpp.Parser(model, tmp_path) as parser:
            reused.append(parser.parse(["the", word]).reused)
    assert reused == [0, 0, 2]
