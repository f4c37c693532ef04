import pytest

from derpp import DerppError
from derpp.search.regexes import translated
from derpp.search.vocabulary import Vocabulary

WORDS = ["a", "A", "b", "é", "É", "ß", "SS", "3", "٣", "*T*", "a-a", "]", ":", "中", "😀", ""]


# The answers are Java's.
@pytest.mark.parametrize(
    ("expression", "found"),
    [
        (r"^\w$", "a A b 3"),
        (r"(?U)^\w$", "a A b é É ß 3 ٣ 中"),
        (r"\d", "3"),
        (r"(?i)^[aé]$", "a A é"),
        (r"(?iu)^[aé]$|^ß$", "a A é É ß"),
        (r"^(?:b|(?i)a)$|^ss$", "a A b"),
        (r"\p{Upper}", "A SS *T*"),
        (r"^\p{Lu}$", "A É"),
        (r"^\p{Punct}", "*T* ] :"),
        (r"\p{IsHan}", "中"),
        (r"^[a-z&&[^a]]", "b"),
        (r"^[^a-z[A-Z]\P{L}]", "é É ß 中"),
        (r"^[[:alpha:]]$", "a :"),
        (r"[]]", "]"),
        (r"^\Q*T*\E\z", "*T*"),
        (r"(?<x>\w)-\k<x>", "a-a"),
        (r"(.)\1", "SS"),
        (r"\x{1F600}|\u00e9|\0142", "b é 😀"),
        (r"^\uD83D\uDE00$", "😀"),
        (r"^a.++a", None),
        (r"^$", ""),
        (r"a\sA|a[^x]A|a\nA|(?s)a.A|a\WA", None),
        (r"(?<![^b])b", "b"),
    ],
)
def test_an_expression_finds_what_it_does_in_java(expression, found):
    numbers = set(Vocabulary(WORDS).found_by(translated(expression)).tolist())
    expected = [] if found is None else found.split(" ")
    assert [word for at, word in enumerate(WORDS) if at in numbers] == expected


@pytest.mark.parametrize(
    "expression",
    [
        *("(", ")", "[a", "*", "a{,2}", "a{2,1}", "[b-a]", "\\", r"\1", r"\y", r"\k<x>", "[a&&]"),
        *("(?P<x>a)", "(?#a)", "(?x)a", r"\G", r"\R", r"\p{Nonsense}", r"\p{IsNonsense}"),
        *("(a{9999}){9999}", "(" * 500 + ")" * 500, "[" * 500),
    ],
    ids=lambda expression: expression[:20],
)
def test_a_faulty_or_untranslated_expression_is_refused(expression):
    with pytest.raises(DerppError):
        translated(expression)
