import pytest
from hypothesis import given
from hypothesis import strategies as st

from derpp.text.tokenise import split_sentences, tokenise


@pytest.mark.parametrize(
    ("text", "tokens"),
    [
        ("I can't, won't and cannot.", "I ca n't , wo n't and can not ."),
        ("“It’s the boys’ turn,” we'd say", "“ It ’s the boys ’ turn , ” we 'd say"),
        ("a long-term, non-stop e-mail", "a long - term , non-stop e-mail"),
        ("cell(s) [12] cost $3.50, or 5%", "cell ( s ) [ 12 ] cost $ 3.50 , or 5 %"),
        ("Mr. Li left the U.S. at 10:30...", "Mr. Li left the U.S. at 10:30 ..."),
        ("See https://example.org/a-b?c=1.", "See https://example.org/a-b?c=1 ."),
        ("nai\u0308ve👍🏽!?", "nai\u0308ve 👍🏽 !?"),
    ],
)
def test_tokens_follow_the_treebanks(text, tokens):
    assert tokenise(text).tokens == tuple(tokens.split())


@given(st.text("abnstNU.'’-,( $1é🙂@/:\t", max_size=30))
def test_no_character_is_lost_or_changed(text):
    for found in [tokenise(text)], list(split_sentences(text)):
        tokens = [token for sentence in found for token in sentence.tokens]
        assert "".join(tokens) == "".join(text.split())
        assert [text[a:b] for sentence in found for a, b in sentence.offsets] == tokens


def test_an_abbreviation_ends_no_sentence():
    found = split_sentences("Dr. Né is in. Is she? Yes.")
    assert [" ".join(s.tokens) for s in found] == ["Dr. Né is in .", "Is she ?", "Yes ."]
