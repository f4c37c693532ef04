import re
import time

import pytest
import regex
from hypothesis import given, settings
from hypothesis import strategies as st

from derpp import Language
from derpp.text.english import tokens as patterns
from derpp.text.splitting import split_sentences
from derpp.text.tokenise import tokenise


@pytest.mark.parametrize(
    ("text", "tokens"),
    [
        ("I can't, won't and cannot.", "I ca n't , wo n't and can not ."),
        ("“It’s the boys’ turn,” we'd say", "“ It ’s the boys ’ turn , ” we 'd say"),
        ("a long-term, non-stop e-mail", "a long - term , non-stop e-mail"),
        ("cell(s) [12] cost $3.50, or 5%", "cell ( s ) [ 12 ] cost $ 3.50 , or 5 %"),
        ("Mr. Li left the U.S. at 10:30...", "Mr. Li left the U.S. at 10:30 ..."),
        ("See https://example.org/a-b?c=1.", "See https://example.org/a-b?c=1 ."),
        ("(at http://a.org/Bat_(tool)).", "( at http://a.org/Bat_(tool) ) ."),
        ("in Ely, Nev., and Lynn, Mass., too", "in Ely , Nev. , and Lynn , Mass. , too"),
        ("nai\u0308ve👍🏽!?", "nai\u0308ve 👍🏽 !?"),
        ("She can´t, Bo`s won‘t and I donʼt", "She ca n´t , Bo `s wo n‘t and I do nʼt"),
        ("\u2067a co\u00adw\u2069 \u200e \ufe0f\x00ate\u200b", "a co\u00adw ate"),
        ("2\ufe0f\u20e3go🇳🇴🇮🇸 #\ufe0f\u20e3", "2\ufe0f\u20e3 go 🇳🇴 🇮🇸 #\ufe0f\u20e3"),
        ("See \ufb01g. 2 here", "See \ufb01g. 2 here"),
        ("It heals wounds.7,9", "It heals wounds . 7,9"),
        ("It heals (slowly).14", "It heals ( slowly ) . 14"),
        ("Send CV.PDF, plan.Docx, log.001 or Fig.4", "Send CV.PDF , plan.Docx , log.001 or Fig.4"),
        ("we dont mind singin' 'em", "we dont mind singin ' ' em"),
    ],
)
def test_tokens_follow_the_treebanks(text, tokens):
    assert tokenise(text).tokens == tuple(tokens.split())


@pytest.mark.parametrize(
    ("text", "tokens"),
    [
        ("Theres no way, i cant and hes late", "There s no way , i ca nt and he s late"),
        ("Im sure youre right, IVE SAID I WONT", "I m sure you re right , I VE SAID I WO NT"),
        ("well were its ill id wed shed hell shell lets", None),
        ("an IM on cant.org or dont-care", "an IM on cant.org or dont - care"),
        ("singin' ’em 'til dawn, goin´ `cause", "singin' ’em 'til dawn , goin´ `cause"),
        ("'the cabin' and 'keep goin' on'", "' the cabin ' and ' keep goin' on '"),
        ("@4you's #dont #2fast #1 @9pm :D <3", "@4you 's #dont #2fast # 1 @ 9pm :D <3"),
    ],
)
def test_informal_english_is_cut_as_the_web_treebank_cuts_it(text, tokens):
    assert tokenise(text, language=Language(informal=True)).tokens == tuple(
        (tokens or text).split()
    )


def test_a_hyphenated_language_keeps_compounds_whole():
    found = tokenise("a long-term co-op - not this", language=Language(hyphenated=True))
    assert found.tokens == ("a", "long-term", "co-op", "-", "not", "this")


@pytest.mark.parametrize("name", ["english", "unicode"])
def test_a_long_row_of_flags_takes_linear_time(name):
    start = time.process_time()
    assert len(tokenise("🇳🇴" * 40_000, language=Language(name)).tokens) == 40_000
    assert time.process_time() - start < 5  # in quadratic time, it takes several times as long


