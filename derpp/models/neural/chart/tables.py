"""A neural model's grammar and span classifier, laid out for the kernels."""

import numpy as np

from derpp.jit.shorts import transposed
from derpp.models.neural.chart.layer import UNIT, MarkovRules
from derpp.models.neural.chart.weighing import MOST_NATS, Classifier
from derpp.models.neural.model import NeuralModel
from derpp.models.neural.weights import FEATURE_UNIT


def rules_of(model: NeuralModel, unfinished: bool = False) -> MarkovRules:
    """The model's grammar, with each rule scored at the model's `grammar_weight`.

    Args:
        unfinished: Give the rules for the last word of an unfinished tree. There the open chains
            may stand too, and a phrase may end after any child, at no cost.
    """
    grammar, tags = model.grammar, len(model.grammar.tags)
    chains = model.chains + (model.open_chains or ()) * unfinished
    categories = np.full((tags + len(chains), max(map(len, chains))), -1, np.int32)
    parents = np.zeros(len(categories), np.int32)
    categories[:tags, 0] = range(tags)
    for symbol, chain in enumerate(chains, tags):
        categories[symbol, : len(chain)] = [tags + grammar.labels.index(label) for label in chain]
        parents[symbol] = grammar.labels.index(chain[-1])
    scores = np.rint(model.grammar_weight * UNIT * grammar.logprobs.clip(-MOST_NATS))
    if unfinished:
        scores[:, :-1, -1] = 0
    return MarkovRules(
        tags,
        (model.head.width + model.head.rank) // 2,
        categories,
        parents,
        scores.astype(np.int32),
        np.exp(scores / UNIT),
        grammar.logprobs,
        grammar.word_logprobs(),
    )


def classifier_of(model: NeuralModel, rules: MarkovRules, unfinished: bool = False) -> Classifier:
    """The model's span classifier. A chain's bonus includes the unary rules inside the chain.

    The open phrases of an `unfinished` tree pay nothing to end, and so get no bonus of their own.
    """
    bonuses, each = [], 0 if unfinished else round(model.bonus * UNIT)
    for row in rules.categories[rules.tags :]:
        chain = row[row >= 0]
        parents, children = chain[:-1] - rules.tags, chain[1:]
        unary = rules.scores[parents, -1, children] + rules.scores[parents, children, -1]
        bonuses.append(unary.sum() + len(chain) * each)
    layers, rows = (model.head.phrase, model.head.chain), 1 + len(bonuses)
    return Classifier(
        np.array(model.head.lengths, np.int16, order="C"),
        np.array(model.head.phrase.matrix[0], np.int16),
        transposed(model.head.chain.matrix[: len(bonuses)]),
        np.concatenate([layer.scales for layer in layers])[:rows].astype(float) / FEATURE_UNIT,
        np.concatenate([layer.biases for layer in layers])[:rows].astype(float),
        np.array(bonuses, np.int32),
        float(model.margin),
    )
