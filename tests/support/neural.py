"""Neural models with random weights, and what their formulas say, in plain NumPy and Python."""

import math
from collections import Counter
from dataclasses import replace
from functools import cache
from itertools import pairwise

import numpy as np

import derpp
from derpp.models.neural import markov
from derpp.models.neural.annotation.lemmas import Lemmas
from derpp.models.neural.annotation.notes import CONTEXTS, DISTANCES, FUNCTION_WIDTH, RELATION_WIDTH
from derpp.models.neural.annotation.weights import DependencyParser, FunctionTagger
from derpp.models.neural.network.reader import Reading, RecurrentReader
from derpp.models.neural.spans import bracketing
from derpp.models.neural.tokens import END_MARK
from derpp.models.neural.vocabulary import Vocabulary
from derpp.models.neural.weights import Block, Branch, Dense, Head, Recurrent
from derpp.trees.tree import Tree

WORDS = ["dogs", "cats", "bark", "sleep", "Dogs", "walked", "42", "well-known"]
TAGS, LABELS, CHAINS = ("N", "V"), ("S", "VP"), (("S",), ("S", "VP"), ("VP",))
WIDTH, RANK = 10, 4


def _tree(label, *children):
    return Tree(label, tuple(Tree(c[0], (c[1],)) if type(c) is tuple else c for c in children))


TREES = [
    _tree("ROOT", _tree("S", ("N", "dogs"), _tree("VP", ("V", "bark")))),
    _tree("ROOT", _tree("S", ("N", "cats"), _tree("VP", ("V", "sleep"), ("N", "dogs")))),
    _tree("ROOT", _tree("S", _tree("VP", ("V", "sleep")))),
]


@cache
def random_model(seed=0, lookahead=2, margin=math.inf):
    draw = np.random.default_rng(seed)

    def dense(outputs, inputs, gain=2.0):
        matrix = draw.normal(0, gain / inputs**0.5, (outputs, inputs))
        return Dense.of(matrix, draw.normal(0, 0.3, outputs))

    vocabulary = Vocabulary(("s", "ed"), ("w",), ("bark", "cats", "dogs"))
    blocks = (
        Block(dense(32, 6), dense(32, 8), dense(9, 16), lookahead is None),
        Block(dense(96, 9), dense(96, 24), dense(35, 72)),
    )
    output, delay = (
        dense(2 * (WIDTH + RANK) + len(TAGS), 35, 1),
        1 if lookahead is None else lookahead,
    )
    network = Recurrent(vocabulary, dense(len(vocabulary), 6), blocks, output, delay)
    lengths = draw.integers(-200, 200, (3, WIDTH), np.int32)
    head = Head(lengths, dense(1, WIDTH, 1), dense(len(CHAINS), WIDTH), RANK)
    grammar = markov.estimate([(bracketing(tree), 1.0) for tree in TREES], TAGS, LABELS)
    return derpp.NeuralModel(network, head, CHAINS, grammar, margin=margin)


FUNCTIONS, RELATIONS = ("", "LOC-PRD", "SBJ"), ("nsubj", "obj", "root")
MORPHOLOGIES = ("NOUN Number=Plur", "NOUN Number=Sing", "VERB _")
OPEN_CHAINS = (("VP", "VP"),)