LANGUAGES = [
    Language(),
    Language(informal=True, words=("a-b",)),
    Language("unicode", words=("n'", "'s", "a.", "山水", "ก")),
]
HIDDEN = regex.compile(r"[\p{Default_Ignorable_Code_Point}\p{Cc}\s]")


@pytest.mark.parametrize("language", LANGUAGES)
@given(
    st.text("abinstNIU.'’´`-,( $1é🙂@/:!\t\ufb01\u0301\u200b\u200d\ufe0f\x07🇳山水。กำ", max_size=30)
)
def test_no_visible_character_is_lost_and_no_grapheme_cluster_is_cut(language, text):
    clusters = (
        regex.finditer(r"\X", text, pos=w.start(), endpos=w.end())
        for w in regex.finditer(r"\S+", text)
    )
    edges = {edge for word in clusters for cluster in word for edge in cluster.span()}
    for found in [tokenise(text, language=language)], list(split_sentences(text, language)):
        tokens = [token for sentence in found for token in sentence.tokens]
        offsets = [span for sentence in found for span in sentence.offsets]
        assert HIDDEN.sub("", "".join(tokens)) == HIDDEN.sub("", text)
        assert [text[a:b] for a, b in offsets] == tokens
        assert all(HIDDEN.sub("", token) for token in tokens)
        assert {edge for span in offsets for edge in span} <= edges
        words = [word for sentence in found for word in sentence.words]
        assert words == [len(text[: a + 1].split()) - 1 for a, _ in offsets]


@pytest.mark.parametrize("informal", [False, True])
def test_the_short_cut_for_plain_words_changes_no_token(informal):
    quick = patterns.pattern(informal, False)
    slow = re.compile(quick.pattern.replace(patterns.plain_word(informal), "(?!)"), re.VERBOSE)
    bare = [host + end for end, hosts in patterns.BARE_CLITICS.items() for host in hosts.split()]
    words = [*bare, "cannot", "gonna", "wanna", "gotta", "the", "a"]
    text = " ".join(f"{word} {word.title()}, {word.upper()} x{word}" for word in words)
    assert slow.pattern != quick.pattern and quick.findall(text) == slow.findall(text)


PIECES = [
    *(
        "No",
        "p",
        "Dr",
        "U.S",
        "etc",
        "Inc",
        "www",
        "gonna",
        "al",
        "word",
        "IM",
        "AB",
        "A",
        "dont",
        "can",
        "not",
        "talkin",
        "em",
    ),
    *(
        "1",
        "12",
        "www.a.org",
        "a@b.c",
        ":",
        ";",
        "-",
        "n't",
        "'s",
        "“",
        "s",
        "x",
        "é",
        "１",
        "ﬁ",
        "\u0301",
        "\ufe0f",
    ),
    *".....,,'’‘´`\"”)(]!?#%",
    *[" "] * 12,
    "  ",
    "\t",
    "\u3164",
]


@pytest.mark.parametrize(
    "language", [Language(), Language(informal=True), Language(words=("p.1", "x-"))]
)
@settings(max_examples=10 * settings().max_examples)
@given(st.lists(st.sampled_from(PIECES), max_size=12).map("".join))
def test_runs_that_are_cut_alone_give_the_tokens_of_the_whole_sentence(language, text):
    rules = language.rules
    assert rules.tokens(text) in (None, tuple(text[start:end] for start, end in rules.spans(text)))


def test_ordinary_prose_is_cut_by_its_runs_and_what_depends_on_its_neighbour_is_not():
    rules = Language(informal=True).rules
    tokens = rules.tokens("Dr. Li (who didn't pay), left.")
    assert " ".join(tokens) == "Dr. Li ( who did n't pay ) , left ."
    assert rules.tokens("See No. 5 now") is rules.tokens("We met Dr. )") is None
