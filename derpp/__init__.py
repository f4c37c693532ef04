"""A fast, incremental constituency parser that derives a grammar word by word."""

from importlib import import_module
from typing import TYPE_CHECKING

from derpp.errors import DerppError, DerppWarning

if TYPE_CHECKING:
    from derpp.cells.closing import Constraints
    from derpp.grammar.folded import ANY, FoldedGrammar, FoldedRule
    from derpp.grammar.grammar import Grammar
    from derpp.grammar.rules import Regex, Rule, Word
    from derpp.models.collins.model import CollinsModel
    from derpp.models.collins.train import CollinsOptions, train_collins
    from derpp.models.induced.model import InducedModel
    from derpp.models.induced.options import InduceOptions
    from derpp.models.induced.train import induce
    from derpp.models.latent.model import LatentModel
    from derpp.models.latent.train import LatentOptions, train_latent
    from derpp.models.lowrank.model import DecomposedModel
    from derpp.models.lowrank.train import decompose
    from derpp.models.neural.model import NeuralModel
    from derpp.models.neural.train import NeuralOptions, train_neural
    from derpp.models.pcfg.train import PcfgOptions, train_pcfg
    from derpp.models.storage import load, save
    from derpp.models.taggers import with_taggers
    from derpp.nltk import ViterbiParser as ViterbiParser
    from derpp.parser import Options, Parser
    from derpp.results.completion import Completion
    from derpp.results.marginals import Marginals, Span
    from derpp.results.phrases import Phrase
    from derpp.results.prediction import END, NextWords, Surprisals
    from derpp.results.result import Result
    from derpp.search.matches import Match
    from derpp.search.treebank import Treebank
    from derpp.state import State
    from derpp.text.language import Language
    from derpp.text.sentence import Sentence
    from derpp.text.splitting import sentences
    from derpp.trees.reading import read_trees
    from derpp.trees.tree import Tree

__version__ = "0.1.0"
__all__ = [
    "ANY",
    "END",
    "CollinsModel",
    "CollinsOptions",
    "Completion",
    "Constraints",
    "DecomposedModel",
    "DerppError",
    "DerppWarning",
    "FoldedGrammar",
    "FoldedRule",
    "Grammar",
    "InduceOptions",
    "InducedModel",
    "Language",
    "LatentModel",
    "LatentOptions",
    "Marginals",
    "Match",
    "NeuralModel",
    "NeuralOptions",
    "NextWords",
    "Options",
    "Parser",
    "PcfgOptions",
    "Phrase",
    "Regex",
    "Result",
    "Rule",
    "Sentence",
    "Span",
    "State",
    "Surprisals",
    "Tree",
    "Treebank",
    "Word",
    "decompose",
    "induce",
    "load",
    "read_trees",
    "save",
    "sentences",
    "train_collins",
    "train_latent",
    "train_neural",
    "train_pcfg",
    "with_taggers",
]

# Names are imported on first use, so that `derpp --help` does not wait for numba.
_HOMES = {
    "cells.closing": ("Constraints",),
    "grammar.folded": ("ANY", "FoldedGrammar", "FoldedRule"),
    "grammar.grammar": ("Grammar",),
    "grammar.rules": ("Regex", "Rule", "Word"),
    "models.collins.model": ("CollinsModel",),
    "models.collins.train": ("CollinsOptions", "train_collins"),
    "models.induced.model": ("InducedModel",),
    "models.induced.options": ("InduceOptions",),
    "models.induced.train": ("induce",),
    "models.latent.model": ("LatentModel",),
    "models.latent.train": ("LatentOptions", "train_latent"),
    "models.lowrank.model": ("DecomposedModel",),
    "models.lowrank.train": ("decompose",),
    "models.neural.model": ("NeuralModel",),
    "models.neural.train": ("NeuralOptions", "train_neural"),
    "models.pcfg.train": ("PcfgOptions", "train_pcfg"),
    "models.storage": ("load", "save"),
    "models.taggers": ("with_taggers",),
    "nltk": ("ViterbiParser",),
    "parser": ("Options", "Parser"),
    "results.completion": ("Completion",),
    "results.marginals": ("Marginals", "Span"),
    "results.phrases": ("Phrase",),
    "results.prediction": ("END", "NextWords", "Surprisals"),
    "results.result": ("Result",),
    "search.matches": ("Match",),
    "search.treebank": ("Treebank",),
    "state": ("State",),
    "text.language": ("Language",),
    "text.sentence": ("Sentence",),
    "text.splitting": ("sentences",),
    "trees.reading": ("read_trees",),
    "trees.tree": ("Tree",),
}


def __getattr__(name: str) -> object:
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"derpp.{home}"), name)
    raise AttributeError(f"module 'derpp' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
