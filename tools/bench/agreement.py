"""Minimal pairs of subject-verb agreement and reflexives, from templates. They are model-written.

The `dev` pairs were used to choose a model's settings. The `test` pairs share no content word with
them, and were not.
"""

from collections.abc import Iterator
from itertools import product
from random import Random
from typing import NamedTuple

EACH = 25  # pairs for each construction, number of the subject and number of the other noun


class Words(NamedTuple):
    """Nouns and verbs are written as their singular and plural forms."""

    people: str
    prepositions: str
    transitive: str
    past: str
    predicates: str
    reflexive: str


WORDS = {
    "dev": Words(
        "teacher/teachers doctor/doctors farmer/farmers student/students officer/officers"
        " writer/writers woman/women soldier/soldiers manager/managers neighbor/neighbors",
        "near,behind,with,next to",
        "likes/like helps/help knows/know follows/follow",
        "saw,met,called,hired",
        "is/are happy,was/were late,has/have arrived,does/do not agree,seems/seem tired"
        ",wants/want more,lives/live here,works/work hard",
        "hurt,blamed,introduced,taught",
    ),
    "test": Words(
        "lawyer/lawyers nurse/nurses driver/drivers artist/artists senator/senators"
        " scientist/scientists child/children worker/workers customer/customers girl/girls",
        "beside,in front of,across from,of",
        "loves/love trusts/trust visits/visit hates/hate",
        "found,thanked,praised,watched",
        "is/are famous,was/were angry,has/have left,does/do not care,looks/look young"
        ",needs/need money,speaks/speak slowly,waits/wait outside",
        "defended,injured,described,protected",
    ),
}
# What stands between a subject and its verb. `own` agrees with the subject, `its` with the other noun.
BETWEEN = {
    "prepositional phrase": "{preposition} the {other}",
    "subject relative": "{wh} {own} the {other}",
    "subject relative, past": "{wh} {past} the {other}",
    "object relative": "{wh} the {other} {its}",
    "object relative, past": "{wh} the {other} {past}",
    "object relative, bare": "the {other} {its}",
}


class Pair(NamedTuple):
    kind: str  # "verb" or "reflexive"
    construction: str
    attractor: bool  # whether the noun in between has the other number
    good: str
    bad: str


def pairs(part: str) -> Iterator[Pair]:
    """The pairs of one part, "dev" or "test". They are the same on every call."""
    words, draw = WORDS[part], Random(0)
    cases = product(("verb", "reflexive"), BETWEEN.items(), (0, 1), (0, 1), range(EACH))
    for kind, (construction, template), number, other_number, _ in cases:
        subject, other = (noun.split("/") for noun in draw.sample(words.people.split(), 2))
        transitive = draw.choice(words.transitive.split()).split("/")
        between = template.format(
            preposition=draw.choice(words.prepositions.split(",")),
            wh=draw.choice(["who", "that"]),
            past=draw.choice(words.past.split(",")),
            other=other[other_number],
            own=transitive[number],
            its=transitive[other_number],
        )
        if kind == "verb":
            forms, rest = draw.choice(words.predicates.split(",")).split(" ", 1)
            endings = [f"{form} {rest}" for form in forms.split("/")]
        else:
            verb = draw.choice(words.reflexive.split(","))
            singular = "herself" if subject[0] in ("woman", "girl") else "himself"
            endings = [f"{verb} {singular}", f"{verb} themselves"]
        good, bad = (f"The {subject[number]} {between} {endings[n]}." for n in (number, 1 - number))
        yield Pair(kind, construction, number != other_number, good, bad)
