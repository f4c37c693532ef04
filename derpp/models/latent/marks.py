"""Marks on Penn labels for the dependencies that EM seldom finds: agreement, gaps and polarity.

A mark is passed from parent to child along the path between two words that depend on each other,
so that a context-free rule joins them. Trees have no traces, so the place of a gap is a guess.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

_ALWAYS = 1 << 30
_SINGULAR, _PLURAL, _PAST_OR_MODAL, _GAP = "sg", "pl", "finite", "gap"
_NUMBERS = (_SINGULAR, _PLURAL)
_FINITE = (*_NUMBERS, _PAST_OR_MODAL)
_REFLEXIVE = ("self-sg", "self-pl")
_NEGATIVE, _POLAR = "negative", "polarity-item"
_CLAUSES = ("S", "SQ", "SINV")

_NOUNS = {"NN": _SINGULAR, "NNP": _SINGULAR, "NNS": _PLURAL, "NNPS": _PLURAL}
_VERBS = {"VBZ": _SINGULAR, "VBP": _PLURAL, "VBD": _PAST_OR_MODAL, "MD": _PAST_OR_MODAL}
_VERBS |= {"VB": "bare", "VBG": "ing", "VBN": "participle", "TO": "to"}
# The words that say more than their tags do.
_WORDS = {
    (tag, word): mark
    for tag, mark, words in [
        ("PRP", _SINGULAR, "he she it"),
        ("PRP", _PLURAL, "we you they"),
        ("PRP", "I", "i"),
        ("PRP", _REFLEXIVE[0], "himself herself itself"),
        ("PRP", _REFLEXIVE[1], "themselves ourselves yourselves"),
        ("DT", _SINGULAR, "a an another each every that this"),
        ("DT", _PLURAL, "both these those"),
        ("DT", _NEGATIVE, "no neither"),
        ("NN", _NEGATIVE, "nobody nothing none"),
        ("RB", _NEGATIVE, "not n't never"),
        ("DT", _POLAR, "any"),
        ("NN", _POLAR, "anybody anyone anything"),
        ("RB", _POLAR, "anymore anywhere ever"),
        ("VBD", _SINGULAR, "was"),
        ("VBD", _PLURAL, "were"),
    ]
    for word in words.split()
}


class Mark(NamedTuple):
    """A mark on each run of a phrase's first children that holds `child` and stops before `until`."""

    name: str
    child: int = -1
    until: int = _ALWAYS


@dataclass(slots=True)
class Phrase:
    """A node of a training tree, which `mark` may give marks."""

    label: str
    children: list["Phrase"]
    word: str | None = None
    marks: list[Mark] = field(default_factory=list)
    number: str | None = None  # of a noun phrase, whether or not anything agrees with it
    head: int = 0  # the child that gave it that number

    def names(self, children: int = _ALWAYS) -> list[str]:
        """The marks of the whole phrase, or of the intermediate symbol over its first `children`."""
        return [name for name, child, until in self.marks if child < children <= until]

    def having(self, names: tuple[str, ...]) -> str | None:
        """The first of the whole phrase's marks that is among `names`."""
        return next((name for name in self.names() if name in names), None) if self.marks else None

    def find(self, *labels: str) -> int | None:
        """The place of the first child with one of `labels`."""
        return next((at for at, child in enumerate(self.children) if child.label in labels), None)


def mark(phrase: Phrase) -> None:
    """Mark a phrase whose children are marked already, and those below it that it governs."""
    if phrase.word is not None:
        if name := _WORDS.get((phrase.label, phrase.word.lower())):
            phrase.marks.append(Mark(name))
        phrase.number = _NOUNS.get(phrase.label) or (name if name in (*_NUMBERS, "I") else None)
    elif phrase.label in ("NP", "NML", "NX"):
        _mark_noun_phrase(phrase)
    elif phrase.label == "VP":
        _mark_verb_phrase(phrase)
    elif phrase.label in _CLAUSES:
        _mark_clause(phrase)
    elif phrase.label == "PP":
        _pass_reflexive(phrase)
    elif phrase.label in ("SBAR", "SBARQ") and phrase.find("WHNP") is not None:
        _mark_gap(_path_to_gap(phrase)[1:])
    if phrase.label in ("NP", "PP", "ADVP", "VP"):
        _pass_polarity(phrase)


def _pass_polarity(phrase: Phrase) -> None:
    """Pass a polarity item up until a negation comes before it, and a negation up to its phrase."""
    for at, child in enumerate(phrase.children):
        if child.having((_NEGATIVE,)):
            if phrase.label == "VP":
                phrase.marks.append(Mark(f"after-{_NEGATIVE}", at, len(phrase.children) - 1))
            elif at == 0 and phrase.label != "PP":
                phrase.marks.append(Mark(_NEGATIVE, at))
            return
        if child.having((_POLAR,)):
            phrase.marks.append(Mark(_POLAR, at))
            return


def _mark_noun_phrase(phrase: Phrase) -> None:
    children = phrase.children
    if len(children) == 1 and children[0].having(_REFLEXIVE):
        _pass_reflexive(phrase)
        return
    if children[0].label == "DT" and children[0].number:
        phrase.marks.append(Mark(f"after-{children[0].number}", 0, len(children) - 1))
    phrase.number, phrase.head = _number(phrase)
    if children[0].label == "NP" and (at := phrase.find("SBAR")) is not None:
        _mark_relative_clause(phrase, at)


