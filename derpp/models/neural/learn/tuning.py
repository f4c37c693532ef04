"""Fine-tuning: what a new model keeps of the one that it starts from."""

from dataclasses import replace

from derpp.errors import DerppError, listing, warn
from derpp.models.neural.learn.batches import Labels
from derpp.models.neural.model import NeuralModel
from derpp.models.neural.weights import Recurrent
from derpp.models.protocol import Model


def tunable(model: Model) -> NeuralModel:
    """The model itself, or a DerppError if it has no small network."""
    if not (isinstance(model, NeuralModel) and isinstance(model.network, Recurrent)):
        raise DerppError("only a small neural model, such as english-neural-2, can be fine-tuned")
    return model


def inherited_labels(model: NeuralModel, found: Labels) -> Labels:
    """A model's own classes, for each kind of class that is `found` in the treebanks.

    Those of an annotation that the model lacks stay as they were found. Any other class that the
    model lacks cannot be learnt, and is named in a warning.
    """
    labels = replace(
        found, tags=model.grammar.tags, chains=model.chains, open_chains=model.open_chains or ()
    )
    if found.functions and model.functions:
        labels = replace(labels, functions=model.functions.functions)
    if found.relations and (parser := model.dependencies):
        labels = replace(labels, relations=parser.relations, morphologies=parser.morphologies)
    kinds = "tags", "phrase_labels", "functions", "relations"
    lost = {name for kind in kinds for name in {*getattr(found, kind)} - {*getattr(labels, kind)}}
    if lost:
        warn(f"the model keeps its own labels, and will not learn {listing(sorted(lost))}")
    return labels


def inherited(model: NeuralModel, tuned: NeuralModel) -> NeuralModel:
    """A tuned model with the settings of the one that it started from, and the lemmas of both."""
    if (parser := tuned.dependencies) and (before := model.dependencies):
        attested, lemmas = parser.attested | before.attested, parser.lemmas + before.lemmas
        tuned = replace(tuned, dependencies=replace(parser, attested=attested, lemmas=lemmas))
    settings = "grammar_weight", "bonus", "margin", "about"
    return replace(tuned, **{name: getattr(model, name) for name in settings})
