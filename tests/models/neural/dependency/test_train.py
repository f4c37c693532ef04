"""Learning a whole model from CoNLL-U."""

import re
import sys
from dataclasses import replace

import numpy as np
import pytest

import derpp
from derpp import DependencyOptions, DerppError
from derpp.models.neural.dependency.scoring import score_from_text
from derpp.models.neural.dependency.treebanks import contracted, read_treebank
from derpp.trees.dependencies import outside_tree
from tests.support.places import CORPORA

TINY = CORPORA / "tiny.conllu"
TEXT = TINY.read_text("utf-8")
GOLD = read_treebank(TINY, None)
PROSE = "Die Kinder sehen die Fähre. Der Lotse wartet am Strand.\nAnna kauft einen Fisch.\n"


def train(path=TINY, report=lambda _: None, **options):
    options = DependencyOptions(**{"epochs": 1, "jobs": 1, "dev": path} | options)
    return derpp.train_dependencies(path, options, report=report)


def with_column(number, value):
    return re.sub(rf"(?m)^(\d+(?:\t[^\t]*){{{number - 1}}})\t[^\t]*", rf"\1\t{value}", TEXT)


@pytest.fixture(scope="module")
def learnt():
    return train(epochs=40)


@pytest.mark.torch
def test_a_model_recalls_its_treebank_from_raw_text_after_it_is_saved(learnt, tmp_path):
    derpp.save(learnt, tmp_path / "m.derpp")
    model = derpp.load(tmp_path / "m.derpp")
    scores = score_from_text(model, GOLD)
    assert model.digest == learnt.digest and model.language == learnt.language
    assert scores["sentences"] == scores["words"] == 100
    assert min(scores[name] for name in ("upos", "xpos", "feats", "lemmas", "las")) > 90


@pytest.mark.torch
def test_the_command_shows_progress_and_a_held_out_score(cli, tmp_path):
    ran = cli("train", TINY, "-o", tmp_path / "m.derpp", "--epochs", 2)
    assert ran.status == 0 and re.search(r"step .* held out: UPOS", ran.err)
    assert "held-out sentences, from raw text: sentences" in ran.err
    assert [path.name for path in tmp_path.iterdir()] == ["m.derpp"]
    parsed = cli("parse", "-g", tmp_path / "m.derpp", "--format", "conllu", stdin="Anna wartet.")
    assert "1\tAnna\tAnna\t" in parsed.out


@pytest.mark.torch
def test_a_run_that_is_cut_off_ends_as_it_would_have(tmp_path, monkeypatch):
    from derpp.models.neural.learn import loop

    def cut_off(line):
        if line.startswith("step 4 "):
            raise KeyboardInterrupt

    monkeypatch.setattr(loop, "CHECKPOINT_SECONDS", 0)
    said, options = [], {"epochs": 3, "checkpoint": tmp_path / "checkpoint"}
    with pytest.raises(KeyboardInterrupt):
        train(report=cut_off, **options)
    assert train(report=said.append, **options).digest == train(epochs=3, jobs=2).digest
    assert any(line.startswith("resuming after step 4") for line in said)


@pytest.mark.torch
def test_a_treebank_without_lemmas_features_or_xpos_gives_none(write):
    bare = re.sub(r"(?m)^(\d+\t[^\t]*)\t[^\t]*(\t[^\t]*)\t[^\t]*\t[^\t]*", r"\1\t_\2\t_\t_", TEXT)
    result = derpp.Parser(train(write("bare.conllu", bare))).parse("Die Fähren warten.")
    assert {*result.lemmas, *result.feats, *result.xpos} == {"_"}


@pytest.mark.torch
def test_a_teacher_s_labels_are_learnt_and_are_not_made_twice(learnt, write, tmp_path):
    said, text = [], write("prose.txt", PROSE)
    options = {"teacher": learnt, "text": text, "checkpoint": tmp_path / "checkpoint"}
    first = train(report=said.append, **options)
    (tmp_path / "checkpoint").unlink()
    assert train(report=said.append, **options).digest == first.digest != train().digest
    assert said.count("labelled 3 of 3 sentences") == 1


@pytest.mark.torch
def test_fine_tuning_keeps_what_a_model_knows(learnt):
    tuned = train(init=learnt)
    assert tuned.language is learnt.language and score_from_text(tuned, GOLD)["las"] > 85


@pytest.mark.torch
def test_a_model_of_another_language_gives_a_head_start(learnt):
    other = replace(learnt, language=replace(learnt.language, name="frisian"))
    borrowed, new = train(init=other), train()
    assert borrowed.language.name == "german"
    assert score_from_text(borrowed, GOLD)["las"] > score_from_text(new, GOLD)["las"] + 20