def _number(phrase: Phrase) -> tuple[str | None, int]:
    """A noun phrase's number, and the child that settles it."""
    children = phrase.children
    nouns = [at for at, child in enumerate(children) if child.label in (*_NOUNS, "NML", "NX")]
    last = nouns[-1] if nouns else len(children) - 1
    for at, child in enumerate(children[1:last], 1):
        if child.word == "and" and children[at - 1].label not in ("JJ", "ADJP", "CD"):
            return _PLURAL, at
    if children[-1].label == "POS":
        return None, 0
    if nouns:
        return children[last].number, last
    head = phrase.find("NP", "PRP") or 0
    if (children[head].word or "").lower() == "one":
        return _SINGULAR, head
    return children[head].number, head


def _show_number(phrase: Phrase) -> None:
    """Mark a noun phrase that a verb agrees with, and each phrase down to its head noun."""
    while phrase.word is None and phrase.number and not phrase.having((phrase.number,)):
        phrase.marks.append(Mark(phrase.number, phrase.head))
        phrase = phrase.children[phrase.head]


def _mark_relative_clause(phrase: Phrase, at: int) -> None:
    noun, relative = phrase.children[0], phrase.children[at]
    if (place := relative.find("S")) is None:
        return
    if number := relative.children[place].having(_NUMBERS):
        relative.marks.append(Mark(number, place))
        if noun.number:
            _show_number(noun)
            phrase.marks.append(Mark(f"after-{noun.number}", 0, at))
    elif place == 0:  # "the book she read", but not "the day she read it"
        path = _path_to_gap(relative)
        if path[-1][0].find("NP") is None:
            _mark_gap(path)


def _mark_verb_phrase(phrase: Phrase) -> None:
    at = phrase.find(*_VERBS, "VP")
    if at is None:
        return
    verb = phrase.children[at]
    form = verb.having(tuple(_VERBS.values())) or _VERBS.get(verb.label)
    if form:
        phrase.marks.append(Mark(form, at))
    _pass_reflexive(phrase, len(phrase.children) - 1 if form in _NUMBERS else _ALWAYS)


def _pass_reflexive(phrase: Phrase, until: int = _ALWAYS) -> None:
    for at, child in enumerate(phrase.children):
        if name := child.having(_REFLEXIVE):
            phrase.marks.append(Mark(name, at, until))
            return


def _mark_clause(phrase: Phrase) -> None:
    children, verb = phrase.children, phrase.find("VP", "VBZ", "VBP", "VBD", "MD")
    if verb is None:
        return
    nouns = [at for at, child in enumerate(children) if child.label == "NP"]
    if children[verb].word is not None and nouns and nouns[-1] > verb:  # inverted
        subject = next(at for at in nouns if at > verb)
        form = children[verb].having(_NUMBERS) or _VERBS[children[verb].label]
        phrase.marks.append(Mark(form, verb, subject))
        _show_number(children[subject])
    elif before := [at for at in nouns if at < verb]:
        if number := children[before[-1]].number:
            _show_number(children[before[-1]])
            phrase.marks.append(Mark(f"after-{number}", before[-1], verb))
        if children[before[-1]].having((_NEGATIVE,)):
            phrase.marks.append(Mark(f"after-{_NEGATIVE}", before[-1], verb))
    elif phrase.label != "SINV" and phrase.find("S", "SBAR") in (None, *range(verb, len(children))):
        phrase.marks += [Mark(name, verb) for name in children[verb].names()]


def _path_to_gap(phrase: Phrase) -> list[tuple[Phrase, int]]:
    """From a clause with a wh-word down to the phrase that lacks a noun phrase, each with the child
    that leads on. A clause that lacks its subject has its verb's marks, which is enough.
    """
    path: list[tuple[Phrase, int]] = []
    while True:
        below = _towards_gap(phrase)
        path.append((phrase, (phrase.find(*_VERBS) or 0) if below is None else below))
        if below is None:
            return _backed_up(path) if phrase.find("NP") is not None else path
        phrase = phrase.children[below]
        if phrase.label in _CLAUSES and phrase.having(_FINITE):
            return path


def _backed_up(path: list[tuple[Phrase, int]]) -> list[tuple[Phrase, int]]:
    """A path to a verb that has its object, cut at a higher one: "what did he do to mend it"."""
    for at, (phrase, child) in reversed([*enumerate(path[:-1])]):
        if phrase.label == "VP" and phrase.children[child].label == "S":
            return [*path[:at], (phrase, child - 1)]
    return path


def _towards_gap(phrase: Phrase) -> int | None:
    if phrase.label in ("SBAR", "SBARQ"):
        return phrase.find(*_CLAUSES)
    if (verb := phrase.find("VP")) is not None:
        return verb
    for at, child in enumerate(phrase.children):
        if child.label == "PP" and child.children[-1].label in ("IN", "TO"):  # it is stranded
            return at
    place = phrase.find("S", "SBAR")
    if not place or phrase.children[place - 1].label not in _VERBS:
        return None
    clause = phrase.children[place]
    first = clause.children[0]
    bridged = first.label == "S" or first.word == "that" or clause.find("VP") is not None
    return place if bridged else None


def _mark_gap(path: list[tuple[Phrase, int]]) -> None:
    for phrase, child in path:
        if not phrase.having((_GAP,)):
            phrase.marks.append(Mark(_GAP, child))