@cache
def annotating_model(seed=0, margin=6.0):
    """A `random_model` that gives function tags, dependencies and unfinished trees too."""
    draw, model = np.random.default_rng(seed), random_model(seed, 2, margin)

    def dense(outputs, inputs, gain=2.0):
        return Dense.of(draw.normal(0, gain / inputs**0.5, (outputs, inputs)), np.zeros(outputs))

    def fixed(*shape):
        return draw.integers(-200, 200, shape, np.int32)

    lemmas = Lemmas(("dogs",), ("NOUN",), ("Number=Plur",), ("dog",), np.ones(1, np.int32))
    relation = fixed(DISTANCES, RELATION_WIDTH), dense(len(RELATIONS), RELATION_WIDTH)
    attested = np.ones((len(TAGS), len(MORPHOLOGIES)), np.uint8)
    parser = DependencyParser(RELATIONS, *relation, MORPHOLOGIES, attested, lemmas)
    contexts = fixed(CONTEXTS, len(TAGS) + len(LABELS) + 1, FUNCTION_WIDTH)
    tagger = FunctionTagger(FUNCTIONS, contexts, dense(len(FUNCTIONS), FUNCTION_WIDTH))
    block = Block(dense(32 + 12, 35), dense(32, 8), dense(12, 16), backward=True)
    return replace(
        model,
        network=replace(
            model.network, branch=Branch(block, dense(parser.features + tagger.features, 12, 1))
        ),
        head=replace(model.head, chain=dense(len(CHAINS) + len(OPEN_CHAINS), WIDTH)),
        open_chains=OPEN_CHAINS,
        functions=tagger,
        dependencies=parser,
    )


def described(model, words):
    """What the compiled network says of each word, in nats."""
    reader, delay = RecurrentReader(model.network), model.network.delay
    spellings = np.array([*map(reader.spelling, words), *[END_MARK] * delay], np.int32)
    return reader.describe(Reading.whole(spellings)).features[delay:] / 256


def real(dense):
    return dense.matrix * dense.scales.astype(float)[:, None]


def log_softmax(logits):
    return logits - np.logaddexp.reduce(logits)


class Weights:
    """The score of each tag, span and rule of one sentence, by the model's documented formulas."""

    def __init__(self, model, words):
        self.model, self.words, self.rows = model, words, described(model, words)
        self.size = model.head.width + model.head.rank

    def tag(self, at, tag):
        return log_softmax(self.rows[at, 2 * self.size :])[TAGS.index(tag)]

    def span(self, start, end, chain):
        """With the unary rules inside the chain."""
        head, width = self.model.head, self.model.head.width
        first, last = self.rows[start, : self.size], self.rows[end - 1, self.size : 2 * self.size]
        length = head.lengths[min(end - start, len(head.lengths)) - 1] / 256
        hidden = np.maximum(first[:width] + last[:width] + length, 0)
        odds = (real(head.phrase) @ hidden + head.phrase.biases)[0] + first[width:] @ last[width:]
        chains = log_softmax(real(head.chain) @ hidden + head.chain.biases)
        unary = sum(self.children(parent, [child]) for parent, child in pairwise(chain))
        return odds + chains[CHAINS.index(chain)] + self.model.bonus * len(chain) + unary

    def rule(self, parent, before, child):
        """None stands for either edge of the phrase."""
        number = (*TAGS, *LABELS, None).index
        place = (*LABELS, "ROOT").index(parent), number(before), number(child)
        return self.model.grammar_weight * self.model.grammar.logprobs[place]

    def children(self, parent, labels):
        return sum(self.rule(parent, *pair) for pair in pairwise([None, *labels, None]))


def enumerated(model, words, tags=None, constraints=None):
    """The score of every tree of a sentence, by its brackets."""
    weights, constraints = Weights(model, words), constraints or derpp.Constraints()

    @cache
    def subtrees(start, end):
        """Each as (top label, brackets, score)."""
        found = leaves(start) if end - start == 1 else []
        closed = start in constraints.no_start or end - 1 in constraints.no_end
        if end - start > 1 and closed:
            return found
        families = [(leaf,) for leaf in found] or sequences(start, end, 2)
        for chain in CHAINS:
            own = weights.span(start, end, chain)
            opening = "".join(f"({label} " for label in chain)
            for family in families:
                text, score = joined(chain[-1], family)
                found.append((chain[0], opening + text + ")" * len(chain), own + score))
        return found

    def leaves(at):
        allowed = [tags[at]] if tags and tags[at] else TAGS
        return [(tag, f"({tag} {words[at]})", weights.tag(at, tag)) for tag in allowed]

    @cache
    def sequences(start, end, least):
        found = [(one,) for one in subtrees(start, end)] if least == 1 else []
        for split in range(start + 1, end):
            found += [
                (one, *rest) for one in subtrees(start, split) for rest in sequences(split, end, 1)
            ]
        return found

    rules = cache(weights.children)

    def joined(parent, family):
        labels, texts, scores = zip(*family, strict=True)
        return " ".join(texts), sum(scores) + rules(parent, labels)

    roots = (joined("ROOT", family) for family in sequences(0, len(words), 1))
    return {f"(ROOT {text})": score for text, score in roots}