@pytest.mark.torch
def test_a_related_treebank_adds_no_xpos_and_changes_no_lemma(write):
    related = write("related.conllu", with_column(4, "OTHER").replace("\tder\tDET", "\tdie\tDET"))
    model = train(related=related, epochs=10)
    assert "OTHER" not in model.tags.xpos
    assert derpp.Parser(model).parse("Die Fähre wartet.").lemmas[0] == "der"


@pytest.mark.torch
def test_an_encoder_learns_to_cut_words_and_teaches_that(write, tmp_path):
    import torch
    import transformers

    words = ["北京", "大学", "很", "美丽", "我们", "喜欢", "朋友"]
    draw, rows = np.random.default_rng(0), []
    for _ in range(30):
        for at, word in enumerate(draw.choice(words, 6), 1):
            arc = "0\troot" if at == 1 else "1\tdep"
            rows.append(f"{at}\t{word}\t_\tX\t_\t_\t{arc}\t_\tSpaceAfter=No\n" + "\n" * (at == 6))
    pieces = ["[PAD]", "[UNK]", "[CLS]", "[SEP]", "[MASK]", *"".join(words)]
    vocabulary = {piece: at for at, piece in enumerate(pieces)}
    transformers.BertTokenizer(vocab=vocabulary).save_pretrained(tmp_path)
    sizes = {"hidden_size": 32, "intermediate_size": 48, "num_attention_heads": 2}
    torch.manual_seed(0)
    config = transformers.BertConfig(vocab_size=len(pieces), num_hidden_layers=2, **sizes)
    transformers.BertModel(config).save_pretrained(tmp_path)
    treebank = write("zh.conllu", "".join(rows))
    derpp.save(train(treebank, encoder=str(tmp_path), epochs=25), tmp_path / "teacher.derpp")

    from derpp.models.neural.dependency.learn.teaching import Raw, Teacher

    teacher = derpp.load(tmp_path / "teacher.derpp")
    ((tree, doubts),) = Teacher(teacher, None, 1).label([Raw("朋友很喜欢北京", ("?",))], id)
    assert tree.words == ("朋友", "很", "喜欢", "北京")
    assert np.allclose(doubts.shares.sum(1), 2, atol=0.01)
    student = train(treebank, teacher=teacher, text=write("prose.txt", "朋友很喜欢北京\n"))
    assert derpp.Parser(student).parse("我们很美丽").tokens == ("我们", "很", "美丽")


@pytest.mark.parametrize(
    ("old", "new", "line", "cause"),
    [
        ("\t3\tnsubj", "\t30\tnsubj", 4, "past the sentence's last word"),
        ("\t0\troot", "\t2\tdep", 3, "run in a circle"),
        ("4-5\tim", "5-6\tim", 6, "is not that of the words after it"),
        ("Number=Sing\t2", "Sing\t2", 3, "are not written as in Case=Nom"),
        ("\tDET\tART", "\tDET", 3, "10 columns"),
    ],
)
def test_faulty_conllu_gets_its_file_and_line(old, new, line, cause, cli, write, tmp_path):
    path = write("faulty.txt", TEXT.replace(old, new, 1))
    ran = cli("train", path, "-o", tmp_path / "m.derpp")
    assert ran.status == 2 and f"{path}:{line}: " in ran.err and cause in ran.err


def test_a_treebank_whose_words_are_withheld_is_refused(write):
    with pytest.raises(DerppError, match="its words are withheld"):
        train(write("withheld.conllu", with_column(1, "_")))


@pytest.mark.torch
def test_a_treebank_that_is_too_small_is_refused(write):
    with pytest.raises(DerppError, match="too small to learn from: it has 3 sentences"):
        train(write("small.conllu", TEXT[: TEXT.index("# sent_id = 4")]))


def test_without_pytorch_the_extra_is_named(cli, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "torch", None)
    ran = cli("train", TINY, "-o", tmp_path / "m.derpp")
    assert ran.status == 2 and "[neural]" in ran.err


def test_a_contracted_token_takes_the_place_of_its_words():
    tree = contracted(GOLD[2])
    assert (tree.words, tree.heads) == (("Wir", "gehen", "zum", "Strand", "."), (2, 0, 4, 2, 2))
    assert tree.deprels[2] == "case"
    assert [one for one in GOLD if outside_tree(contracted(one).heads) is not None] == []
