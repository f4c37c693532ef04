"""A language is learned from a few sentences, and then cuts other text as they were cut."""

import pytest

import derpp
from derpp.text.learning import WordCounts


def learned(*sentences):
    counts = WordCounts()
    for sentence in sentences:
        counts.add([word.replace("_", " ") for word in sentence.split()])
    return counts.language()


@pytest.mark.parametrize(
    ("treebank", "text", "expected"),
    [
        (
            ["Prof. Weber kauft z.B. am 1. und 9. Mai Äpfel .", "Er weiß , dass er schläft ."],
            "Prof. Roth isst z.B. am 24. Juni Öko-Brot. Er sagt „nein“! K. Roth geht um 3.",
            "Prof. Roth isst z.B. am 24. Juni Öko-Brot .|Er sagt „ nein “ !|K . Roth geht um 3 .",
        ),
        (
            ["La Sra . Ruiz llegó después del mediodía ."],
            "¿Vino la Sra. Paz? ¡Sí! Pagó 3,50 euros.",
            "¿ Vino la Sra . Paz ?|¡ Sí !|Pagó 3,50 euros .",
        ),
        (
            ["L' été viendra -t-il aujourd'hui chez nous ?"],
            "L’hiver finira-t-il aujourd'hui ? « Jamais. » O'Neil rit.",
            "L’ hiver finira -t-il aujourd'hui ?|« Jamais . »|O'Neil rit .",
        ),
        (
            ["研究 生命 很 难 。", "研究生 研究 生命 。", "他 说 很 难 。"],
            "他研究生命。研究生说：“很难！”猫用GPU。",
            "他 研究 生命 。|研究生 说 ： “ 很 难 ！ ”|猫 用 GPU 。",
        ),
        (
            ["猫 が 水 を 飲む と 言った 。"],
            "「猫がミルクを飲む。」と言った。猫が飲む。",
            "「 猫 が ミルク を 飲む 。 」 と 言った 。|猫 が 飲む 。",
        ),
        (["แมว กิน น้ำ"], "แมวกินปลา", "แมว กิน ปลา"),
        (["यह घर है ।"], "वह किताब है।यह नहीं।", "वह किताब है ।|यह नहीं ।"),
        (
            ["Adik naik kereta_api pagi ini ."],
            "Kami naik kereta api. Api padam.",
            "Kami naik kereta_api .|Api padam .",
        ),
    ],
)
def test_text_is_cut_as_the_treebank_was(treebank, text, expected):
    language = learned(*treebank)
    found = [[t.replace(" ", "_") for t in one.tokens] for one in derpp.sentences(text, language)]
    assert (language.name, found) == ("unicode", [one.split() for one in expected.split("|")])


def test_a_stop_that_was_once_left_on_a_word_makes_no_abbreviation():
    language = learned(*["Die Möwe fliegt übers Meer ."] * 9, "Die Möwe fliegt übers Meer.")
    assert len(derpp.sentences("Da ist das Meer. Möwen fliegen.", language)) == 2


@pytest.mark.parametrize(
    ("sentence", "fields"),
    [
        ("Otters nap", {}),
        ("It is a well - known fact", {}),
        ("It is a well-known fact", {"hyphenated": True}),
        ("I do nt know and you do n't care", {"informal": True}),
        ("The gene is 90 nt long", {}),
    ],
)
def test_english_is_recognised_with_its_style_of_tokens(sentence, fields):
    assert learned(sentence) == derpp.Language(**fields)