def labelled_spans(brackets):
    """The set of (label, start, end) in a line of brackets."""
    found, opened, at = set(), [], 0
    for piece in brackets.replace(")", " )").split():
        if piece == ")":
            found.add((*opened.pop(), at))
        elif piece.startswith("("):
            opened.append((piece[1:], at))
        else:
            at += 1
    return found


def posteriors(scores):
    total, found = np.logaddexp.reduce([*scores.values()]), Counter()
    for brackets, score in scores.items():
        found.update(dict.fromkeys(labelled_spans(brackets), math.exp(score - total)))
    return found


def folded(model, words, every_tree=False):
    """The model on one sentence as a folded grammar over the words' positions, and its offset.

    Dijkstra needs weights of at most 1. So each word and each join of two children is divided by
    exp(ceiling), and every tree has 2n - 1 of those. Information is (start, end, label, brackets);
    with `every_tree` the brackets are filled in, so that no two trees merge.
    """
    weights, n = Weights(model, words), len(words)
    spans = [(i, j, chain) for i in range(n) for j in range(i + 1, n + 1) for chain in CHAINS]
    own = {span: weights.span(*span) for span in spans}
    ceiling = max(0, *own.values())

    def rule(lhs, rhs, extract, score):
        return derpp.FoldedRule(lhs, rhs, extract, lambda *infos: math.exp(score(*infos)))

    def rules_of_tag(tag):
        def info(at):
            return int(at), int(at) + 1, tag, f"({tag} {words[int(at)]})" * every_tree

        yield rule("tag", [derpp.ANY], info, lambda at: weights.tag(int(at), tag))

    def rules_of_parent(parent):
        def extend(left, right):
            return left[0], right[1], right[2], f"{left[3]} {right[3]}" * every_tree

        def step(left, right):
            return weights.rule(parent, left[2], right[2])

        yield rule(f"first {parent}", ["child"], same, lambda c: weights.rule(parent, None, c[2]))
        for left in f"first {parent}", f"some {parent}":
            yield rule(f"some {parent}", [left, "child"], extend, lambda *c: step(*c) - ceiling)
        for chain in (chain for chain in CHAINS if chain[-1] == parent):
            yield from rules_of_chain(chain, extend, step)

    def rules_of_chain(chain, extend, step):
        def close(inner):
            opening = "".join(f"({label} " for label in chain)
            return *inner[:2], chain[0], (opening + inner[3] + ")" * len(chain)) * every_tree

        def lone(tag):
            return own[*tag[:2], chain] + weights.children(chain[-1], [tag[2]]) - ceiling

        def last(left, right):
            stop = weights.rule(chain[-1], right[2], None)
            return own[left[0], right[1], chain] + step(left, right) + stop - ceiling

        yield rule("child", ["tag"], close, lone)
        for left in f"first {chain[-1]}", f"some {chain[-1]}":
            yield rule("child", [left, "child"], lambda *c: close(extend(*c)), last)

    def same(info):
        return info

    def stop(inner):
        return weights.rule("ROOT", inner[2], None)

    rules = [rule("ROOT", [f"{some} ROOT"], same, stop) for some in ("first", "some")]
    rules.append(rule("child", ["tag"], same, lambda _: -ceiling))
    rules += [one for tag in TAGS for one in rules_of_tag(tag)]
    rules += [one for parent in (*LABELS, "ROOT") for one in rules_of_parent(parent)]
    return derpp.FoldedGrammar(rules), (2 * n - 1) * ceiling
