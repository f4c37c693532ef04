"""Random dependency trees and Semgrex patterns, with a plain matcher that works from the definitions."""

import re
from typing import NamedTuple

from hypothesis import strategies as st

RELATIONS = "nsubj", "nsubj:pass", "obj"
FEATURES = "_", "Case=Nom", "Case=Acc|Number=Sing"


class Word(NamedTuple):
    word: str
    feats: str
    head: int  # from 0; -1 for the root
    relation: str


@st.composite
def sentences(draw):
    order = draw(st.permutations(range(draw(st.integers(1, 7)))))
    heads = {
        word: order[draw(st.integers(0, at - 1))] if at else -1 for at, word in enumerate(order)
    }
    pools = "abc", FEATURES, RELATIONS
    drawn = ([draw(st.sampled_from(pool)) for pool in pools] for _ in order)
    return [
        Word(word, feats, heads[at], relation if heads[at] >= 0 else "root")
        for at, (word, feats, relation) in enumerate(drawn)
    ]


def conllu(words):
    rows = (
        f"{at}\t{one.word}\t_\tX\t_\t{one.feats}\t{one.head + 1}\t{one.relation}\t_\t_\n"
        for at, one in enumerate(words, 1)
    )
    return "".join(rows) + "\n"


ATTRIBUTES = {
    "": lambda words, at: True,
    "$": lambda words, at: words[at].head < 0,
    "word:a": lambda words, at: words[at].word == "a",
    "word!:b;idx:/[12]/": lambda words, at: words[at].word != "b" and at < 2,
    "word:/b|c/": lambda words, at: words[at].word in "bc",
    "morphofeatures:{Case:/A.*/}": lambda words, at: "Acc" in words[at].feats,
    "morphofeatures:{Number!:Sing}": lambda words, at: "Sing" not in words[at].feats,
}


def _path(words, low, high):
    """The dependents of the arcs from a word up to another; None if that is not above it."""
    path = []
    while low not in (high, -1):
        path.append(low)
        low = words[low].head
    return path if low == high and path else None


def _chain(least, most, is_up):
    def last_arc(words, a, b):
        path = _path(words, a, b) if is_up else _path(words, b, a)
        return path[-1 if is_up else 0] if path and least <= len(path) <= most else None

    return last_arc


def _sisters(words, a, b):
    return words[a].head == words[b].head


# Each gives the dependent of the arc whose label is tested, or None.
ARCS = {
    ">": _chain(1, 1, False),
    "<": _chain(1, 1, True),
    ">>": _chain(1, 9, False),
    "<<": _chain(1, 9, True),
    "2,3>>": _chain(2, 3, False),
    "1,2<<": _chain(1, 2, True),
    "2,2<<": _chain(2, 2, True),
    ">++": lambda words, a, b: b if words[b].head == a < b else None,
    ">--": lambda words, a, b: b if words[b].head == a > b else None,
    "<++": lambda words, a, b: a if words[a].head == b > a else None,
    "<--": lambda words, a, b: a if words[a].head == b < a else None,
    "<>": lambda words, a, b: a if words[a].head == b else b if words[b].head == a else None,
}
OTHERS = {
    "==": lambda words, a, b: a == b,
    ".": lambda words, a, b: a + 1 == b,
    "-": lambda words, a, b: a - 1 == b,
    "..": lambda words, a, b: a < b,
    "--": lambda words, a, b: a > b,
    "$+": lambda words, a, b: a + 1 == b and _sisters(words, a, b),
    "$-": lambda words, a, b: a - 1 == b and _sisters(words, a, b),
    "$++": lambda words, a, b: a < b and _sisters(words, a, b),
    "$--": lambda words, a, b: a > b and _sisters(words, a, b),
}


@st.composite
def patterns(draw):
    """A pattern's text, and a function that gives the names' words for each way in which a word matches."""
    names = []

    def node(depth, may_name):
        if names and draw(st.integers(0, 3)) == 0:
            name, is_other = draw(st.sampled_from(names)), draw(st.booleans())
            text = f"{'!' * is_other}{{}}={name}"

            def fits(words, at, named):
                return [named] * ((named[name] == at) != is_other)
        else:
            attributes = draw(st.sampled_from(["", "", *ATTRIBUTES]))
            is_negated = bool(attributes) and draw(st.integers(0, 4)) == 0
            name = f"n{len(names)}" if may_name and draw(st.booleans()) else None
            text = f"{'!' * is_negated}{{{attributes}}}" + (f"={name}" if name else "")
            names.extend([name] * bool(name))

            def fits(words, at, named):
                return [named | {name: at}] * (ATTRIBUTES[attributes](words, at) != is_negated)

        steps = [fits]
        for _ in range(draw(st.integers(depth == 2, depth))):
            more, holds = condition(depth - 1, may_name)
            text, steps = f"{text} {more}", [*steps, holds]

        def ways(words, at, named):
            found = [named]
            for step in steps:
                found = [after for before in found for after in step(words, at, before)]
            return found

        return text, ways

    def related(depth, may_name):
        symbol = draw(st.sampled_from([*ARCS, *OTHERS]))
        label = draw(st.sampled_from(["", "", "obj", "/nsubj.*/"])) if symbol in ARCS else ""
        text, other = node(depth, may_name)

        def leads(words, a, b):
            if symbol in OTHERS:
                return OTHERS[symbol](words, a, b)
            arc = ARCS[symbol](words, a, b)
            return arc is not None and re.fullmatch(label.strip("/") or ".*", words[arc].relation)

        def ways(words, at, named):
            reached = (b for b in range(len(words)) if leads(words, at, b))
            return [after for b in reached for after in other(words, b, named)]

        return f"{symbol}{label} ({text})", ways

    def condition(depth, may_name):
        kind = draw(st.sampled_from(["", "", "", "!", "?", "|"]))
        text, ways = related(depth, may_name and not kind)
        if kind == "|":
            more, others = related(depth, False)
            return f"[{text} | {more}]", lambda *given: ways(*given) + others(*given)
        if kind:
            return kind + text, lambda *given: [given[2]] * (kind == "?" or not ways(*given))
        return text, ways

    return node(2, True)
