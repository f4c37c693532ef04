import pytest
from hypothesis import given
from hypothesis import strategies as st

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
