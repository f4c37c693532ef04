"""Grammars with patterns and repetition: a command language, and random ones beside Lark's."""

from hypothesis import strategies as st

from tests.support.places import CORPORA

ROBOT = (CORPORA / "robot.cfg").read_text("utf-8")

# Each terminal, with the tokens that it fits. Lark spells all of them alike.
TERMINALS = {'"a"': "a", '"b"': "b", "/[ab]/": "ab", "/[bc]/": "bc"}
TOKENS = "abc"


def _bodies(item):
    sequence = st.lists(item, min_size=1, max_size=3).map(" ".join)
    return st.lists(sequence, min_size=1, max_size=2).map(" | ".join)


def _repeated(item):
    return st.tuples(item, st.sampled_from(["", "", "?", "*", "+"])).map("".join)


@st.composite
def extended_grammars(draw):
    """The text of a grammar of the symbols `s` and `t`, which may be useless."""
    atom = st.sampled_from([*TERMINALS, "t", *TERMINALS, "s"])
    group = _bodies(_repeated(atom)).map("({})".format)
    body = _bodies(_repeated(st.one_of(atom, atom, atom, group)))
    return f"s -> {draw(body)}\nt -> {draw(_bodies(_repeated(atom)))}\n"


def by_lark(text):
    """A function that says whether Lark's Earley parser accepts a string under a grammar's text."""
    import lark

    rules = text.replace(" ->", ":") + '%ignore " "'
    parser = lark.Lark(rules, start="s", ambiguity="forest", maybe_placeholders=False)

    def accepts(string):
        try:
            parser.parse(string)
        except lark.UnexpectedInput:
            return False
        return True

    return accepts
