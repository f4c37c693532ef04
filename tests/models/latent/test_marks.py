"""Marks join two words that depend on each other by a chain of context-free rules."""

import pytest

from derpp import LatentOptions, Parser, train_latent
from derpp.trees.brackets import parse_brackets

NOUNS = "(NN dog)", "(NNS dogs)"
VERBS = "(VBZ barks)", "(VBP bark)"
CHASES = "(VBZ chases)", "(VBP chase)"
SELVES = "itself", "themselves"


def the(number):
    return f"(NP (DT the) {NOUNS[number]})"


def subjects(number):
    yield the(number)
    for other in 0, 1:
        yield f"(NP {the(number)} (PP (IN near) {the(other)}))"
        for clause in f"(VP {CHASES[number]} {the(other)})", f"{the(other)} (VP {CHASES[other]})":
            yield f"(NP {the(number)} (SBAR (WHNP (WDT that)) (S {clause})))"


def trees():
    for number in 0, 1:
        for subject in subjects(number):
            yield f"(S {subject} (VP {VERBS[number]}))"
            yield f"(S {subject} (VP (VBD hurt) (NP (PRP {SELVES[number]}))))"
    asked = "(S (NP (PRP we)) (VP (VBD knew) (SBAR {} (S (NP (PRP he)) (VP (VBD saw) {})))))"
    yield asked.format("(WHNP (WP what))", "")
    yield asked.format("(IN whether)", "(NP (PRP it))")


@pytest.fixture(scope="module")
def parsers():
    bank = [found.tree for found in parse_brackets(trees())] * 50
    return [Parser(train_latent(bank, LatentOptions(0, splits=on))) for on in (False, True)]


@pytest.mark.parametrize(
    ("start", "good", "bad"),
    [
        ("the dog near the dogs", "barks", "bark"),
        ("the dogs that chase the dog", "bark", "barks"),
        ("the dog that the dogs chase", "barks", "bark"),
        ("the dogs near the dog hurt", "themselves", "itself"),
        ("we knew what he saw", "", "it"),
        ("we knew whether he saw", "it", ""),
    ],
)
def test_only_the_split_grammar_rules_out_a_broken_dependency(parsers, start, good, bad):
    plain, split = (
        parser.surprisal(f"{start} {good}").logprob
        - (parser.surprisal(f"{start} {bad}").logprob or -1e3)
        for parser in parsers
    )
    assert plain < 3 and split > 5


def test_trees_come_back_without_marks(parsers):
    tree = parsers[1].parse("the dogs bark").brackets
    assert tree == "(ROOT (S (NP (DT the) (NNS dogs)) (VP (VBP bark))))"
