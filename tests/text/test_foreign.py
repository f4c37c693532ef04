import warnings
from itertools import product

import pytest

import derpp
from derpp.text.document import Segment
from derpp.text.foreign import LanguageCheck
from derpp.text.learning import WordCounts

ENGLISH = "The ferry left the harbour before dawn, and nobody on board had slept.\n"
DUTCH = (
    "Gisteren heeft mijn buurman zijn oude fiets naar het station gebracht, maar niemand zag hem.\n"
)


def warned(text, language=None):
    language = language or derpp.Language()
    with warnings.catch_warnings(record=True, action="always") as caught:
        found = [*map(Segment.of, derpp.sentences(text, language))]
        assert [*LanguageCheck(language).watched(found)] == found
    return [str(warning.message) for warning in caught]


@pytest.mark.parametrize(
    ("text", "doubt"),
    [
        (DUTCH, "English"),
        (DUTCH * 300, "English"),
        (ENGLISH * 80 + DUTCH * 2000, "English"),
        ("Вчера вечером мы долго гуляли по старому городу и пили чай.", "English"),
        ("昨天晚上我们在老城里走了很久，然后一起喝了茶。", "English"),
        ("@Begin\n*CHI:\twant the ball .\n*MOT:\there it is .\n@End", "transcript"),
        ('{"name": ["the", "one"], "size": {"of": [1]}}\n' * 2, "code or data"),
    ],
    ids=range(7),
)
def test_other_languages_and_what_is_not_prose_get_one_warning(text, doubt):
    [message] = warned(text)
    assert doubt in message


@pytest.mark.parametrize(
    "text",
    [
        ENGLISH * 5 + DUTCH + ENGLISH,
        "Otters juggle pebbles.",
        "@sam lol cant wait 4 tmrw 😍 #hype #friday\nRT @jo: omg sooo gooood",
        "Phosphorylated cofilin severs actin filaments in lamellipodia of murine keratinocytes.",
        "The lessee shall indemnify the lessor against any encumbrance hereinafter accruing.",
        "Thou frosty moon, whose pallid gleams bedew the slumbering fen!",
        "",
    ],
    ids=range(7),
)
def test_unusual_english_gets_none(text):
    assert warned(text) == []


def test_a_learned_language_knows_its_own_text_from_english():
    words, counts = (
        ["".join(parts) for parts in product("ktmnps", "aiuö", "ktmnps", "a")],
        WordCounts(),
    )
    for _ in range(3):
        counts.add(words)
    assert warned(" ".join(words[:40]), counts.language()) == []
    assert "treebank" in warned(ENGLISH, counts.language())[0]
